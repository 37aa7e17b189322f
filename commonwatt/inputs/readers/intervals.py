"""From stamped values to values that hold for intervals: their order, and how long each lasts."""

from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.inputs.readers.notes import Note, TimeLabel

JITTER = 1.1
"""A stamp that comes up to this many steps after the last one leaves no gap."""
_STEADY_ROWS = 6
_MOST_NOTES = 100_000


@dataclass
class Stamped:
    """A series' rows with their stamps in real time."""

    times: Floats
    """In seconds since 1970."""
    values: Floats
    lengths: Floats
    """In seconds, or NaN where the file states none."""
    lines: Ints

    def take(self, rows: Ints) -> "Stamped":
        """Only these rows, in this order."""
        return Stamped(
            times=self.times[rows],
            values=self.values[rows],
            lengths=self.lengths[rows],
            lines=self.lines[rows],
        )


def in_order(rows: Stamped, when: TimeLabel, notes: list[Note]) -> Stamped:
    """Sorted, with one value for each time. Further values for a time are added to `notes`."""
    rows = rows.take(np.lexsort((np.isnan(rows.values), rows.times)))
    repeats = np.flatnonzero(np.diff(rows.times) == 0) + 1
    with_value = repeats[~np.isnan(rows.values[repeats])]
    for row in with_value[:_MOST_NOTES].tolist():
        time = float(rows.times[row])
        first, second = rows.values[row - 1 : row + 1].tolist()
        place = f"lines {rows.lines[row - 1]} and {rows.lines[row]} are both for {when(time)}"
        if first == second:
            notes.append(Note(time, time + 1, f"{place}; the duplicate is left out", "duplicate"))
        else:
            text = (
                f"{place}, with {first:g} and {second:g}; remove one, or set timezone "
                "if the clocks change then, or where to pick a register"
            )
            notes.append(Note(time, time + 1, text, "conflict"))
    return rows.take(np.delete(np.arange(len(rows.times)), repeats))


def durations(rows: Stamped, fallback: float, stamped_at_end: bool) -> Floats:
    """How long each value holds: until the next, unless that is further than the file's step.

    A lone value that states no length lasts `fallback` seconds.
    """
    if stamped_at_end:  # seen backwards, an end is a start
        return _durations_from_starts(-rows.times[::-1], rows.lengths[::-1], fallback)[::-1]
    return _durations_from_starts(rows.times, rows.lengths, fallback)


def _durations_from_starts(times: Floats, stated: Floats, fallback: float) -> Floats:
    gaps = np.diff(times)
    if not len(gaps):
        return np.nan_to_num(stated, nan=fallback)
    sizes, counts = np.unique(gaps.round(), return_counts=True)
    regular = counts.max() >= len(gaps) / 3
    usual = sizes[counts.argmax()]
    if len(gaps) < _STEADY_ROWS and not (gaps % gaps.min()).any():
        usual = gaps.min()
    elif not regular:  # a sensor that reports when it likes
        median = float(np.median(gaps))
        only_jitters = np.median(np.abs(gaps - median)) < 0.05 * median
        usual = median if only_jitters else max(3 * median, 3600)
        stated = np.append(stated[:-1], np.nan_to_num(stated[-1], nan=median))
    steps = _steady_steps(gaps) if regular else None
    steps = np.where(np.isnan(stated), float(usual) if steps is None else steps, stated)
    until_next = np.append(gaps, np.inf)
    return np.where(until_next <= JITTER * steps, until_next, steps)


def _steady_steps(gaps: Floats) -> Floats | None:
    """For each row, the step of the latest long run of equal gaps. None without such a run.

    The step may change within a file, as when a market goes from hours to quarters.
    """
    run_starts = np.flatnonzero(np.diff(gaps, prepend=0))
    steady_starts = run_starts[np.diff(run_starts, append=len(gaps)) >= _STEADY_ROWS]
    if not len(steady_starts):
        return None
    latest = np.searchsorted(steady_starts, np.arange(len(gaps) + 1), "right") - 1
    return np.asarray(gaps[steady_starts[latest.clip(min=0)]])
