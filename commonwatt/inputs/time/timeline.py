"""The steps that a plant runs through, day after day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from commonwatt.arrays import Ints
from commonwatt.inputs.time.clock import MINUTES_A_DAY
from commonwatt.inputs.time.horizon import Horizon


@dataclass(frozen=True)
class Timeline:
    """The first `steps` of the horizon are run. The rest is there for plans to look ahead into."""

    horizon: Horizon
    steps: int

    @property
    def look_ahead_steps(self) -> int:
        """How far a plan sees past the end of its day."""
        return self.horizon.steps - self.steps

    def day_of(self, step: int) -> range:
        """The steps of the local day in which this one lies, as far as they are run."""
        first = int(np.searchsorted(self._days, self._days[step], "left"))
        end = int(np.searchsorted(self._days, self._days[step], "right"))
        return range(first, min(end, self.steps))

    def in_view(self, step: int) -> range:
        """The steps of a plan made at this one: the rest of its day, and the look-ahead."""
        return range(step, self.day_of(step).stop + self.look_ahead_steps)

    @cached_property
    def _days(self) -> Ints:
        return self.horizon.clock // MINUTES_A_DAY
