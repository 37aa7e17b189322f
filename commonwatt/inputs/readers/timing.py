"""When each row of a table is, on the file's own clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.inputs.readers.clocks import NO_FOLD, TimeOfDay


@dataclass
class Timing:
    """Each row's day since 1970, and the fields of its `TimeOfDay`, as arrays by row."""

    days: Ints
    seconds: Floats
    offsets: Floats
    lengths: Floats
    folds: Ints
    columns: set[int] = field(default_factory=set)
    """Those of the table that it was read from."""
    numbered: bool = False
    """The steps of a day are counted, so that on a day of a clock change they may not be hours."""
    ends: bool | None = None
    """Whether the file says that its stamps mark the ends of the intervals."""
    remark: str = ""
    """A warning about how the dates were read."""
    stamp_column: int = 0
    """The column whose header may name the time zone."""

    @staticmethod
    def of_times(days: Ints, times: Sequence[TimeOfDay]) -> "Timing":
        """From a day and a time of day for each row."""
        return Timing(
            days=days,
            seconds=np.array([time.seconds for time in times], float),
            offsets=np.array([time.offset for time in times], float),
            lengths=np.array([time.length for time in times], float),
            folds=np.array([time.fold for time in times], int),
        )

    @staticmethod
    def of_seconds(wall: Floats, offset: float, length: float = np.nan) -> "Timing":
        """From seconds since 1970, with one offset and one length for all rows."""
        return Timing(
            days=(wall // 86400).astype(int),
            seconds=wall % 86400,
            offsets=np.full(len(wall), offset),
            lengths=np.full(len(wall), length),
            folds=np.full(len(wall), NO_FOLD),
        )

    @property
    def wall(self) -> Floats:
        """As seconds since 1970 on the file's clock."""
        return np.asarray(86400.0 * self.days + self.seconds)

    @property
    def needs_zone(self) -> bool:
        """Whether any stamp lacks an offset from UTC."""
        return bool(np.isnan(self.offsets).any())

    def take(self, rows: Ints) -> "Timing":
        """Only these rows, in this order."""
        return replace(
            self,
            days=self.days[rows],
            seconds=self.seconds[rows],
            offsets=self.offsets[rows],
            lengths=self.lengths[rows],
            folds=self.folds[rows],
        )
