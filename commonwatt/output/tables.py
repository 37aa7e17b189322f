"""Tables as plain columns, written as CSV without pandas, which is slow to import and to write."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from commonwatt.arrays import Floats, Ints

if TYPE_CHECKING:
    from pandas import DataFrame

_CHUNK_ROWS = 50_000
_FORMULA = re.compile(r"['\s]*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",;\r\n]')
_MAY_NEED_CARE = re.compile(f"\0{_FORMULA.pattern}|{_NEEDS_QUOTES.pattern}")


@dataclass(frozen=True)
class Labels:
    """A column of texts or times: row k holds `values[codes[k]]`."""

    values: Sequence[str] | Sequence[datetime]
    codes: Ints

    @staticmethod
    def each(values: Sequence[str]) -> Labels:
        """A column with one row for each value."""
        return Labels(values, np.arange(len(values)))

    def __len__(self) -> int:
        return len(self.codes)


Table = dict[str, Labels | Floats | Ints]


def as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def to_frame(table: Table) -> DataFrame:
    """The table as a pandas DataFrame, with its labels written out."""
    import pandas as pd

    return pd.DataFrame(
        {
            name: pd.Index(column.values).take(column.codes)
            if isinstance(column, Labels)
            else column
            for name, column in table.items()
        }
    )


def json_chunks(data: object) -> Iterator[str]:
    """Indented JSON, as the content of a file. NaN and infinity raise `ValueError`."""
    yield json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def csv_chunks(table: Table, decimals: int = 6) -> Iterator[str]:
    """The table as CSV, some rows at a time. NaN becomes an empty field."""
    yield ",".join(table) + "\n"
    texts = {name: _texts(column) for name, column in table.items() if isinstance(column, Labels)}
    for start in range(0, len(next(iter(table.values()))), _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        fields = [
            texts[name][column.codes[rows]]
            if isinstance(column, Labels)
            else _numbers(column[rows], decimals)
            for name, column in table.items()
        ]
        lines = zip(*(field.tolist() for field in fields), strict=True)
        yield "\n".join(map(",".join, lines)) + "\n"


def csv_fields(texts: Sequence[str]) -> Sequence[str]:
    """The texts as `csv_chunks` writes them."""
    if not _MAY_NEED_CARE.search("\0" + "\0".join(texts)):
        return texts
    return [_field(text) for text in texts]


def _texts(column: Labels) -> NDArray[Any]:
    fields = {value: _field(value) for value in set(column.values) if isinstance(value, str)}
    # Times are never looked up: the two readings of a repeated hour compare equal.
    return np.array(
        [fields[v] if isinstance(v, str) else v.isoformat() for v in column.values], object
    )


def _field(text: str) -> str:
    text = as_text(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _numbers(values: Floats | Ints, decimals: int) -> NDArray[Any]:
    if values.dtype.kind == "i":
        return values.astype(str)
    result = np.full(len(values), f"{0:.{decimals}f}", object)
    missing = np.isnan(values)
    result[missing] = ""
    nonzero = ~missing & (np.abs(values) > 0.5 * 10.0**-decimals)
    distinct, which = np.unique(values[nonzero], return_inverse=True)
    form = f".{decimals}f"
    result[nonzero] = np.array([format(value, form) for value in distinct.tolist()], object)[which]
    return result
