"""The lines of a long CSV file by compiled code, byte for byte as `csv_chunks` makes them."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from commonwatt.arrays import Floats, Ints
from commonwatt.compiling import compiled
from commonwatt.output.tables import csv_fields

Bytes = NDArray[np.uint8]
_LARGEST = 1e9
"""Below this, a number's millionths and their halves are exact in a float."""
_NUMBER_BYTES = len(",-1000000000.000000")
_SPLITTER = 2.0**27 + 1
_COMMA, _MINUS, _POINT, _ZERO, _NEWLINE = b",-.0\n"
_ONE = np.uint64(1)
_TEN = np.uint64(10)
_MILLION = np.uint64(1_000_000)


def csv_lines(
    times: Sequence[datetime], names: Sequence[Sequence[str]], values: Sequence[Floats]
) -> memoryview | None:
    """A line for each step of each named thing. None if a number is too large for this way."""
    time_bytes, time_edges = _encoded([f"{time.isoformat()}," for time in times])
    name_bytes, name_edges = _encoded(
        list(map(",".join, zip(*map(csv_fields, names), strict=True)))
    )
    numbers = np.stack(values, dtype=float)
    things = len(name_edges) - 1
    room = things * len(time_bytes) + len(times) * (len(name_bytes) + things)
    text = np.empty(room + _NUMBER_BYTES * numbers.size, np.uint8)
    length = _fill(text, time_bytes, time_edges, name_bytes, name_edges, numbers)
    return None if length < 0 else text[:length].data


def _encoded(texts: Sequence[str]) -> tuple[Bytes, Ints]:
    """The texts end to end, and where each starts and the last ends."""
    encoded = list(map(str.encode, texts))
    return np.frombuffer(b"".join(encoded), np.uint8), np.cumsum([0, *map(len, encoded)])


@compiled
def _fill(
    text: Bytes, times: Bytes, time_edges: Ints, names: Bytes, name_edges: Ints, numbers: Floats
) -> int:
    """Returns the length of the text, or -1. Positions are unsigned, which numba indexes faster."""
    columns, things, steps = numbers.shape
    end = np.uint64(0)
    for thing in range(things):
        for step in range(steps):
            end = _copy(text, end, times, time_edges[step], time_edges[step + 1])
            end = _copy(text, end, names, name_edges[thing], name_edges[thing + 1])
            for column in range(columns):
                text[end] = _COMMA
                end += _ONE
                number = numbers[column, thing, step]
                if abs(number) >= _LARGEST:
                    return -1
                if not np.isnan(number):
                    end = _decimal(text, end, number)
            text[end] = _NEWLINE
            end += _ONE
    return int(np.int64(end))


@compiled
def _copy(text: Bytes, end: np.uint64, source: Bytes, start: int, stop: int) -> np.uint64:
    length = np.uint64(stop - start)
    for offset in range(length):
        text[end + np.uint64(offset)] = source[np.uint64(start) + np.uint64(offset)]
    return end + length


@compiled
def _decimal(text: Bytes, end: np.uint64, number: float) -> np.uint64:
    """Append a number with six decimals. What is at most half a millionth has no sign."""
    if number < -5e-7:
        text[end] = _MINUS
        end += _ONE
    digits = _millionths(abs(number))
    point = end + _ONE
    whole = digits // _MILLION
    while whole >= _TEN:
        whole //= _TEN
        point += _ONE
    place = point + np.uint64(6)
    for _ in range(6):
        text[place] = np.uint64(_ZERO) + digits % _TEN
        digits //= _TEN
        place -= _ONE
    text[point] = _POINT
    while place > end:
        place -= _ONE
        text[place] = np.uint64(_ZERO) + digits % _TEN
        digits //= _TEN
    return point + np.uint64(7)


@compiled
def _millionths(size: float) -> np.uint64:
    """Rounded as the exact product would be.

    Only a product that lands on a half can be misjudged. There, its rounding error decides, which
    is found exactly by splitting the factor (Dekker, 1971).
    """
    scaled = size * 1e6
    nearest = np.rint(scaled)
    if abs(scaled - nearest) == 0.5:
        high = _SPLITTER * size - (_SPLITTER * size - size)
        error = (high * 1e6 - scaled) + (size - high) * 1e6
        if error != 0:
            nearest = scaled + (0.5 if error > 0 else -0.5)
    return np.uint64(nearest)
