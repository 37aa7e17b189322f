"""What a file's stamps mean: their order, their step, and which end of an interval they mark."""

from datetime import tzinfo

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.inputs.readers.intervals import Note, Stamped, remark
from commonwatt.inputs.readers.source import SeriesFile
from commonwatt.inputs.readers.timing import Timing
from commonwatt.inputs.readers.zones import real_times
from commonwatt.inputs.time.horizon import Horizon


def descends(timing: Timing) -> bool:
    return bool(np.sign(np.diff(timing.wall)).sum() < 0)


def step_of(timing: Timing) -> float:
    """0 for a single stamp."""
    gaps = np.diff(np.unique(timing.wall))
    return float(np.median(gaps)) if len(gaps) else 0.0


def stamped(
    timing: Timing, values: Floats, lines: Ints, zone: tzinfo, end_of: float, notes: list[Note]
) -> Stamped:
    """In real time. `end_of` is the file's step if its stamps mark ends, else 0."""
    if descends(timing) and not timing.numbered:
        timing, values, lines = timing.take(np.arange(len(values))[::-1]), values[::-1], lines[::-1]
    present = ~np.isnan(values)
    times, skipped = real_times(timing, zone, present)
    if end_of:  # an end may be written on the clock of its start, or on its own
        starts, unreal = real_times(timing, zone, present, back=end_of)
        if len(np.unique(starts[~unreal])) >= len(np.unique(times[~skipped])):
            times, skipped = starts + end_of, unreal
    for k in np.flatnonzero(skipped & (np.nan_to_num(values) != 0)).tolist():
        text = f"line {lines[k]} has a value for a time that the clocks skip in {zone}"
        if values[k] in (*values[:k][~skipped[:k]][-1:], *values[k:][~skipped[k:]][:1]):
            notes.append(Note(times[k], times[k] + 1, f"{text}; it is left out"))
        else:
            advice = (
                "if the file keeps one offset all year, set timezone to UTC or one like Etc/GMT-1"
            )
            notes.append(Note(-np.inf, np.inf, f"{text}; {advice}", "conflict"))
    return Stamped(times, values, timing.lengths, lines, notes).take(np.flatnonzero(~skipped))


def mixes_years(timing: Timing) -> bool:
    """A typical year takes each month from another real one, in the order of the calendar."""
    months = timing.days.astype("datetime64[D]").astype("datetime64[M]").astype(int)
    firsts = months[np.flatnonzero(np.diff(months, prepend=-1))]
    return bool(
        len(firsts) == 12 and (firsts % 12 == np.arange(12)).all() and len(set(firsts // 12)) > 1
    )


def marks_ends(timing: Timing, said: str | None, notes: list[Note]) -> bool:
    if not np.isnan(timing.lengths).all():  # a range or a number says both ends itself
        return False
    if said is not None or timing.ends is not None:
        return said == "end" if said else bool(timing.ends)
    seconds, step = timing.seconds[np.argsort(timing.wall)], step_of(timing)
    if (seconds == 86400).any() and not (seconds == 0).any():
        return True
    if 0 < step == seconds[0] < 86400 and seconds[-1] == 0:
        notes.append(
            remark(
                "its stamps run from one step past midnight to midnight, so they are taken "
                "as the ends of the intervals; set stamp to be sure"
            )
        )
        return True
    return False


def undated(source: SeriesFile, count: int, horizon: Horizon | None, zone: tzinfo) -> Timing:
    minutes = source.step_minutes or (horizon.step_minutes if horizon else 60)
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
    return Timing(
        (times // 86400).astype(int),
        times % 86400,
        0 * times,
        0 * times + 60 * minutes,
        np.full(count, -1),
    )
