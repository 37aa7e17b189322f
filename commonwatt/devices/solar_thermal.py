"""Solar collectors."""

from commonwatt.devices.base import Flows, Heater
from commonwatt.inputs.series import Power
from commonwatt.milp.model import Model


class SolarThermal(Heater):
    """Yields up to `power_kw` of heat; the rest is wasted. It may be `{area_m2, tilt, azimuth}`."""

    power_kw: Power
    """Available in each step."""

    def build(self, model: Model) -> Flows:
        return Flows(heat_kw=model.variables(upper=self.power_kw))
