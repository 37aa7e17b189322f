"""An electric store."""

from typing import Annotated

from pydantic import Field

from commonwatt.agents.devices.base import Flows
from commonwatt.agents.devices.store import Store
from commonwatt.agents.model import Model
from commonwatt.inputs.schema import NonNegative, Number

Efficiency = Annotated[Number, Field(gt=0, le=1)]


class Battery(Store):
    """inflow = charge * charge_efficiency - discharge / discharge_efficiency, at the house side"""

    charge_kw: NonNegative
    discharge_kw: NonNegative
    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95
    wear_cost_per_kwh: NonNegative = 0.0

    def build(self, model: Model) -> Flows:
        charge = model.variables(upper=self.charge_kw)
        discharge = model.variables(upper=self.discharge_kw)
        level, inflow = self.levels(model)
        gained = charge * self.charge_efficiency - discharge / self.discharge_efficiency
        model.require(inflow - gained, 0.0, 0.0)
        model.exclusive(charge, discharge)
        model.add_cost(discharge * (self.wear_cost_per_kwh * model.horizon.step_hours))
        return Flows(power_kw=charge - discharge, stored_kwh=level)
