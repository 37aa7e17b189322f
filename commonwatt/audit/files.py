"""Reads a run folder back."""

import csv
import io
import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.devices.findings import Rows
from commonwatt.errors import InputError
from commonwatt.inputs.documents.text import read_text

_GUARDED = re.compile(r"'['\s]*[=+\-@]")
_LONG_BYTES = 8_000_000
"""Beyond this, reading by columns saves more time than importing pyarrow takes."""


class DeviceKey(NamedTuple):
    """The ids that name a device in a community."""

    member: str
    device: str


class RoomStep(NamedTuple):
    """One step of one room, with its time in ISO 8601."""

    member: str
    device: str
    time: str


@dataclass(frozen=True)
class DeviceTable:
    """One device's rows of the schedule, sorted by time."""

    times: Floats
    """In seconds since 1970."""
    rows: Rows


@dataclass(frozen=True)
class BillRow:
    """One line of bills.csv."""

    member: str
    alone: float
    bill: float
    saving: float


def read_summary(path: Path) -> dict[str, Any]:
    """The content of summary.json, once its format and its figures' types are checked."""
    try:
        summary = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from None
    if not isinstance(summary, dict) or not isinstance(summary.get("cost"), int | float):
        raise InputError(f"{path}: has no number under the key 'cost'")
    for key in ("lower_bound", "gap", "separated_cost"):
        if not isinstance(summary.get(key), int | float | None):
            raise InputError(f"{path}: '{key}' should be a number or null")
    if summary.get("format", 1) != 1:
        raise InputError(f"{path}: format {summary['format']} is not one this version reads")
    return summary


def uncomfortable_steps(summary: dict[str, Any]) -> set[RoomStep]:
    """The steps in which the summary admits that a room is outside its comfort band."""
    rooms = summary.get("discomfort") or []
    return {RoomStep(room["member"], room["device"], t) for room in rooms for t in room["times"]}


def schedule_path(folder: Path) -> Path:
    """The folder's schedule.csv, unless it has only a schedule.parquet."""
    text = folder / "schedule.csv"
    parquet = folder / "schedule.parquet"
    return parquet if parquet.exists() and not text.exists() else text


def read_schedule(path: Path) -> dict[DeviceKey, DeviceTable]:
    """The content of schedule.csv or schedule.parquet, by device."""
    if path.suffix == ".parquet":
        from commonwatt.audit.columns import parquet_devices

        return {
            DeviceKey(own.member, own.device): DeviceTable(own.times, own.rows)
            for own in parquet_devices(path, _seconds)
        }
    if path.is_file() and path.stat().st_size > _LONG_BYTES:
        from commonwatt.audit.columns import csv_devices

        if (listed := csv_devices(path, _seconds)) is not None:
            return {
                DeviceKey(_name(own.member), _name(own.device)): DeviceTable(own.times, own.rows)
                for own in listed
            }
    return _read_by_line(path)


def _read_by_line(path: Path) -> dict[DeviceKey, DeviceTable]:
    """This takes any encoding and spacing, and names the line of a fault."""
    rows: dict[tuple[str, str], list[list[float]]] = {}
    stamps: dict[str, float] = {}
    columns = ("time", "member", "device", "power_kw", "heat_kw", "stored_kwh")
    for line, (time, member, device, *values) in _read(path, columns):
        if time not in stamps:
            stamps[time] = _stamp(path, line, time)
        rows.setdefault((member, device), []).append([stamps[time], *_numbers(path, line, values)])
    return {DeviceKey(_name(m), _name(d)): _table(lines) for (m, d), lines in rows.items()}


def read_bills(path: Path) -> list[BillRow]:
    """The content of bills.csv."""
    bills = []
    for line, (member, *values) in _read(path, ("member", "alone", "bill", "saving")):
        alone, bill, saving = _numbers(path, line, values)
        bills.append(BillRow(member=_name(member), alone=alone, bill=bill, saving=saving))
    return bills


def _table(lines: list[list[float]]) -> DeviceTable:
    times, power, heat, stored = np.array(sorted(lines)).T
    return DeviceTable(times, Rows(power=power, heat=heat, stored=stored))


def _read(path: Path, columns: tuple[str, ...]) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(read_text(path), newline=None))
    try:
        header = [name.strip().lower() for name in next(reader, [])]
        if missing := [name for name in columns if name not in header]:
            raise InputError(f"{path}: its first line lacks the column '{missing[0]}'")
        places = [header.index(name) for name in columns]
        for cells in filter(any, reader):
            if len(cells) != len(header):
                raise csv.Error(f"{len(cells)} fields, but the header has {len(header)}")
            yield reader.line_num, [cells[place] for place in places]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _name(text: str) -> str:
    """Without the apostrophe that shields a name from spreadsheets."""
    return text[1:] if _GUARDED.match(text) else text


def _numbers(path: Path, line: int, texts: list[str]) -> list[float]:
    try:
        return [float(text) if text.strip() else math.nan for text in texts]
    except ValueError:
        raise InputError(f"{path}, line {line}: {texts} should be numbers") from None


def _stamp(path: Path, line: int, text: str) -> float:
    try:
        return _seconds(text)
    except ValueError as error:
        raise InputError(f"{path}, line {line}: {error}") from None


def _seconds(text: str) -> float:
    try:
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        time = None
    if time is None or time.tzinfo is None:
        raise ValueError(f"'{text}' is not an ISO 8601 time with an offset")
    return time.timestamp()
