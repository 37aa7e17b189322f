"""Numbers as people and their locales write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from commonwatt.arrays import Floats

MISSING = re.compile(
    r"|[-–—?*.]+|n[./]?[ade]\.?|nan|nat|null|none|nil|missing|unavailable|unknown|#.*",
    re.IGNORECASE,
)
_SHAPE = re.compile(
    r"(\()?([-+]?)[€$£]? ?([\d.,' ]*\d[.,]?(?:e[-+]?\d+)?) ?(-?)\)? ?([€$£%°]?[^\d\s]{0,9})",
    re.IGNORECASE,
)
_UNIT = re.compile(r"|[€$£%]|°?c|eur|usd|.*wh?|w/m2", re.IGNORECASE)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NEVER_THOUSANDS = re.compile(r"\.(?!\d{3}(?!\d))|\b0\.")


def _parts(text: str) -> tuple[float, str, str] | None:
    """The sign, the digits with their marks, and any unit."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'").lstrip("'")
    plain = re.sub(r"^[€$£] ?(?=[-+])", "", plain)
    if not (match := _SHAPE.fullmatch(plain)) or not _UNIT.fullmatch(match[5]):
        return None
    digits = re.sub(r"[' ](?=\d{3}(?!\d))", "", match[3].strip())
    return (
        None
        if re.search("[' ]", digits)
        else (-1.0 if match[1] or "-" in match[2] + match[4] else 1.0, digits, match[5])
    )


def is_number(text: str) -> bool:
    return _parts(text) is not None


def unit_in(cells: Iterable[str]) -> str:
    return next((parts[2] for cell in cells if (parts := _parts(cell))), "")


def decimal_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove."""
    shown = set()
    for digits in (parts[1] for cell in cells if (parts := _parts(cell))):
        marks = re.findall("[.,]", digits)
        if len(marks) > 1 and len(set(marks)) == 1:
            shown |= (
                {".,".replace(marks[0], "")}
                if re.fullmatch(r"\d{1,3}([.,]\d{3})+", digits)
                else set()
            )
        elif marks and not _EITHER.fullmatch(digits):
            shown.add(marks[-1])
    return shown


def numbers(
    cells: Sequence[str],
    lines: Sequence[int],
    decimal: str | None,
    others: Iterable[str],
    separator: str,
) -> Floats:
    """NaN where a value is missing. `others` are cells of other columns, which may show whether
    1,234 is more or less than a thousand."""
    joined = "\n".join(cells)
    if (
        decimal != ","
        and "_" not in joined
        and ("." not in joined or _NEVER_THOUSANDS.search(joined))
    ):
        with suppress(ValueError):
            values = np.array([float(cell or "nan") for cell in cells])
            if not np.isinf(values).any():
                return values
    distinct = dict.fromkeys(cells, math.nan)
    decimal = decimal or _decimal(list(distinct), others, separator)
    thousands = re.escape(".,".replace(decimal, ""))
    valid = re.compile(
        rf"(\d{{1,3}}({thousands}\d{{3}})+|\d*)({re.escape(decimal)}\d*)?(e[-+]?\d+)?",
        re.IGNORECASE,
    )
    for cell in distinct:
        if (parts := _parts(cell)) and valid.fullmatch(parts[1]):
            distinct[cell] = parts[0] * float(re.sub(thousands, "", parts[1]).replace(",", "."))
        if not math.isfinite(distinct[cell]) and not MISSING.fullmatch(cell):
            hint = f" with '{decimal}' as the decimal mark" if parts else ""
            raise ValueError(f"line {lines[cells.index(cell)]}: '{cell:.40}' is not a number{hint}")
    return np.array([distinct[cell] for cell in cells], float)


def _decimal(cells: list[str], others: Iterable[str], separator: str) -> str:
    shown = decimal_shown(cells)
    digits = [parts[1] for cell in cells if (parts := _parts(cell))]
    doubtful = [text for text in digits if _EITHER.fullmatch(text)]
    if len(shown) > 1:
        return (
            ","
            if sum("," in text for text in digits) > sum("." in text for text in digits)
            else "."
        )
    if shown or not doubtful:
        return shown.pop() if shown else "."
    if len(shown := decimal_shown(others)) == 1:
        return shown.pop()
    # Beside whole hundreds it may be a thousand. Else the file's own kind decides.
    mark, hundreds = doubtful[0][-4], any(re.fullmatch(r"\d{3}", text) for text in digits)
    if (mark == "." and (separator == "," or not hundreds)) or (
        mark == "," and separator == ";" and not hundreds
    ):
        return mark
    raise ValueError(
        f"'{doubtful[0]}' may have a decimal or a thousands mark; set decimal to '.' or ','"
    )
