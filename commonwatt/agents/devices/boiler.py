"""A fuel-fired boiler."""

from commonwatt.agents.devices.base import Flows
from commonwatt.agents.devices.fuel import Burner
from commonwatt.agents.model import Model
from commonwatt.inputs.schema import NonNegative


class Boiler(Burner):
    """Makes up to `heat_kw` at `cost_per_kwh` of heat."""

    heat_kw: NonNegative
    """The most heat."""

    def build(self, model: Model) -> Flows:
        heat = model.variables(upper=self.heat_kw)
        model.add_cost(heat * (self.cost_per_kwh * model.horizon.step_hours))
        return Flows(heat_kw=heat)
