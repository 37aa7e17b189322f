"""What a file's stamps mean: their order, their step, and which end of an interval they mark."""

from datetime import tzinfo

import numpy as np

from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.inputs.readers.intervals import Stamped
from commonwatt.inputs.readers.notes import Note
from commonwatt.inputs.readers.source import SeriesFile
from commonwatt.inputs.readers.timing import Timing
from commonwatt.inputs.readers.zones import real_times
from commonwatt.inputs.time.horizon import Horizon


def descends(timing: Timing) -> bool:
    """Whether the latest rows come first."""
    return bool(np.sign(np.diff(timing.wall)).sum() < 0)


def step_of(timing: Timing) -> float:
    """The usual seconds between stamps, or 0 for a single stamp."""
    gaps = np.diff(np.unique(timing.wall))
    return float(np.median(gaps)) if len(gaps) else 0.0


def stamped(
    timing: Timing, values: Floats, lines: Ints, zone: tzinfo, end_of: float, notes: list[Note]
) -> Stamped:
    """The rows in real time, without those at times that the clocks skip.

    `end_of` is the file's step in seconds if its stamps mark ends, else 0.
    """
    if descends(timing) and not timing.numbered:
        backwards = np.arange(len(values))[::-1]
        timing = timing.take(backwards)
        values = values[backwards]
        lines = lines[backwards]
    present = ~np.isnan(values)
    real = real_times(timing, zone, present)
    if end_of:  # an end may be written on the clock of its start, or on its own
        starts = real_times(timing, zone, present, back=end_of)
        if starts.distinct >= real.distinct:
            real = starts._replace(times=starts.times + end_of)
    rows = Stamped(times=real.times, values=values, lengths=timing.lengths, lines=lines)
    for row in np.flatnonzero(real.skipped & (np.nan_to_num(values) != 0)).tolist():
        text = f"line {lines[row]} has a value for a time that the clocks skip in {zone}"
        if _repeats_a_neighbour(values, row, real.skipped):
            notes.append(Note(real.times[row], real.times[row] + 1, f"{text}; it is left out"))
        else:
            advice = (
                "if the file keeps one offset all year, set timezone to UTC or one like Etc/GMT-1"
            )
            notes.append(Note(-np.inf, np.inf, f"{text}; {advice}", "conflict"))
    return rows.take(np.flatnonzero(~real.skipped))


def _repeats_a_neighbour(values: Floats, row: int, skipped: Bools) -> bool:
    earlier = values[:row][~skipped[:row]]
    later = values[row:][~skipped[row:]]
    return values[row] in (*earlier[-1:], *later[:1])


def mixes_years(timing: Timing) -> bool:
    """A typical year takes each month from another real one, in the order of the calendar."""
    months = timing.days.astype("datetime64[D]").astype("datetime64[M]").astype(int)
    firsts = months[np.flatnonzero(np.diff(months, prepend=-1))]
    years, months_of_year = np.divmod(firsts, 12)
    return months_of_year.tolist() == list(range(12)) and len(set(years)) > 1


def default_step_minutes(source: SeriesFile, horizon: Horizon | None) -> int:
    """The step of a file whose stamps show none."""
    return source.step_minutes or (horizon.step_minutes if horizon else 60)


def undated(source: SeriesFile, count: int, horizon: Horizon | None, zone: tzinfo) -> Timing:
    """The times of `count` values without dates: from `start`, or else over the horizon."""
    minutes = default_step_minutes(source, horizon)
    if source.start is not None:
        first = source.start.replace(tzinfo=source.start.tzinfo or zone).timestamp()
    elif horizon is not None and count * minutes == horizon.steps * horizon.step_minutes:
        first = horizon.start_epoch
    else:
        steps = f", not the horizon's {horizon.steps}" if horizon else ""
        raise ValueError(
            f"has no dates that can be read, and {count} values{steps}; set start and step_minutes"
        )
    times = first + 60.0 * minutes * np.arange(count)
    return Timing.of_seconds(times, offset=0.0, length=60.0 * minutes)
