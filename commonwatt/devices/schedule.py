"""What some devices do in each step of a plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """Three tables, each with a row of steps for each device."""

    power_kw: Floats
    """Drawing power is positive."""
    heat_kw: Floats
    """Delivering heat is positive, and delivering cold is negative."""
    stored_kwh: Floats
    """At the end of each step. NaN for a device that stores nothing."""

    @staticmethod
    def empty(steps: int) -> Schedule:
        """The schedule of no device at all."""
        nothing = np.zeros((0, steps))
        return Schedule(power_kw=nothing, heat_kw=nothing, stored_kwh=nothing)

    @staticmethod
    def joined(parts: Sequence[Schedule]) -> Schedule:
        """The devices of one or more schedules, one below the other."""
        return Schedule(
            power_kw=np.concatenate([part.power_kw for part in parts]),
            heat_kw=np.concatenate([part.heat_kw for part in parts]),
            stored_kwh=np.concatenate([part.stored_kwh for part in parts]),
        )

    def rows(self, devices: slice | Sequence[int] | Ints | Bools) -> Schedule:
        """The schedule of these devices, in this order."""
        rows = np.arange(len(self.power_kw))[devices]
        return Schedule(
            power_kw=self.power_kw[rows],
            heat_kw=self.heat_kw[rows],
            stored_kwh=self.stored_kwh[rows],
        )

    @property
    def is_store(self) -> Bools:
        """For each device, whether it stores energy."""
        return np.asarray(~np.isnan(self.stored_kwh).all(axis=1))
