"""Solar collectors."""

from typing import Any, ClassVar

from commonwatt.devices.base import Flows, Heater
from commonwatt.devices.circuits import Port, Role, ThermalDynamics
from commonwatt.devices.dynamics import Dynamics, SetPoint
from commonwatt.inputs.series import Power
from commonwatt.inputs.time.timeline import Timeline
from commonwatt.milp.model import Model


class SolarThermal(Heater):
    """Yields up to `power_kw` of heat; the rest is wasted. It may be `{area_m2, tilt, azimuth}`."""

    power_kw: Power
    """Available in each step."""
    uncertain: ClassVar = {"power_kw": "solar_heat"}

    def build(self, model: Model) -> Flows:
        """0 <= heat <= power_kw"""
        return Flows(heat_kw=model.variables(upper=self.power_kw))

    def dynamics(self, timeline: Timeline) -> Dynamics[Any]:
        """Without a set point it offers all it has."""
        return SolarThermalDynamics(self, timeline)


class SolarThermalDynamics(ThermalDynamics[SolarThermal]):
    """The first on its circuit to make up for a shortage."""

    def port(self, step: int, set_point: SetPoint | None, cold: bool) -> Port:
        """Up to what the sun gives."""
        available_kw = float(self.device.power_kw[step])
        wanted_kw = available_kw if set_point is None else set_point.heat_kw
        return Port(role=Role.SUN, kw=wanted_kw, most_kw=available_kw)
