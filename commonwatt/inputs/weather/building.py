"""A building's need for heat or cold, by the simple hourly method (5R1C) of ISO 13790, annex C."""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.arrays import Floats
from commonwatt.inputs.documents.schema import NonNegative, Positive, Section, Share
from commonwatt.inputs.series import Plain
from commonwatt.inputs.time.clock import MINUTES_A_DAY
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.inputs.weather.site import Weather


class _Mass(NamedTuple):
    """A class of construction, per m² of floor."""

    area_m2: float
    capacity_j_per_k: float


_MASS = {
    "very_light": _Mass(2.5, 80e3),
    "light": _Mass(2.5, 110e3),
    "medium": _Mass(2.5, 165e3),
    "heavy": _Mass(3.0, 260e3),
    "very_heavy": _Mass(3.5, 370e3),
}
_SURFACE_PER_FLOOR = 4.5
_AIR_TO_SURFACE = 3.45  # W/m²K
_SURFACE_TO_MASS = 9.1  # W/m²K
_TRIAL_W = 1e3
_AIR_J_PER_M3_K = 1200.0
_WARM_UP_DAYS = 14


class Building(Section):
    """The power that keeps the air between two set points. The first day is repeated to warm up."""

    floor_m2: Positive
    """Conditioned floor area."""
    need: Literal["heating", "cooling"] = "heating"
    """Which of the two demands this series is."""
    heating_c: Plain = Field(20.0, validate_default=True)
    """The air is heated to this."""
    cooling_c: Plain = Field(26.0, validate_default=True)
    """The air is cooled to this."""
    wall_m2: Positive
    """Walls, roof and floor towards the outside."""
    wall_u: Positive
    """Their mean U-value, in W/m²K."""
    window_m2: NonNegative
    """Spread evenly over the four sides."""
    window_u: Positive
    """In W/m²K."""
    window_g: Share = 0.5
    """The share of the sun that gets in, after frames and shading."""
    air_changes: Positive = 0.5
    """In an hour."""
    height_m: Annotated[Positive, Field(le=100)] = 2.7
    """Of the rooms."""
    gains_w_per_m2: NonNegative = 3.0
    """From people and appliances."""
    mass: Literal["very_light", "light", "medium", "heavy", "very_heavy"] = "medium"
    """The standard's class of construction."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.heating_c > self.cooling_c).any():
            raise ValueError("heating_c is above cooling_c")
        most_w_per_k = _SURFACE_TO_MASS * _MASS[self.mass].area_m2 * self.floor_m2
        if self.wall_m2 * self.wall_u >= most_w_per_k:
            raise ValueError("wall_m2 * wall_u is too large for this floor_m2; check their units")
        return self

    def values(self, horizon: Horizon, weather: Weather) -> Floats:
        """The heat or the cold that it needs in each step, in kW."""
        outdoor_c = weather.outdoor_c()
        sun_w = np.zeros(horizon.steps)
        if weather.ghi is not None and self.window_m2 * self.window_g:
            sides = [weather.on_plane(horizon, 90, azimuth) for azimuth in (0, 90, 180, 270)]
            sun_w = np.mean(sides, axis=0) * self.window_m2 * self.window_g
        first_day = range(min(horizon.steps, MINUTES_A_DAY // horizon.step_minutes))
        network = _Network(self, seconds=60.0 * horizon.step_minutes)
        mass_c = self.heating_c[0]
        heat_w = []
        for t in [*first_day] * _WARM_UP_DAYS + [*range(horizon.steps)]:
            # The air's temperature is linear in the heat, so two trials give the heat it needs.
            free_c = network.step(mass_c, outdoor_c[t], sun_w[t], heat_w=0.0).air_c
            heated_c = network.step(mass_c, outdoor_c[t], sun_w[t], heat_w=_TRIAL_W).air_c
            c_per_watt = heated_c / _TRIAL_W - free_c / _TRIAL_W
            target_c = min(max(free_c, self.heating_c[t]), self.cooling_c[t])
            needed_w = (target_c - free_c) / c_per_watt
            mass_c = network.step(mass_c, outdoor_c[t], sun_w[t], heat_w=needed_w).mass_c
            heat_w.append(needed_w)
        sign = 1 if self.need == "heating" else -1
        return np.array([max(sign * watts / 1000, 0.0) for watts in heat_w[-horizon.steps :]])


class _Temperatures(NamedTuple):
    air_c: float
    """During a step."""
    mass_c: float
    """After it."""


class _Network:
    """Five conductances in W/K and one capacity, named as in the standard."""

    def __init__(self, building: Building, seconds: float) -> None:
        floor = building.floor_m2
        mass = _MASS[building.mass]
        surface = _SURFACE_PER_FLOOR * floor
        self.h_ve = _AIR_J_PER_M3_K * building.air_changes * floor * building.height_m / 3600
        self.h_w = building.window_m2 * building.window_u
        self.h_is = _AIR_TO_SURFACE * surface
        self.h_ms = _SURFACE_TO_MASS * mass.area_m2 * floor
        self.h_em = 1 / (1 / (building.wall_m2 * building.wall_u) - 1 / self.h_ms)
        self.h_1 = 1 / (1 / self.h_ve + 1 / self.h_is)
        self.h_2 = self.h_1 + self.h_w
        self.h_3 = 1 / (1 / self.h_2 + 1 / self.h_ms)
        self.inertia = mass.capacity_j_per_k * floor / seconds
        self.gains_w = building.gains_w_per_m2 * floor
        self.to_mass = mass.area_m2 * floor / surface
        self.to_surface = 1 - self.to_mass - self.h_w / (_SURFACE_TO_MASS * surface)

    def step(self, mass_c: float, out_c: float, sun_w: float, heat_w: float) -> _Temperatures:
        """One step from a mass at `mass_c`, by the Crank-Nicolson scheme."""
        air_w = self.gains_w / 2 + heat_w
        radiant_w = self.gains_w / 2 + sun_w
        driving = (
            self.to_surface * radiant_w + self.h_w * out_c + self.h_1 * (out_c + air_w / self.h_ve)
        )
        total_w = self.to_mass * radiant_w + self.h_em * out_c + self.h_3 * driving / self.h_2
        half = (self.h_3 + self.h_em) / 2
        after_c = (mass_c * (self.inertia - half) + total_w) / (self.inertia + half)
        surface_c = (self.h_ms * (mass_c + after_c) / 2 + driving) / (self.h_ms + self.h_2)
        air_c = (self.h_is * surface_c + self.h_ve * out_c + air_w) / (self.h_is + self.h_ve)
        return _Temperatures(air_c=air_c, mass_c=after_c)
