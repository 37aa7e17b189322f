"""A reading over the time that is asked for. No gap is filled without a word."""

from datetime import UTC, datetime
from functools import partial

import numpy as np

from commonwatt.inputs.documents.text import Warn
from commonwatt.inputs.readers.reading import Reading
from commonwatt.inputs.readers.samples import Samples
from commonwatt.inputs.time.horizon import time_label

SHORT_SECONDS = 7200.0
_MOST_NAMED = 5
_HOW = {
    "interpolate": "interpolated",
    "zero": "filled with zero",
    "previous_day": "filled from the day before",
}
_ADVICE = "set fill to interpolate, zero or previous_day"


def completed(
    reading: Reading, begin: float, end: float, fill: str | None, strict: bool, warn: Warn
) -> Samples:
    """With the gaps between two times filled. If `strict`, one that is left is an error."""

    when = partial(time_label, zone=reading.zone)
    samples, (first, last) = reading.samples, reading.span
    notes = [
        note for note in reading.notes if reading.typical or (note.end > begin and note.start < end)
    ]
    if reading.typical:
        years = [datetime.fromtimestamp(time, UTC).year for time in (begin - 86400, end + 86400)]
        samples, first, last = samples.laid_onto(range(years[0], years[1] + 1)), -np.inf, np.inf
    for note in notes:
        if note.kind == "conflict":
            raise ValueError(note.text)
        if note.kind == "silence" and strict and fill in (None, "none"):
            raise ValueError(f"{note.text} only if you set fill to interpolate")
    most = _MOST_NAMED * (1 if strict else 10)
    for kind in ("fall", "silence", "duplicate", "remark"):
        _tell([note.text for note in notes if note.kind == kind], most, warn)
    pieces, told = [samples], []
    for left, right in samples.gaps(begin, end):
        inside = first <= left and right <= last
        short = strict and inside and right - left <= SHORT_SECONDS
        way = fill or ("interpolate" if short else "none")
        place = f"has no value from {when(left)} to {when(right)}"
        if way != "none" and (inside or way != "interpolate"):
            pieces.append(_filled(samples, max(left, begin - 86400), min(right, end), way, place))
            told.append(f"{place}; this gap is {_HOW[way]}")
        elif strict:
            raise ValueError(
                f"{place}; {_ADVICE}"
                if inside
                else f"{place}; it covers {when(first)} to {when(last)}"
            )
        elif inside:
            told.append(f"{place}; this gap is left open")
    _tell(told, most, warn)
    return Samples.joined(pieces) if len(pieces) > 1 else samples


def _tell(texts: list[str], most: int, warn: Warn) -> None:
    for text in texts[:most]:
        warn(text)
    if len(texts) > most:
        warn(f"there are {len(texts) - most} more like: {texts[most]}")


def _filled(samples: Samples, left: float, right: float, way: str, place: str) -> Samples:
    step = max(float(np.median(samples.ends - samples.starts)), 60.0)
    edges = np.linspace(left, right, max(round((right - left) / step), 1) + 1)
    values = np.zeros(len(edges) - 1)
    if way == "interpolate":
        values = np.interp(
            (edges[1:] + edges[:-1]) / 2, (samples.starts + samples.ends) / 2, samples.values
        )
    elif way == "previous_day":
        values += np.nan
        for days in range(1, int((right - left) // 86400) + 9):
            values = np.where(np.isnan(values), samples.means(edges - 86400 * days), values)
        if np.isnan(values).any():
            raise ValueError(f"{place}, nor in the week before to fill it from")
    return Samples(edges[:-1], edges[1:], values)
