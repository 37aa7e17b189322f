"""A room whose temperature is part of the plan."""

import math
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.arrays import Floats
from commonwatt.devices.base import Flows, Heater
from commonwatt.inputs.documents.schema import NonNegative, Number, Positive
from commonwatt.inputs.series import FromWeather, Plain, Power
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.milp.model import Model

_MOST_RISE_C = 100.0
"""In one step. No source does that; it only bounds the variables."""


class Room(Heater):
    """capacity * dT/dt = heat - cold + gains - loss * (T - outdoor), solved exactly over a step.

    It stays in its band if it can. If not, it has the fewest degree-hours outside it that the
    member's devices and meter allow, and the plan names those steps.
    """

    capacity_kwh_per_c: Positive
    """Of the air and all that warms with it. `stored_kwh` is this times the temperature."""
    loss_kw_per_c: Positive
    """Through walls and ventilation."""
    min_c: Plain
    """The comfort band's lower edge, at the end of each step."""
    max_c: Plain
    """Its upper edge."""
    initial_c: Number
    """Before the first step."""
    outdoor_c: Plain
    """By default the weather's temperature."""
    gains_kw: Power = Field(0.0, validate_default=True)
    """From sun, people and appliances."""
    heat_kw: NonNegative | None = None
    """The most that its radiators give."""
    cooling_kw: NonNegative = 0.0
    """The most that it takes from the cooling circuit."""

    @model_validator(mode="before")
    @classmethod
    def _weather(cls, data: Any) -> Any:
        if isinstance(data, dict) and "outdoor_c" not in data:
            return data | {"outdoor_c": FromWeather.TEMPERATURE}
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.min_c > self.max_c).any():
            raise ValueError("min_c is above max_c")
        return self

    def response(self, horizon: Horizon) -> tuple[float, float]:
        """The share of its lead over the outdoors that a step keeps, and the degrees for a kW."""
        kept = math.exp(-self.loss_kw_per_c * horizon.step_hours / self.capacity_kwh_per_c)
        return kept, (1 - kept) / self.loss_kw_per_c

    def build(self, model: Model) -> Flows:
        kept, per_kw = self.response(model.horizon)
        heat = model.variables(
            upper=_MOST_RISE_C / per_kw if self.heat_kw is None else self.heat_kw
        )
        net, cold = heat, None
        if self.cooling_kw:
            cold = model.variables(upper=self.cooling_kw)
            model.exclusive(heat, cold)
            net = heat - cold
        inside, outside_band = model.variables(-np.inf), model.variables()
        drift = (1 - kept) * self.outdoor_c + per_kw * self.gains_kw
        model.require(inside - inside.previous(self.initial_c) * kept - net * per_kw, drift, drift)
        model.require(inside + outside_band, lower=self.min_c)
        model.require(inside - outside_band, upper=self.max_c)
        model.discomfort.append(outside_band * model.horizon.step_hours)
        stored = inside * self.capacity_kwh_per_c
        return Flows(heat_kw=-heat, stored_kwh=stored, cold_kw=None if cold is None else -cold)

    def temperature_c(self, stored_kwh: Floats) -> Floats:
        return stored_kwh / self.capacity_kwh_per_c
