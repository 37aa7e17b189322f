"""From a file's own clock to real time, however it writes the missing and the repeated hour."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from commonwatt.arrays import Bools, Floats
from commonwatt.inputs.readers.clocks import NO_FOLD
from commonwatt.inputs.readers.layout import Table, spaced
from commonwatt.inputs.readers.time_columns import ZONE
from commonwatt.inputs.readers.timing import Timing

_NAIVE_EPOCH = datetime(1970, 1, 1)
_REGIONS = "Africa|America|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US"
_SEASONAL = {
    "CET/CEST|MEZ/MESZ": "Europe/Brussels",
    "EET/EEST": "Europe/Helsinki",
    "WET/WEST|GMT/BST": "Europe/London",
}
_FIXED_OFFSET = re.compile(
    r"(?<![a-z])(?:UTC|GMT)(?![a-z]) ?(?:(?P<hours>[-+]\d\d?)(?::?(?P<minutes>\d\d))?)?",
    re.IGNORECASE,
)
_ABOUT_TIMES = re.compile("zon|times |stamps|fuso", re.IGNORECASE)


class RealTimes(NamedTuple):
    """A file's stamps, placed in real time."""

    times: Floats
    """In seconds since 1970."""
    skipped: Bools
    """The rows whose stamp the clocks skipped."""

    @property
    def distinct(self) -> int:
        """How many different times the rows that were not skipped have."""
        return len(np.unique(self.times[~self.skipped]))


def stated_zone(table: Table, timing: Timing | None) -> tzinfo | None:
    """The zone that a table gives for its stamps: in their header, a note, a column, its format."""
    texts = [note for note in table.notes if _ABOUT_TIMES.search(note)]
    if timing is not None:
        title = table.title(timing.stamp_column)
        texts.insert(0, spaced(title))
        legend = re.compile(  # such as "time in UTC"
            rf"\b{re.escape(title)}(:| is| in)+ (?P<meaning>[^,;]*)", re.IGNORECASE
        )
        texts += [match["meaning"] for match in map(legend.search, table.notes) if match]
    for k in table.named(ZONE):
        if len(cells := set(table.sample(k))) == 1:
            texts += cells
    for text in texts:
        if zone := zone_in(text):
            return zone
    return ZoneInfo(table.facts.timezone) if table.facts.timezone else None


def zone_in(text: str) -> tzinfo | None:
    """The zone that a header states beyond doubt."""
    if match := re.search(rf"\b({_REGIONS})(/[\w+-]+)+", text):
        with suppress(ZoneInfoNotFoundError, OSError):
            return ZoneInfo(match.group())
    for pattern, name in _SEASONAL.items():
        if re.search(pattern, text, re.IGNORECASE):
            return ZoneInfo(name)
    if match := _FIXED_OFFSET.search(text):
        hours = int(match["hours"] or 0)
        minutes = int(match["minutes"] or 0)
        shift = timedelta(hours=hours, minutes=-minutes if hours < 0 else minutes)
        return timezone(shift) if match["hours"] and abs(hours) < 15 else UTC
    return None


def _offset(zone: tzinfo, wall: float, fold: int) -> float:
    shift = (_NAIVE_EPOCH + timedelta(seconds=wall)).replace(tzinfo=zone, fold=fold).utcoffset()
    return shift.total_seconds() if shift else 0.0


def real_times(timing: Timing, zone: tzinfo, present: Bools, back: float = 0.0) -> RealTimes:
    """Read stamps without an offset in `zone`, after taking `back` seconds off every stamp.

    `present` marks the rows that have a value.
    """
    wall = timing.wall - back
    offsets = timing.offsets.copy()
    skipped = np.zeros(len(wall), bool)
    unknown = np.isnan(offsets)
    if not unknown.any():
        return RealTimes(wall - offsets, skipped)
    row_days = timing.days if timing.numbered else wall // 86400
    days, day_of_row = np.unique(row_days, return_inverse=True)
    at_start = np.array([_offset(zone, 86400.0 * day - 1, fold=0) for day in days.tolist()])
    at_end = np.array([_offset(zone, 86400.0 * (day + 1) - 1, fold=0) for day in days.tolist()])
    offsets[unknown] = at_start[day_of_row][unknown]
    for changing_day in np.flatnonzero(at_start != at_end):
        rows = np.flatnonzero((day_of_row == changing_day) & unknown)
        if timing.numbered and _counts_through(timing.take(rows[present[rows]])):
            continue
        latest = -np.inf  # of the stamps seen in the repeated hour
        for row in rows.tolist():
            before_change = _offset(zone, wall[row], fold=0)
            after_change = _offset(zone, wall[row], fold=1)
            offsets[row] = before_change
            skipped[row] = before_change < after_change
            if before_change > after_change:
                fold = timing.folds[row]
                if fold == 1 or (fold == NO_FOLD and wall[row] <= latest):
                    offsets[row] = after_change
                latest = max(latest, wall[row])
    return RealTimes(wall - offsets, skipped)


def _counts_through(day: Timing) -> bool:
    """Whether its steps are numbered from midnight on, to 23 or 25, rather than by the clock."""
    if not len(day.seconds) or len(set(day.seconds.tolist())) < len(day.seconds):
        return False
    return bool((day.seconds + day.lengths).max() != 86400)
