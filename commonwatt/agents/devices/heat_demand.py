"""Heat that the house needs."""

from commonwatt.agents.devices.base import Device, Flows
from commonwatt.agents.model import Model
from commonwatt.inputs.series import Power


class HeatDemand(Device):
    """Takes exactly `power_kw` of heat."""

    power_kw: Power

    def build(self, model: Model) -> Flows:
        def explain(step: int, short_kw: float) -> str:
            return (
                f"power_kw asks for {self.power_kw[step]:.6g} kW of heat at "
                f"{model.horizon.label(step)}, but the member's heat sources are "
                f"{short_kw:.6g} kW short"
            )

        # Weighted above a store's floor, so that a tank is drained before the house goes cold.
        unmet = model.shortfall(explain, weight=2.0)
        if model.elastic:
            model.require(unmet, upper=self.power_kw)
        return Flows(heat_kw=unmet - self.power_kw)
