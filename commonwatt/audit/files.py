"""Reads a run folder back."""

import csv
import io
import json
import math
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError
from commonwatt.inputs.documents.text import read_text

_GUARDED = re.compile(r"'['\s]*[=+\-@]")


def read_summary(path: Path) -> dict[str, Any]:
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


def read_schedule(path: Path) -> dict[tuple[str, str], Floats]:
    """For each member and device, rows of time, power, heat and stored energy, sorted by time."""
    rows: dict[tuple[str, str], list[list[float]]] = {}
    stamps: dict[str, float] = {}
    columns = ("time", "member", "device", "power_kw", "heat_kw", "stored_kwh")
    for line, (time, member, device, *values) in _read(path, columns):
        if time not in stamps:
            stamps[time] = _stamp(path, line, time)
        rows.setdefault((member, device), []).append([stamps[time], *_numbers(path, line, values)])
    return {(_name(m), _name(d)): np.array(sorted(table)) for (m, d), table in rows.items()}


def read_bills(path: Path) -> list[tuple[str, list[float]]]:
    """Each member with its cost alone, bill and saving."""
    rows = _read(path, ("member", "alone", "bill", "saving"))
    return [(_name(member), _numbers(path, line, values)) for line, (member, *values) in rows]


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
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        time = None
    if time is None or time.tzinfo is None:
        raise InputError(f"{path}, line {line}: '{text}' is not an ISO 8601 time with an offset")
    return time.timestamp()
