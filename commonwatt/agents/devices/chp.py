"""Combined heat and power."""

from commonwatt.agents.devices.base import Device, Flows
from commonwatt.agents.model import Model
from commonwatt.inputs.schema import NonNegative


class Chp(Device):
    """Each kWh of electricity costs `cost_per_kwh` and yields up to `heat_per_kwh` of heat."""

    electric_kw: NonNegative
    heat_per_kwh: NonNegative
    cost_per_kwh: NonNegative

    def build(self, model: Model) -> Flows:
        output = model.variables(upper=self.electric_kw)
        heat = model.variables(upper=self.electric_kw * self.heat_per_kwh)
        model.require(heat - output * self.heat_per_kwh, upper=0.0)
        model.add_cost(output * (self.cost_per_kwh * model.horizon.step_hours))
        return Flows(power_kw=-output, heat_kw=heat)
