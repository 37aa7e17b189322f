"""A building's need for heat or cold, by the simple hourly method (5R1C) of ISO 13790, annex C."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.arrays import Floats
from commonwatt.inputs.documents.schema import NonNegative, Positive, Section, Share
from commonwatt.inputs.series import Plain
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.inputs.weather.site import Weather

_MASS = {  # effective area and J/K, each per m² of floor
    "very_light": (2.5, 80e3),
    "light": (2.5, 110e3),
    "medium": (2.5, 165e3),
    "heavy": (3.0, 260e3),
    "very_heavy": (3.5, 370e3),
}
_SURFACE_PER_FLOOR, _AIR_TO_SURFACE, _SURFACE_TO_MASS = 4.5, 3.45, 9.1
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
        if self.wall_m2 * self.wall_u >= _SURFACE_TO_MASS * _MASS[self.mass][0] * self.floor_m2:
            raise ValueError("wall_m2 * wall_u is too large for this floor_m2; check their units")
        return self

    def values(self, horizon: Horizon, weather: Weather) -> Floats:
        outdoors = weather.outdoor_c()
        sun_w = np.zeros(horizon.steps)
        if weather.ghi is not None and self.window_m2 * self.window_g:
            sides = [weather.on_plane(horizon, 90, azimuth) for azimuth in (0, 90, 180, 270)]
            sun_w = np.mean(sides, axis=0) * self.window_m2 * self.window_g
        day = min(horizon.steps, 1440 // horizon.step_minutes)
        network, mass_c, needed = _Network(self, 60.0 * horizon.step_minutes), self.heating_c[0], []
        for t in [*range(day)] * _WARM_UP_DAYS + [*range(horizon.steps)]:
            free_c, _ = network.step(mass_c, outdoors[t], sun_w[t], 0.0)
            per_watt = network.step(mass_c, outdoors[t], sun_w[t], 1e3)[0] / 1e3 - free_c / 1e3
            needed.append(
                (min(max(free_c, self.heating_c[t]), self.cooling_c[t]) - free_c) / per_watt
            )
            _, mass_c = network.step(mass_c, outdoors[t], sun_w[t], needed[-1])
        sign = 1 if self.need == "heating" else -1
        return np.array([max(sign * watts / 1000, 0.0) for watts in needed[-horizon.steps :]])


class _Network:
    """Five conductances in W/K and one capacity, named as in the standard."""

    def __init__(self, building: Building, seconds: float) -> None:
        floor, (area, capacity) = building.floor_m2, _MASS[building.mass]
        surface = _SURFACE_PER_FLOOR * floor
        self.h_ve = _AIR_J_PER_M3_K * building.air_changes * floor * building.height_m / 3600
        self.h_w, self.h_is = building.window_m2 * building.window_u, _AIR_TO_SURFACE * surface
        self.h_ms = _SURFACE_TO_MASS * area * floor
        self.h_em = 1 / (1 / (building.wall_m2 * building.wall_u) - 1 / self.h_ms)
        self.h_1 = 1 / (1 / self.h_ve + 1 / self.h_is)
        self.h_2 = self.h_1 + self.h_w
        self.h_3 = 1 / (1 / self.h_2 + 1 / self.h_ms)
        self.inertia, self.gains_w = capacity * floor / seconds, building.gains_w_per_m2 * floor
        self.to_mass = area * floor / surface
        self.to_surface = 1 - self.to_mass - self.h_w / (_SURFACE_TO_MASS * surface)

    def step(self, mass_c: float, out_c: float, sun_w: float, heat_w: float) -> tuple[float, float]:
        """The air's temperature during a step, and the mass's after it."""
        air_w, radiant_w = self.gains_w / 2 + heat_w, self.gains_w / 2 + sun_w
        driving = (
            self.to_surface * radiant_w + self.h_w * out_c + self.h_1 * (out_c + air_w / self.h_ve)
        )
        total_w = self.to_mass * radiant_w + self.h_em * out_c + self.h_3 * driving / self.h_2
        half = (self.h_3 + self.h_em) / 2
        after_c = (mass_c * (self.inertia - half) + total_w) / (self.inertia + half)
        surface_c = (self.h_ms * (mass_c + after_c) / 2 + driving) / (self.h_ms + self.h_2)
        return (self.h_is * surface_c + self.h_ve * out_c + air_w) / (
            self.h_is + self.h_ve
        ), after_c
