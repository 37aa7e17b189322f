"""Solar panels, and any other generation that the weather gives."""

from commonwatt.devices.base import Device, Flows
from commonwatt.inputs.series import Power
from commonwatt.milp.model import Model


class Generation(Device):
    """Wind, a stream or the like. Yields `power_kw`, or anything below it if `curtailable`."""

    power_kw: Power
    """Available in each step."""
    curtailable: bool = True
    """Whether it may yield less."""

    def build(self, model: Model) -> Flows:
        if not self.curtailable:
            return Flows(power_kw=-self.power_kw, given_kw=-self.power_kw)
        [yielding] = self.power_kw.nonzero()
        output = model.variables(upper=self.power_kw[yielding], size=len(yielding))
        return Flows(power_kw=-output.at(yielding, model.horizon.steps), given_kw=-self.power_kw)


class Pv(Generation):
    """Solar panels. `power_kw` may be `{peak_kw, tilt, azimuth}`, to follow from the weather."""
