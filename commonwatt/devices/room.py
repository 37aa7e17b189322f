"""A room whose temperature is part of the plan."""

import math
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.arrays import Floats
from commonwatt.devices.base import Flows, Heater
from commonwatt.devices.circuits import Port, Role, ThermalDynamics
from commonwatt.devices.dynamics import Dynamics, SetPoint, StockPrices, Surroundings
from commonwatt.inputs.documents.schema import NonNegative, Number, Positive
from commonwatt.inputs.series import FromWeather, Plain, Power
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.inputs.time.timeline import Timeline
from commonwatt.milp.model import Model

_MOST_RISE_C = 100.0
"""In one step. No source does that; it only bounds the variables."""


class Room(Heater):
    """capacity * dT/dt = heat - cold + gains - loss * (T - outdoor), solved exactly over a step.

    It stays in its band if it can. If not, it has the fewest degree-hours outside it that the
    member's devices, its meter and its groups' limits allow, and the plan names those steps.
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
    uncertain: ClassVar = {"outdoor_c": "temperature", "gains_kw": "heat"}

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
        """Leaving the band is possible, and counts as discomfort."""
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
        """Of the air."""
        return stored_kwh / self.capacity_kwh_per_c

    def dynamics(self, timeline: Timeline) -> Dynamics[Any]:
        """Without a set point, a thermostat holds the nearer edge of its band."""
        return RoomDynamics(self, timeline)


class RoomDynamics(ThermalDynamics[Room]):
    """Its `level` is its heat capacity times its temperature."""

    reversible = True

    def __init__(self, device: Room, timeline: Timeline) -> None:
        super().__init__(device, timeline)
        self.state["level"] = device.initial_c * device.capacity_kwh_per_c
        self.kept, self.degrees_per_kw = device.response(self.horizon)

    @property
    def inside_c(self) -> float:
        """Its temperature now."""
        return self.stored_kwh / self.device.capacity_kwh_per_c

    def drift_c(self, step: int) -> float:
        """Its temperature after this step, if it got neither heat nor cold."""
        room = self.device
        from_outside_c = (1 - self.kept) * room.outdoor_c[step]
        from_gains_c = self.degrees_per_kw * room.gains_kw[step]
        return float(self.kept * self.inside_c + from_outside_c + from_gains_c)

    def port(self, step: int, set_point: SetPoint | None, cold: bool) -> Port:
        """It takes what it is told to or what its thermostat asks for, and never more."""
        room = self.device
        if set_point is None:
            drift_c = self.drift_c(step)
            target_c = min(max(drift_c, room.min_c[step]), room.max_c[step])
            heating_kw = float(target_c - drift_c) / self.degrees_per_kw
        else:
            heating_kw = -set_point.heat_kw
        if cold:
            taken_kw = min(max(-heating_kw, 0.0), room.cooling_kw)
        else:
            taken_kw = min(max(heating_kw, 0.0), math.inf if room.heat_kw is None else room.heat_kw)
        return Port(role=Role.USER, kw=-taken_kw, least_kw=-taken_kw)

    def run(self, step: int, set_point: SetPoint | None, house: Surroundings) -> None:
        """Warm or cool, and count any discomfort."""
        room = self.device
        inside_c = self.drift_c(step) - self.heat_kw * self.degrees_per_kw
        self.state["level"] = inside_c * room.capacity_kwh_per_c
        beyond_c = max(room.min_c[step] - inside_c, inside_c - room.max_c[step], 0.0)
        self.degree_hours = float(beyond_c) * self.hours

    def resumed(self, expected: Room, steps: range) -> Room:
        """At the temperature that it has."""
        return expected.model_copy(update={"initial_c": self.inside_c})

    def stock_value(self, prices: StockPrices) -> float:
        """Warmth is worth its heat while the room needs heating, and else costs its cooling."""
        room = self.device
        part = slice(prices.steps.start, prices.steps.stop)
        unheated_c = (room.outdoor_c + room.gains_kw / room.loss_kw_per_c)[part].mean()
        if unheated_c < room.min_c[part].mean():
            return self.stored_kwh * prices.heat
        needs_cooling = room.cooling_kw and unheated_c > room.max_c[part].mean()
        return -self.stored_kwh * prices.cold if needs_cooling else 0.0
