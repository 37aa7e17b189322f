"""Electricity that must be supplied when it is asked for."""

from commonwatt.devices.base import Device, Flows
from commonwatt.inputs.series import SignedPower
from commonwatt.milp.model import Model


class Load(Device):
    """A fixed draw. It may be negative, as the reading of a meter with generation behind it is."""

    power_kw: SignedPower
    """Drawn in each step."""

    def build(self, model: Model) -> Flows:
        return Flows(power_kw=self.power_kw, given_kw=self.power_kw)
