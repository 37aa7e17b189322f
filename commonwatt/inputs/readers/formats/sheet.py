"""What every format is read into: rows of text, and the facts that the format itself fixes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

from commonwatt.inputs import limits


@dataclass(frozen=True)
class Facts:
    """What is known from a file's format or publisher, rather than from its cells."""

    unit: str | None = None
    """Of values for which the table states none."""
    timezone: str | None = None
    """Of stamps for which the table states none."""
    typical_year: bool = False
    """Whether the values stand for any year."""
    pvgis: bool = False
    """Whether it comes from PVGIS, whose stamps and units follow rules of their own."""
    latitude: float | None = None
    longitude: float | None = None
    irradiance_offset_h: float | None = None
    """From the start of a row's hour to the moment for which its irradiance holds."""
    stamps_ends: bool = False
    """Whether its publisher stamps the end of each interval."""
    cumulative: bool | None = None
    """Whether its values are a counter's readings, if the format says."""
    remarks: tuple[str, ...] = ()
    """Warnings about the whole file."""


@dataclass
class Sheet:
    """A file's rows that are not empty, without empty cells at their ends."""

    rows: list[list[str]]
    lines: list[int]
    """Each row's line in the file, for messages."""
    separator: str = ""
    """Empty if the format has none."""
    facts: Facts = field(default_factory=Facts)

    @staticmethod
    def of_text(rows: Iterable[tuple[int, Sequence[str]]], separator: str = "") -> "Sheet":
        """From each line's number and cells."""
        sheet = Sheet(rows=[], lines=[], separator=separator)
        for line, raw in rows:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                sheet.rows.append(cells)
                sheet.lines.append(line)
        return sheet

    @staticmethod
    def of_values(rows: Iterable[Iterable[object]]) -> "Sheet":
        """From rows of numbers, times and texts, which are written so that they read back."""
        texts = ([_cell(value) for value in row] for row in rows)
        return Sheet.of_text(enumerate(texts, start=1))

    @staticmethod
    def of_records(records: Sequence[Mapping[str, object]]) -> "Sheet":
        """From one mapping a row. Their keys become the header."""
        names = list(dict.fromkeys(name for record in records for name in record))
        rows = [[record.get(name) for name in names] for record in records]
        return Sheet.of_values([names, *rows])


def check_unpacked_size(size: int) -> None:
    """Refuse a compressed file that holds too many bytes."""
    if size > limits.FILE_BYTES:
        raise ValueError(f"unpacks to more than the limit of {limits.FILE_BYTES // 10**6} MB")


def _cell(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        text = repr(value)
        looks_like_thousands = re.search(r"\.\d{3}$", text)
        return f"{text}0" if looks_like_thousands else text
    if isinstance(value, datetime):  # spreadsheets keep times as fractions of a day
        return (value + timedelta(microseconds=500_000)).replace(microsecond=0).isoformat()
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
