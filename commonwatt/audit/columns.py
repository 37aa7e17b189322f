"""Reads a schedule by whole columns: schedule.parquet, and a long schedule.csv."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from commonwatt.arrays import Floats, Ints
from commonwatt.devices.findings import Rows
from commonwatt.errors import InputError

_LABELS = ("time", "member", "device")
_NUMBERS = ("power_kw", "heat_kw", "stored_kwh")
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

Stamp = Callable[[str], float]
"""Turns a time in ISO 8601 into seconds since 1970, or raises `ValueError`."""


class Listed(NamedTuple):
    """One device's rows, sorted by time. Its ids are as the file spells them."""

    member: str
    device: str
    times: Floats
    rows: Rows


def parquet_devices(path: Path, stamp: Stamp) -> list[Listed]:
    """The devices of a Parquet file. Raises `InputError` if it is no schedule."""
    try:
        with path.open("rb") as file:
            names = pyarrow.parquet.read_schema(file).names
            for name in (*_LABELS, *_NUMBERS):
                if names.count(name) != 1:
                    raise ValueError(f"it should have one column '{name}'")
            reader = pyarrow.parquet.ParquetFile(file, read_dictionary=["member", "device"])
            table = reader.read([*_LABELS, *_NUMBERS])
        return list(_devices(table, stamp))
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{path}: cannot be read as a schedule: {error}") from None


def csv_devices(path: Path, stamp: Stamp) -> list[Listed] | None:
    """The devices of a CSV file. None if it strays from the form in which a plan writes it."""
    labels = dict.fromkeys(_LABELS, pa.dictionary(pa.int32(), pa.string()))
    types = labels | dict.fromkeys(_NUMBERS, pa.float64())
    try:
        with path.open("rb") as file:
            table = pyarrow.csv.read_csv(
                file,
                parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
                convert_options=pyarrow.csv.ConvertOptions(
                    column_types=types, include_columns=list(types), null_values=[""]
                ),
            )
        return list(_devices(table, stamp))
    except (OSError, ValueError, pa.ArrowException):
        return None


def _devices(table: Any, stamp: Stamp) -> Iterator[Listed]:
    for name in _LABELS:
        if table[name].null_count:
            raise ValueError(f"the column '{name}' has empty cells")
    if not len(table):
        return
    members, member_codes = _coded(table, "member")
    devices, device_codes = _coded(table, "device")
    keys = member_codes.astype(np.int64) * len(devices) + device_codes
    times = _seconds(table, stamp)
    order = _by_device_and_time(keys, times)
    keys = keys[order]
    times = times[order]
    power, heat, stored = (_numbers(table, name)[order] for name in _NUMBERS)
    starts = _starts(keys).tolist()
    for start, stop in zip(starts, [*starts[1:], len(keys)], strict=True):
        member, device = divmod(int(keys[start]), len(devices))
        own = slice(start, stop)
        rows = Rows(power=power[own], heat=heat[own], stored=stored[own])
        yield Listed(members[member], devices[device], times[own], rows)


def _by_device_and_time(keys: Ints, times: Floats) -> Ints | slice:
    """An order of the rows. That of a plan's own file will do, and then nothing is copied."""
    runs = keys[_starts(keys)]
    rising = (times[1:] > times[:-1]) | (keys[1:] != keys[:-1])
    if rising.all() and len(np.unique(runs)) == len(runs):
        return slice(None)
    return np.lexsort((times, keys))


def _starts(keys: Ints) -> Ints:
    """Where each run of equal keys begins."""
    return np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))


def _coded(table: Any, name: str) -> tuple[list[str], Ints]:
    """A column's distinct texts, and which of them each row has."""
    column = table[name]
    if not pa.types.is_dictionary(column.type):
        column = column.dictionary_encode()
    column = column.unify_dictionaries().combine_chunks()
    texts = column.dictionary.to_pylist()
    if not all(isinstance(text, str) for text in texts):
        raise ValueError(f"the column '{name}' should hold text, not {column.type.value_type}")
    return texts, column.indices.to_numpy()


def _seconds(table: Any, stamp: Stamp) -> Floats:
    column = table["time"]
    if not pa.types.is_timestamp(column.type):
        texts, codes = _coded(table, "time")
        return np.array([stamp(text) for text in texts])[codes]
    if column.type.tz is None:
        raise ValueError("the column 'time' has no time zone")
    seconds, ticks = np.divmod(
        column.cast(pa.int64()).to_numpy(), _TICKS_A_SECOND[column.type.unit]
    )
    return np.asarray(seconds + ticks / _TICKS_A_SECOND[column.type.unit])


def _numbers(table: Any, name: str) -> Floats:
    try:
        numbers: Floats = table[name].cast(pa.float64()).to_numpy()
    except pa.ArrowException:
        raise ValueError(f"the column '{name}' should hold numbers") from None
    return numbers if numbers.flags.writeable else numbers.copy()  # as a user's `audit` expects
