"""Tables with a row for each step of each of many things, which are written a part at a time."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError
from commonwatt.output.tables import Labels, Table, csv_chunks

Item = TypeVar("Item")

TABLE_FORMATS = ("csv", "parquet")
_ROWS_WORTH_LOADING = 100_000
"""From here on, compiled code saves more time than it takes to load, if numba is imported."""
_ROWS_WORTH_IMPORTING = 600_000


@dataclass(frozen=True)
class StepTable:
    """Its columns are `time`, the `names` and the `values`. Each thing's steps stand together."""

    times: Sequence[datetime]
    names: Mapping[str, Sequence[str]]
    """For each column, a text for each thing."""
    values: Mapping[str, Floats]
    """For each column, a row of steps for each thing."""

    @property
    def things(self) -> int:
        """How many things it lists."""
        return len(next(iter(self.names.values())))

    def flat(self) -> Table:
        """The same as plain columns."""
        steps = len(self.times)
        things = np.arange(self.things).repeat(steps)
        return {
            "time": Labels(self.times, np.tile(np.arange(steps), self.things)),
            **{column: Labels(texts, things) for column, texts in self.names.items()},
            **{column: values.ravel() for column, values in self.values.items()},
        }


def check_format(tables: str) -> None:
    """Raises `InputError` unless this is one of `TABLE_FORMATS`."""
    if tables not in TABLE_FORMATS:
        raise InputError(f"tables: there is no '{tables}'; choose from {', '.join(TABLE_FORMATS)}")


def csv_blocks(parts: Iterable[StepTable], rows: int) -> Iterator[bytes | memoryview]:
    """The parts as one CSV file. `rows` is their length in all, which decides how it is made."""
    if rows >= (_ROWS_WORTH_LOADING if "numba" in sys.modules else _ROWS_WORTH_IMPORTING):
        return made_ahead(_csv_blocks(parts, _compiled_lines))
    return _csv_blocks(parts, _plain_lines)


def made_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The same items. A second thread makes the next while the caller uses this one."""
    with ThreadPoolExecutor(max_workers=1) as thread:
        coming = thread.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = thread.submit(next, items, None)
            yield item


def _csv_blocks(
    parts: Iterable[StepTable], lines_of: Callable[[StepTable], bytes | memoryview]
) -> Iterator[bytes | memoryview]:
    for number, part in enumerate(parts):
        if number == 0:
            yield (",".join(["time", *part.names, *part.values]) + "\n").encode()
        yield lines_of(part)


def _plain_lines(part: StepTable) -> bytes:
    _header, *lines = csv_chunks(part.flat())
    return "".join(lines).encode()


def _compiled_lines(part: StepTable) -> bytes | memoryview:
    from commonwatt.output.compiled_csv import csv_lines

    lines = csv_lines(part.times, list(part.names.values()), list(part.values.values()))
    return _plain_lines(part) if lines is None else lines
