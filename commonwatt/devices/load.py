"""Electricity that must be supplied when it is asked for."""

from typing import Any, ClassVar

from commonwatt.arrays import Floats
from commonwatt.devices.base import Device, Flows
from commonwatt.devices.dynamics import Dynamics, SetPoint, Surroundings, Turn
from commonwatt.inputs.series import SignedPower
from commonwatt.inputs.time.timeline import Timeline
from commonwatt.milp.model import Model


class Load(Device):
    """A fixed draw. It may be negative, as the reading of a meter with generation behind it is."""

    power_kw: SignedPower
    """Drawn in each step."""
    uncertain: ClassVar = {"power_kw": "load"}

    @property
    def draw_kw(self) -> Floats:
        """What it adds to the net draw."""
        return self.power_kw

    def build(self, model: Model) -> Flows:
        """power = power_kw"""
        return Flows(power_kw=self.power_kw, given_kw=self.power_kw)

    def dynamics(self, timeline: Timeline) -> Dynamics[Any]:
        """It ignores set points."""
        return LoadDynamics(self, timeline)


class LoadDynamics(Dynamics[Load]):
    """A load draws what it draws."""

    turn = Turn.GIVEN

    def run(self, step: int, set_point: SetPoint | None, house: Surroundings) -> None:
        """Draw this step's `power_kw`."""
        self.power_kw = float(self.device.power_kw[step])
        house.given_kw += self.power_kw
