"""An immersion heater or an electric boiler."""

from commonwatt.agents.devices.base import Flows, Heater
from commonwatt.agents.model import Model
from commonwatt.inputs.schema import Efficiency, NonNegative


class ElectricBoiler(Heater):
    """heat = efficiency * power"""

    electric_kw: NonNegative
    """The most it draws."""
    efficiency: Efficiency = 1.0
    """Heat for each kWh drawn."""

    def build(self, model: Model) -> Flows:
        power = model.variables(upper=self.electric_kw)
        return Flows(power, power * self.efficiency)
