"""Tanks and rooms as one kind of thing: a buffer that takes what its circuit carries.

level = kept * level before - drain + gain * taken * hours. On the cooling circuit, the level and
what is taken are cold.
"""

import math
from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.devices.dynamics import SetPoint
from commonwatt.devices.room import Room, RoomDynamics
from commonwatt.devices.thermal_store import TankDynamics


@dataclass(kw_only=True)
class Buffer:
    """One of them, over the steps in view."""

    dynamics: TankDynamics | RoomDynamics
    cold: bool
    kept: float
    gain: float
    drain_kwh: Floats
    floor_kwh: Floats
    ceiling_kwh: Floats
    least_kw: float
    most_kw: float

    @staticmethod
    def of_tank(dynamics: TankDynamics, cold: bool, steps: range) -> "Buffer":
        """It can give back what it took."""
        lowest_kwh, highest_kwh = dynamics.limits_kwh()
        least_kw, most_kw = dynamics.device.inflow_range_kw
        return Buffer(
            dynamics=dynamics,
            cold=cold,
            kept=dynamics.kept,
            gain=1.0,
            drain_kwh=np.zeros(len(steps)),
            floor_kwh=np.full(len(steps), lowest_kwh),
            ceiling_kwh=np.full(len(steps), highest_kwh),
            least_kw=least_kw,
            most_kw=most_kw,
        )

    @staticmethod
    def of_room(dynamics: RoomDynamics, cold: bool, expected: Room) -> "Buffer":
        """It only takes, and the weather drains it."""
        capacity = -expected.capacity_kwh_per_c if cold else expected.capacity_kwh_per_c
        drift_c = (1 - dynamics.kept) * expected.outdoor_c
        drift_c = drift_c + dynamics.degrees_per_kw * expected.gains_kw
        heat_kw = math.inf if expected.heat_kw is None else expected.heat_kw
        return Buffer(
            dynamics=dynamics,
            cold=cold,
            kept=dynamics.kept,
            gain=dynamics.degrees_per_kw * expected.capacity_kwh_per_c / dynamics.hours,
            drain_kwh=-capacity * drift_c,
            floor_kwh=capacity * (expected.max_c if cold else expected.min_c),
            ceiling_kwh=capacity * (expected.min_c if cold else expected.max_c),
            least_kw=0.0,
            most_kw=expected.cooling_kw if cold else heat_kw,
        )

    @property
    def level_kwh(self) -> float:
        """Now."""
        inverted = self.cold and isinstance(self.dynamics, RoomDynamics)
        return -self.dynamics.stored_kwh if inverted else self.dynamics.stored_kwh

    @property
    def taken_kw(self) -> float:
        """In the trial. It is negative for a room that the other circuit served."""
        return self.dynamics.heat_kw if self.cold else -self.dynamics.heat_kw

    def change_for(self, level_kwh: float) -> float:
        """How much more than in the trial it must take to end there, as far as it can."""
        change_kw = (level_kwh - self.level_kwh) / (self.gain * self.dynamics.hours)
        return min(max(change_kw, self.least_kw - self.taken_kw), self.most_kw - self.taken_kw)

    def set_point(self, change_kw: float) -> SetPoint:
        """To take this much more than in the trial."""
        taken_kw = self.taken_kw + change_kw
        return SetPoint(heat_kw=taken_kw if self.cold else -taken_kw)
