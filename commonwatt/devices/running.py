"""What every running device has."""

import math
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from commonwatt.devices.base import Device
from commonwatt.inputs.time.horizon import Horizon

Kind = TypeVar("Kind", bound=Device)


@dataclass(frozen=True, slots=True)
class SetPoint:
    """What a device is asked to do in one step, in the signs of schedule.csv."""

    power_kw: float = 0.0
    heat_kw: float = 0.0


class Running(Generic[Kind]):
    def __init__(self, device: Kind, horizon: Horizon) -> None:
        self.device, self.horizon, self.hours = device, horizon, horizon.step_hours
        self.state: dict[str, Any] = {}
        """All that it carries from step to step, as plain JSON."""
        self.power_kw = self.heat_kw = self.cost = 0.0
        self.starts = self.degree_hours = self.unmet_kwh = 0.0
        """These and the three before are of the last step."""

    @property
    def stored_kwh(self) -> float:
        return float(self.state.get("level", math.nan))

    def resumed(self, expected: Kind, first: int, steps: int) -> Device:
        """The device to plan with, given the state that it is in."""
        return expected
