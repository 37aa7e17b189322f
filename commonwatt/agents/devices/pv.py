"""Solar panels."""

from commonwatt.agents.devices.base import Device, Flows
from commonwatt.agents.model import Model
from commonwatt.inputs.series import Power


class Pv(Device):
    """Yields `power_kw`, or anything below it if `curtailable`."""

    power_kw: Power
    curtailable: bool = True

    def build(self, model: Model) -> Flows:
        if not self.curtailable:
            return Flows(power_kw=-self.power_kw)
        [sunny] = self.power_kw.nonzero()
        output = model.variables(upper=self.power_kw[sunny], size=len(sunny))
        return Flows(power_kw=-output.at(sunny, model.horizon.steps))
