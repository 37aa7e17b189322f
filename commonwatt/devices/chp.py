"""Generators that burn a fuel: combined heat and power, and fuel cells."""

from commonwatt.devices.base import Flows
from commonwatt.devices.fuel import Burner
from commonwatt.inputs.documents.schema import NonNegative, Share
from commonwatt.milp.model import Model


class Chp(Burner):
    """Each kWh of electricity costs `cost_per_kwh` and yields up to `heat_per_kwh` of heat."""

    electric_kw: NonNegative
    """The most it generates."""
    heat_per_kwh: NonNegative
    """What the circuit does not take is wasted."""
    min_load: Share = 0.0
    """It is off, or runs at this share of `electric_kw` or more."""

    def build(self, model: Model) -> Flows:
        output = model.variables(upper=self.electric_kw)
        if self.min_load:
            model.switched(output, self.min_load * self.electric_kw, self.electric_kw)
        heat = model.variables(upper=self.electric_kw * self.heat_per_kwh)
        model.require(heat - output * self.heat_per_kwh, upper=0.0)
        model.add_cost(output * (self.cost_per_kwh * model.horizon.step_hours))
        return Flows(power_kw=-output, heat_kw=heat)


class FuelCell(Chp):
    """A generator like `chp`, whose heat is not used unless `heat_per_kwh` says so."""

    heat_per_kwh: NonNegative = 0.0
    """What the circuit does not take is wasted."""
