"""Heat that the house needs."""

from typing import Any, ClassVar

from commonwatt.devices.base import Flows, Thermal
from commonwatt.devices.circuits import Port, Role, ThermalDynamics
from commonwatt.devices.dynamics import Dynamics, SetPoint, Surroundings
from commonwatt.inputs.series import Power
from commonwatt.inputs.time.timeline import Timeline
from commonwatt.milp.model import Model


class HeatDemand(Thermal):
    """Takes exactly `power_kw` from its circuit. It may be `{floor_m2, ...}`, a building."""

    power_kw: Power
    """Needed in each step."""
    uncertain: ClassVar = {"power_kw": "heat"}

    def build(self, model: Model) -> Flows:
        """Only a diagnosis lets any of it go unmet."""
        what = "cold" if self.circuit == "cooling" else "heat"

        def explain(step: int, short_kw: float) -> str:
            return (
                f"power_kw asks for {self.power_kw[step]:.6g} kW of {what} at "
                f"{model.horizon.label(step)}, but the sources on the {self.circuit} circuit are "
                f"{short_kw:.6g} kW short"
            )

        # Weighted above a store's floor, so that a tank is drained before the house goes cold.
        unmet = model.shortfall(explain, weight=2.0)
        if model.elastic:
            model.require(unmet, upper=self.power_kw)
        return Flows(heat_kw=unmet - self.power_kw)

    def dynamics(self, timeline: Timeline) -> Dynamics[Any]:
        """What its circuit cannot deliver counts as unmet."""
        return HeatDemandDynamics(self, timeline)


class HeatDemandDynamics(ThermalDynamics[HeatDemand]):
    """The last on its circuit to give way."""

    def port(self, step: int, set_point: SetPoint | None, cold: bool) -> Port:
        """It asks for all it needs."""
        needed_kw = float(self.device.power_kw[step])
        return Port(role=Role.USER, kw=-needed_kw, least_kw=-needed_kw)

    def run(self, step: int, set_point: SetPoint | None, house: Surroundings) -> None:
        """Count what it lacked."""
        self.unmet_kwh = (float(self.device.power_kw[step]) + self.delivered_kw) * self.hours
