"""From stamped values to values that hold for intervals: durations, duplicates and counters."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.inputs.readers.samples import Samples

When = Callable[[float], str]
_JITTER, _STEADY_ROWS = 1.1, 6
_LONG_SILENCE = 86400.0
_RESET_SHARE = 0.1


@dataclass(frozen=True)
class Note:
    """Something worth telling about a stretch of time."""

    start: float
    end: float
    text: str
    kind: str = "remark"
    """A `conflict` is an error, and so is a counter's long `silence` unless the user chose a fill.
    A `fall`, a `duplicate` and a `remark` are warnings."""


def remark(text: str) -> Note:
    """About the whole file."""
    return Note(-np.inf, np.inf, text)


@dataclass
class Stamped:
    times: Floats
    values: Floats
    lengths: Floats
    lines: Ints
    notes: list[Note] = field(default_factory=list)

    def take(self, rows: Ints) -> "Stamped":
        return Stamped(
            self.times[rows], self.values[rows], self.lengths[rows], self.lines[rows], self.notes
        )


def in_order(rows: Stamped, when: When) -> Stamped:
    """Sorted, with one value for each time."""
    rows = rows.take(np.lexsort((np.isnan(rows.values), rows.times)))
    repeats = np.flatnonzero(np.diff(rows.times) == 0) + 1
    for k in repeats[~np.isnan(rows.values[repeats])][:100_000].tolist():
        time, (first, second) = float(rows.times[k]), rows.values[k - 1 : k + 1].tolist()
        place = f"lines {rows.lines[k - 1]} and {rows.lines[k]} are both for {when(time)}"
        if first == second:
            rows.notes.append(
                Note(time, time + 1, f"{place}; the duplicate is left out", "duplicate")
            )
        else:
            advice = (
                "remove one, or set timezone if the clocks change then, or where to pick a register"
            )
            rows.notes.append(
                Note(
                    time, time + 1, f"{place}, with {first:g} and {second:g}; {advice}", "conflict"
                )
            )
    return rows.take(np.delete(np.arange(len(rows.times)), repeats))


def durations(times: Floats, stated: Floats, fallback: float) -> Floats:
    """How long each value holds: until the next, unless that is further than the file's step."""
    gaps = np.diff(times)
    if not len(gaps):
        return np.nan_to_num(stated, nan=fallback)
    sizes, counts = np.unique(gaps.round(), return_counts=True)
    usual, typical = sizes[counts.argmax()], float(np.median(gaps))
    if len(gaps) < _STEADY_ROWS and not (gaps % gaps.min()).any():
        usual = gaps.min()
    elif counts.max() < len(gaps) / 3:  # a sensor that reports when it likes
        usual = (
            typical
            if np.median(np.abs(gaps - typical)) < 0.05 * typical
            else max(3 * typical, 3600)
        )
        stated = np.append(stated[:-1], np.nan_to_num(stated[-1], nan=typical))
    # The step may change within a file, as when a market goes from hours to quarters.
    firsts = np.flatnonzero(np.diff(gaps, prepend=0))
    steady = firsts[np.diff(firsts, append=len(gaps)) >= _STEADY_ROWS]
    step = np.full(len(times), float(usual))
    if len(steady) and counts.max() >= len(gaps) / 3:
        step = gaps[
            steady[(np.searchsorted(steady, np.arange(len(times)), "right") - 1).clip(min=0)]
        ]
    step, gaps = np.where(np.isnan(stated), step, stated), np.append(gaps, np.inf)
    return np.where(gaps <= _JITTER * step, gaps, step)


def looks_counted(values: Floats) -> tuple[bool, bool]:
    """Whether it hardly ever falls, and whether it also stands far above its steps."""
    changes = np.diff(values[~np.isnan(values)])
    rises, falls = changes[changes > 0], int((changes < 0).sum())
    if len(rises) < max(2, len(changes) / 10) or falls > (len(changes) >= 8) + len(changes) // 20:
        return False, False
    return True, bool(values[~np.isnan(values)][0] > 30 * np.median(rises))


def from_counter(rows: Stamped, when: When) -> Samples:
    """The energy between readings, as a rate an hour. A fall is never negative energy."""
    rows = rows.take(np.flatnonzero(~np.isnan(rows.values)))
    if len(rows.times) < 2:
        raise ValueError("a counter needs at least two readings")
    times, values = rows.times, rows.values.copy()
    gained = np.diff(values)
    for k in np.flatnonzero(gained < 0).tolist():
        if values[k + 1] >= values[k]:  # part of a dip that was mended already
            continue
        text = (
            f"the counter falls from {values[k]:.10g} to {values[k + 1]:.10g} "
            f"at {when(times[k + 1])}"
        )
        back = np.flatnonzero(values[k + 1 : k + 5] >= values[k])
        deep = values[k + 1] < _RESET_SHARE * values[k]
        if len(back) and not (deep and values[k + back[0]] > values[k + 1]):
            end = k + 1 + back[0]
            values[k + 1 : end] = np.interp(times[k + 1 : end], times[[k, end]], values[[k, end]])
            gained[k:end], outcome = (
                np.diff(values[k : end + 1]),
                "it comes back, so the dip is left out",
            )
        elif deep:
            gained[k], outcome = values[k + 1], "this is taken as a reset to zero"
        else:
            gained[k], outcome = 0.0, "that interval counts as zero"
        rows.notes.append(Note(times[k], times[k + 1], f"{text}; {outcome}", "fall"))
    gaps = np.diff(times)
    usual = float(np.median(gaps))
    for k in np.flatnonzero(
        gaps > 2 * usual * _JITTER if np.median(np.abs(gaps - usual)) else gaps > usual * _JITTER
    ).tolist():
        text = (
            f"the counter has a gap from {when(times[k])} to {when(times[k + 1])}, "
            "over which its energy is spread evenly"
        )
        kind = "silence" if gaps[k] > max(_LONG_SILENCE, 3 * usual) else "remark"
        rows.notes.append(Note(times[k], times[k + 1], text, kind))
    return Samples(times[:-1], times[1:], gained / (gaps / 3600))
