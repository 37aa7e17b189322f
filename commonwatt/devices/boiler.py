"""A fuel-fired boiler."""

from typing import Any

from commonwatt.devices.base import Flows
from commonwatt.devices.circuits import Port, Role, ThermalDynamics
from commonwatt.devices.dynamics import Dynamics, SetPoint, Surroundings
from commonwatt.devices.fuel import Burner
from commonwatt.inputs.documents.schema import NonNegative
from commonwatt.inputs.time.timeline import Timeline
from commonwatt.milp.model import Model


class Boiler(Burner):
    """Makes up to `heat_kw` at `cost_per_kwh` of heat."""

    heat_kw: NonNegative
    """The most heat."""

    def build(self, model: Model) -> Flows:
        """0 <= heat <= heat_kw"""
        heat = model.variables(upper=self.heat_kw)
        model.add_cost(heat * (self.cost_per_kwh * model.horizon.step_hours))
        return Flows(heat_kw=heat)

    def dynamics(self, timeline: Timeline) -> Dynamics[Any]:
        """Without a set point it follows the demand."""
        return BoilerDynamics(self, timeline)


class BoilerDynamics(ThermalDynamics[Boiler]):
    """Burns fuel for the heat that it delivers."""

    def port(self, step: int, set_point: SetPoint | None, cold: bool) -> Port:
        """Up to `heat_kw`."""
        wanted_kw = 0.0 if set_point is None else set_point.heat_kw
        return Port(role=Role.BURNER, kw=wanted_kw, most_kw=self.device.heat_kw)

    def run(self, step: int, set_point: SetPoint | None, house: Surroundings) -> None:
        """Pay for the fuel."""
        self.cost = self.delivered_kw * self.hours * self.device.cost_per_kwh

    def cost_per_kwh(self, steps: range, buy: float, cold: bool) -> float | None:
        """That of its fuel."""
        return self.device.cost_per_kwh
