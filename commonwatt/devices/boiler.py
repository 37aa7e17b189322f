"""A fuel-fired boiler."""

from commonwatt.devices.base import Flows
from commonwatt.devices.fuel import Burner
from commonwatt.inputs.documents.schema import NonNegative
from commonwatt.milp.model import Model


class Boiler(Burner):
    """Makes up to `heat_kw` at `cost_per_kwh` of heat."""

    heat_kw: NonNegative
    """The most heat."""

    def build(self, model: Model) -> Flows:
        heat = model.variables(upper=self.heat_kw)
        model.add_cost(heat * (self.cost_per_kwh * model.horizon.step_hours))
        return Flows(heat_kw=heat)
