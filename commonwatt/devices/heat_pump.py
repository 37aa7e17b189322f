"""An electric heat pump."""

from dataclasses import dataclass
from typing import Self

from pydantic import model_validator

from commonwatt.devices.base import Flows, Thermal
from commonwatt.inputs.documents.schema import NonNegative, Share
from commonwatt.inputs.series import Ratio
from commonwatt.milp.linear import Linear
from commonwatt.milp.model import Model


@dataclass(slots=True, kw_only=True)
class SwitchedFlows(Flows):
    """The flows of a pump that switches, with the variables that say when."""

    on: Linear
    start: Linear


class HeatPump(Thermal):
    """heat = cop * power. With an `eer` it is reversible, and in each step heats or cools."""

    electric_kw: NonNegative
    """The most it draws."""
    cop: Ratio
    """Heat for each kWh drawn. It may be `{table: [[°C, COP], ...]}`."""
    eer: Ratio | None = None
    """Cold for each kWh drawn, which goes to the cooling circuit."""
    min_load: Share = 0.0
    """It is off, or runs at this share of `electric_kw` or more."""
    startup_cost: NonNegative = 0.0
    """For each start. Needs `min_load`."""
    running: bool = False
    """Whether it is on before the first step."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.startup_cost and not self.min_load:
            raise ValueError("startup_cost needs a min_load above 0, or the pump never has to stop")
        if self.eer is not None and self.circuit == "cooling":
            raise ValueError("on the cooling circuit, cop is the cold for each kWh; leave out eer")
        return self

    def build(self, model: Model) -> Flows:
        power = heating = model.variables(upper=self.electric_kw)
        cold = None
        if self.eer is not None:
            cooling = model.variables(upper=self.electric_kw)
            model.exclusive(heating, cooling)
            power, cold = heating + cooling, cooling * self.eer
            model.require(power, upper=self.electric_kw)
        least_kw = self.min_load * self.electric_kw
        running_kw = (least_kw, self.electric_kw)
        if not least_kw:
            return Flows(power, heating * self.cop, None, running_kw, cold)
        on, start = model.switched(power, *running_kw), model.variables(upper=1.0)
        model.require(start - on + on.previous(float(self.running)), lower=0.0)
        model.add_cost(start * self.startup_cost)
        return SwitchedFlows(power, heating * self.cop, None, running_kw, cold, on=on, start=start)
