"""A series from a plain CSV file: a header, a column of ISO 8601 times, and columns of values."""

import csv
import io
from datetime import datetime
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import suggestion
from commonwatt.inputs.clock import ZoneName
from commonwatt.inputs.horizon import Horizon
from commonwatt.inputs.samples import Samples
from commonwatt.inputs.schema import Number, Section
from commonwatt.inputs.text import read_text
from commonwatt.inputs.units import Quantity, conversion

Rows = list[tuple[int, list[str]]]
"""A file's non-empty rows with their line numbers."""


class SeriesFile(Section):
    file: str
    column: str | None = None
    unit: str | None = None
    timezone: ZoneName | None = None
    stamp: Literal["start", "end"] = "start"
    scale: Number = 1.0
    offset: Number = 0.0

    def samples(self, table: Rows, horizon: Horizon, quantity: Quantity) -> Samples:
        """In kW or per kWh, before `scale` and `offset`."""
        factor, is_energy = conversion(self.unit, quantity)
        if len(table) < 2:
            raise ValueError("needs a header and at least one row of values")
        (_, header), *rows = table
        for line, cells in rows:
            if len(cells) != len(header):
                raise ValueError(f"line {line} has {len(cells)} fields, the header {len(header)}")
        timed = _time(rows[0][1][0]) is not None
        column = self._column(header, timed)
        values: Floats = np.array([_number(line, cells[column]) for line, cells in rows])
        if timed:
            stamps = _stamps(rows, ZoneInfo(self.timezone or horizon.timezone))
        elif len(values) == horizon.steps and len(header) == 1:
            stamps = horizon.edges[self.stamp == "end" :][: len(values)].astype(float)
        else:
            raise ValueError(
                "the first column should hold times such as 2024-04-17T00:00, or be the only "
                f"one and hold a value for each of the {horizon.steps} steps"
            )
        step = np.diff(stamps).min() if len(stamps) > 1 else 60.0 * horizon.step_minutes
        starts = stamps - (step if self.stamp == "end" else 0.0)
        return Samples(starts, starts + step, factor * values / (step / 3600 if is_energy else 1.0))

    def _column(self, header: list[str], timed: bool) -> int:
        names = header[timed:]
        if self.column is None and len(names) != 1:
            raise ValueError(f"say which column to read, from: {', '.join(names)}")
        wanted = [name for name in names if name.casefold() == (self.column or name).casefold()]
        if len(wanted) > 1:
            raise ValueError(f"two columns are called '{self.column}'")
        if not wanted:
            raise ValueError(f"no column '{self.column}'; {suggestion(self.column or '', names)}")
        return header.index(wanted[0])


def read_rows(path: Path) -> Rows:
    reader = csv.reader(io.StringIO(read_text(path), newline=None))
    rows = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    return [(line, cells) for line, cells in rows if any(cells)]


def _time(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text) if "-" in text else None
    except ValueError:
        return None


def _number(line: int, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"line {line}: '{text}' is not a number") from None


def _stamps(rows: Rows, zone: ZoneInfo) -> Floats:
    stamps: list[float] = []
    for line, (text, *_) in rows:
        if (time := _time(text)) is None:
            raise ValueError(f"line {line}: '{text}' is not a time such as 2024-04-17T00:00")
        time = time.replace(tzinfo=time.tzinfo or zone)
        if stamps and time.timestamp() <= stamps[-1]:
            time = time.replace(fold=1)  # the hour that autumn repeats
        if stamps and time.timestamp() <= stamps[-1]:
            raise ValueError(f"line {line}: {text} does not come after the line before")
        stamps.append(time.timestamp())
    return np.array(stamps)
