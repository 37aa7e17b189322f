"""An electric heat pump."""

from dataclasses import dataclass
from typing import Self

from pydantic import model_validator

from commonwatt.agents.devices.base import Device, Flows
from commonwatt.agents.linear import Linear
from commonwatt.agents.model import Model
from commonwatt.inputs.schema import NonNegative, Share
from commonwatt.inputs.series import Ratio


@dataclass(slots=True, kw_only=True)
class SwitchedFlows(Flows):
    """The flows of a pump that switches, with the variables that say when."""

    on: Linear
    start: Linear


class HeatPump(Device):
    """heat = cop * power. With a `min_load` it is off, or between that share and full power."""

    electric_kw: NonNegative
    cop: Ratio
    min_load: Share = 0.0
    startup_cost: NonNegative = 0.0

    @model_validator(mode="after")
    def _check_startup(self) -> Self:
        if self.startup_cost and not self.min_load:
            raise ValueError("startup_cost needs a min_load above 0, or the pump never has to stop")
        return self

    def build(self, model: Model) -> Flows:
        power = model.variables(upper=self.electric_kw)
        least_kw = self.min_load * self.electric_kw
        if not least_kw:
            return Flows(power, power * self.cop)
        on, start = model.binaries(), model.variables(upper=1.0)
        model.require(power - on * self.electric_kw, upper=0.0)
        model.require(power - on * least_kw, lower=0.0)
        model.require(start - on + on.previous(), lower=0.0)
        model.add_cost(start * self.startup_cost)
        running_kw = (least_kw, self.electric_kw)
        return SwitchedFlows(power, power * self.cop, running_kw=running_kw, on=on, start=start)
