"""Heat that the house needs."""

from commonwatt.devices.base import Flows, Thermal
from commonwatt.inputs.series import Power
from commonwatt.milp.model import Model


class HeatDemand(Thermal):
    """Takes exactly `power_kw` from its circuit. It may be `{floor_m2, ...}`, a building."""

    power_kw: Power
    """Needed in each step."""

    def build(self, model: Model) -> Flows:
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
