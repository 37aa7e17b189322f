"""From a file's own clock to real time, however it writes the missing and the repeated hour."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from commonwatt.arrays import Bools, Floats
from commonwatt.inputs.readers.timing import Timing

_NAIVE_EPOCH = datetime(1970, 1, 1)
_REGIONS = "Africa|America|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US"
_SEASONAL = {
    "CET/CEST|MEZ/MESZ": "Europe/Brussels",
    "EET/EEST": "Europe/Helsinki",
    "WET/WEST|GMT/BST": "Europe/London",
}


def zone_in(text: str) -> tzinfo | None:
    """The zone that a header states beyond doubt."""
    if match := re.search(rf"\b({_REGIONS})(/[\w+-]+)+", text):
        with suppress(ZoneInfoNotFoundError, OSError):
            return ZoneInfo(match[0])
    for pattern, name in _SEASONAL.items():
        if re.search(pattern, text, re.IGNORECASE):
            return ZoneInfo(name)
    if match := re.search(
        r"(?<![a-z])(?:UTC|GMT)(?![a-z]) ?(?:([-+]\d\d?)(?::?(\d\d))?)?", text, re.IGNORECASE
    ):
        hours = int(match[1] or 0)
        shift = timedelta(hours=hours, minutes=int(match[2] or 0) * (-1 if hours < 0 else 1))
        return timezone(shift) if match[1] and abs(hours) < 15 else UTC
    return None


def _offset(zone: tzinfo, wall: float, fold: int) -> float:
    shift = (_NAIVE_EPOCH + timedelta(seconds=wall)).replace(tzinfo=zone, fold=fold).utcoffset()
    return shift.total_seconds() if shift else 0.0


def real_times(
    timing: Timing, zone: tzinfo, present: Bools, back: float = 0.0
) -> tuple[Floats, Bools]:
    """Seconds since 1970, and the rows whose time the clock skipped. `back` is first taken off."""
    wall = timing.wall - back
    offsets, skipped = timing.offsets.copy(), np.zeros(len(wall), bool)
    days, which = np.unique(timing.days if timing.numbered else wall // 86400, return_inverse=True)
    if np.isnan(offsets).any():
        ends = np.array(
            [[_offset(zone, 86400.0 * (d + k) - 1, 0) for k in (0, 1)] for d in days.tolist()]
        )
        unknown = np.isnan(offsets)
        offsets[unknown] = ends[which, 0][unknown]
        for day in np.flatnonzero(ends[:, 0] != ends[:, 1]):
            rows = np.flatnonzero((which == day) & unknown)
            if timing.numbered and _counts_through(timing.take(rows[present[rows]])):
                continue
            latest = -np.inf
            for row in rows.tolist():
                early, late = _offset(zone, wall[row], 0), _offset(zone, wall[row], 1)
                again = wall[row] <= latest if timing.folds[row] < 0 else timing.folds[row] == 1
                offsets[row], skipped[row] = late if early > late and again else early, early < late
                latest = max(latest, wall[row]) if early > late else latest
    return wall - offsets, skipped


def _counts_through(day: Timing) -> bool:
    """Whether its steps are numbered from midnight on, to 23 or 25, rather than by the clock."""
    if not len(day.seconds) or len(set(day.seconds.tolist())) < len(day.seconds):
        return False
    return bool((day.seconds + day.lengths).max() != 86400)
