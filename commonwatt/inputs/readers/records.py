"""A table of things, such as members or lines: one mapping a row."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from commonwatt.inputs.documents.text import Warn
from commonwatt.inputs.readers.formats.sheet import Sheet
from commonwatt.inputs.readers.layout import words
from commonwatt.inputs.readers.numbers import MISSING, is_number, numbers

_TOTAL = re.compile(r"(grand )?(total[ei]?s?|sum|summe|gesamt)")


class Placed(dict[str, Any]):
    """A mapping that knows the file and line it came from, for error messages."""

    def __init__(self, keys: dict[str, Any], origin: str) -> None:
        super().__init__(keys)
        self.origin = origin


def key_of(name: str) -> str:
    return words(name).replace(" ", "_")


def _are_units(cells: list[str], below: list[list[str]]) -> bool:
    """Words stand wherever the next row has numbers."""
    pairs = [(cell, under) for row in below for cell, under in zip(cells, row, strict=False)]
    over_numbers = [cell for cell, under in pairs if is_number(under)]
    worded = bool(over_numbers) and not any(MISSING.fullmatch(cell) for cell in over_numbers)
    return worded and not re.search(r"\d", "".join(cells))


def records(
    sheet: Sheet, name: str, needed: str, texts: Iterable[str], decimal: str | None, warn: Warn
) -> list[Placed]:
    """The header is the first row with the column `needed`. Columns in `texts` are never
    numbers."""
    top = next((k for k, row in enumerate(sheet.rows[:100]) if needed in map(key_of, row)), None)
    if top is None:
        raise ValueError(f"needs a header with the column '{needed}'")
    keys, lines = [key_of(cell) for cell in sheet.rows[top]], []
    rows: list[dict[str, str]] = []
    if doubled := [key for key in keys if key and keys.count(key) > 1]:
        raise ValueError(f"has two columns called '{doubled[0]}'")
    for line, cells in zip(sheet.lines[top + 1 :], sheet.rows[top + 1 :], strict=True):
        if len(cells) > len(keys):
            raise ValueError(f"line {line} has more fields than the header's {len(keys)}")
        row = dict(zip(keys, cells + [""] * (len(keys) - len(cells)), strict=True))
        units = line == sheet.lines[top + 1] and _are_units(cells, sheet.rows[top + 2 :][:1])
        if units or (
            line == sheet.lines[-1]
            and rows
            and any(_TOTAL.fullmatch(words(cell)) for cell in cells)
        ):
            warn(f"line {line} is taken as {'units' if units else 'totals'}, and left out")
        else:
            rows.append(row)
            lines.append(line)
    for key in set(keys) - set(texts):
        column = [row[key] for row in rows]
        if all(is_number(cell) for cell in column if cell) and not all(
            cell.isascii() and cell.isdigit() for cell in column if cell
        ):
            others = (cell for row in rows[:50] for other, cell in row.items() if other != key)
            for row, value in zip(
                rows, numbers(column, lines, decimal, others, sheet.separator).tolist(), strict=True
            ):
                row[key] = "" if np.isnan(value) else f"{value:.15g}"
    return [Placed(row, f"{name}, line {line}") for row, line in zip(rows, lines, strict=True)]
