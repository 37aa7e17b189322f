"""An immersion heater or an electric boiler."""

from commonwatt.devices.base import Flows, Heater
from commonwatt.inputs.documents.schema import Efficiency, NonNegative
from commonwatt.milp.model import Model


class ElectricBoiler(Heater):
    """heat = efficiency * power"""

    electric_kw: NonNegative
    """The most it draws."""
    efficiency: Efficiency = 1.0
    """Heat for each kWh drawn."""

    def build(self, model: Model) -> Flows:
        power = model.variables(upper=self.electric_kw)
        return Flows(power, power * self.efficiency)
