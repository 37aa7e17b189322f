"""A hot-water tank."""

import math

from commonwatt.agents.devices.base import Flows
from commonwatt.agents.devices.store import Store
from commonwatt.agents.model import Model
from commonwatt.inputs.schema import NonNegative


class ThermalStore(Store):
    """Takes heat from the house and gives it back, losing only `loss_per_hour`."""

    charge_kw: NonNegative | None = None
    discharge_kw: NonNegative | None = None

    def build(self, model: Model) -> Flows:
        level, inflow = self.levels(model)
        if self.charge_kw is not None or self.discharge_kw is not None:
            model.require(
                inflow,
                -math.inf if self.discharge_kw is None else -self.discharge_kw,
                math.inf if self.charge_kw is None else self.charge_kw,
            )
        return Flows(heat_kw=-inflow, stored_kwh=level)
