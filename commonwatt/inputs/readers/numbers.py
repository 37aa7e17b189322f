"""Numbers as people and their locales write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats

MISSING = re.compile(
    r"|[-–—?*.]+|n[./]?[ade]\.?|nan|nat|null|none|nil|missing|unavailable|unknown|#.*",
    re.IGNORECASE,
)
_SHAPE = re.compile(
    r"(?P<bracket>\()?(?P<sign>[-+]?)[€$£]? ?(?P<digits>[\d.,' ]*\d[.,]?(?:e[-+]?\d+)?)"
    r" ?(?P<trailing_minus>-?)\)? ?(?P<unit>[€$£%°]?[^\d\s]{0,9})",
    re.IGNORECASE,
)
_UNIT = re.compile(r"|[€$£%]|°?c|eur|usd|.*wh?|w/m2", re.IGNORECASE)
_EITHER = re.compile(r"[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
_NEVER_THOUSANDS = re.compile(r"\.(?!\d{3}(?!\d))|\b0\.")


class _Written(NamedTuple):
    """A number whose decimal mark is not known yet."""

    sign: float
    digits: str
    """With their points and commas."""
    unit: str


def _written(text: str) -> _Written | None:
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'").lstrip("'")
    plain = re.sub(r"^[€$£] ?(?=[-+])", "", plain)
    match = _SHAPE.fullmatch(plain)
    if match is None or not _UNIT.fullmatch(match["unit"]):
        return None
    digits = re.sub(r"[' ](?=\d{3}(?!\d))", "", match["digits"].strip())
    if re.search("[' ]", digits):
        return None
    negative = match["bracket"] or match["sign"] == "-" or match["trailing_minus"]
    return _Written(sign=-1.0 if negative else 1.0, digits=digits, unit=match["unit"])


def _numbers_among(cells: Iterable[str]) -> Iterator[_Written]:
    return filter(None, map(_written, cells))


def _other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def is_number(text: str) -> bool:
    """Whether it is a number in any locale, perhaps with a currency or a unit."""
    return _written(text) is not None


def unit_in(cells: Iterable[str]) -> str:
    """The unit after the first number among these cells, as in `1.5 kWh`; else ''."""
    return next((number.unit for number in _numbers_among(cells)), "")


def _decimal_marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove."""
    shown = set()
    for number in _numbers_among(cells):
        marks = re.findall("[.,]", number.digits)
        if len(marks) > 1 and len(set(marks)) == 1:
            if re.fullmatch(r"\d{1,3}([.,]\d{3})+", number.digits):
                shown.add(_other_mark(marks[0]))
        elif marks and not _EITHER.fullmatch(number.digits):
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
    points_are_decimal = "." not in joined or _NEVER_THOUSANDS.search(joined)
    if decimal != "," and points_are_decimal and "_" not in joined:
        with suppress(ValueError):  # most files write numbers as Python does, which is quick
            values = np.array([float(cell or "nan") for cell in cells])
            if not np.isinf(values).any():
                return values
    distinct = dict.fromkeys(cells, math.nan)
    decimal = decimal or _decimal(list(distinct), others, separator)
    thousands = re.escape(_other_mark(decimal))
    valid = re.compile(
        rf"(\d{{1,3}}({thousands}\d{{3}})+|\d*)({re.escape(decimal)}\d*)?(e[-+]?\d+)?",
        re.IGNORECASE,
    )
    for cell in distinct:
        number = _written(cell)
        if number and valid.fullmatch(number.digits):
            plain = re.sub(thousands, "", number.digits).replace(",", ".")
            distinct[cell] = number.sign * float(plain)
        if not math.isfinite(distinct[cell]) and not MISSING.fullmatch(cell):
            hint = f" with '{decimal}' as the decimal mark" if number else ""
            raise ValueError(f"line {lines[cells.index(cell)]}: '{cell:.40}' is not a number{hint}")
    return np.array([distinct[cell] for cell in cells], float)


def _decimal(cells: list[str], others: Iterable[str], separator: str) -> str:
    shown = _decimal_marks_shown(cells)
    digits = [number.digits for number in _numbers_among(cells)]
    if len(shown) > 1:
        commas = sum("," in text for text in digits)
        points = sum("." in text for text in digits)
        return "," if commas > points else "."
    if shown:
        return shown.pop()
    doubtful = next(filter(None, map(_EITHER.fullmatch, digits)), None)
    if doubtful is None:
        return "."
    if len(shown := _decimal_marks_shown(others)) == 1:
        return shown.pop()
    # Beside whole hundreds it may be a thousand. Else the file's own kind decides.
    hundreds = any(re.fullmatch(r"\d{3}", text) for text in digits)
    if doubtful["mark"] == "." and (separator == "," or not hundreds):
        return "."
    if doubtful["mark"] == "," and separator == ";" and not hundreds:
        return ","
    raise ValueError(
        f"'{doubtful.group()}' may have a decimal or a thousands mark; set decimal to '.' or ','"
    )
