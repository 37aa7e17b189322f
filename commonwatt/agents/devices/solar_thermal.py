"""Solar collectors."""

from commonwatt.agents.devices.base import Device, Flows
from commonwatt.agents.model import Model
from commonwatt.inputs.series import Power


class SolarThermal(Device):
    """Yields up to `power_kw` of heat; the rest is wasted."""

    power_kw: Power

    def build(self, model: Model) -> Flows:
        return Flows(heat_kw=model.variables(upper=self.power_kw))
