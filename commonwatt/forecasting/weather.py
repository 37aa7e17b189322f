"""What the learners read in a weather forecast."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from commonwatt.arrays import Floats
from commonwatt.forecasting.base import Kind, Past, WeatherForecast

_NEUTRAL_C = 18.0
"""Below it homes are heated, and above it cooled."""
_TYPICAL_DEGREES = 10.0
_FULL_SUN = 1000.0
_TWILIGHT = 20.0
"""In W/m². It is added to both sides of a ratio of irradiances, which is then 1 at night."""


class Expected(NamedTuple):
    """One series of a weather forecast, with its gaps filled."""

    days: Floats
    """The last 28 days, a row each."""
    ahead: Floats

    @staticmethod
    def of(series: Floats, past: Past, steps: int) -> "Expected":
        """A gap ahead takes the value of the last day."""
        now = len(past.values)
        days = Past(series[:now], past.horizon).days(28)
        ahead = series[now : now + steps]
        return Expected(days, np.where(np.isnan(ahead), np.resize(days[-1], steps), ahead))

    def changes(self) -> list[Floats]:
        """Against the same time of the last day, week and four weeks."""
        usual = (self.days[-1], self.days[-7:].mean(axis=0), self.days.mean(axis=0))
        column = np.arange(len(self.ahead)) % self.days.shape[1]
        return [self.ahead - each[column] for each in usual]

    def beyond(self, level: float, unit: float) -> "Expected":
        """By how many units it passes a level: downwards, if the unit is negative."""
        return Expected(*(np.maximum((part - level) / unit, 0) for part in self))


def learnable(past: Past, kind: Kind, least_steps: int) -> frozenset[str]:
    """The series of the forecast that bear on this kind, and have enough history to learn from."""
    if past.weather is None or kind == "price":  # a market does not follow one town's weather
        return frozenset()
    measured = np.isfinite(past.values)
    return frozenset(
        key
        for key in (("ghi",) if kind == "pv" else ("temperature_c", "ghi"))
        if (series := getattr(past.weather, key)) is not None
        and np.isfinite(series[: len(measured)][measured]).sum() >= least_steps
    )


def with_only(past: Past, keys: frozenset[str]) -> Past:
    """Without the other series of its weather forecast."""
    if past.weather is None:
        return past
    return replace(past, weather=WeatherForecast(**{k: getattr(past.weather, k) for k in keys}))


def changes(past: Past, steps: int, kind: Kind) -> list[Floats]:
    """How much colder, hotter and sunnier than lately each step is to be."""
    found: list[Floats] = []
    if past.weather is None:
        return found
    if past.weather.temperature_c is not None:
        air = Expected.of(past.weather.temperature_c, past, steps)
        found += air.beyond(_NEUTRAL_C, -_TYPICAL_DEGREES).changes()
        found += air.beyond(_NEUTRAL_C, _TYPICAL_DEGREES).changes()
    if past.weather.ghi is not None:
        sun = Expected.of(past.weather.ghi, past, steps)
        found += sun.beyond(0, _FULL_SUN).changes()
        if kind == "pv":  # its yield for each W/m² differs by the hour, with its tilt and shade
            usual_sun = sun.days[-14:].mean(axis=0).clip(min=0) + _TWILIGHT
            usual_yield = past.days(14).mean(axis=0) / usual_sun
            found.append(np.resize(usual_yield, steps) * (sun.ahead.clip(min=0) + _TWILIGHT))
    return found


def sky(ghi: Floats, past: Past, steps: int) -> list[Floats]:
    """The clearness an hour before each step, in it and an hour after it; and the irradiance."""
    sun = Expected.of(ghi, past, steps)
    day = past.steps_a_day
    hour = max(1, day // 24)
    clear = np.resize(sun.days[-14:].max(axis=0).clip(min=0), day + steps)
    clearness = (np.append(sun.days[-1], sun.ahead).clip(min=0) + _TWILIGHT) / (clear + _TWILIGHT)
    at = day + np.arange(steps)
    return [*(clearness.take(at + shift, mode="clip") for shift in (-hour, 0, hour)), sun.ahead]


def daily_temperatures(temperature_c: Floats, past: Past, steps: int) -> list[Floats]:
    """The highest, lowest and mean of the 24 hours that end with each step."""
    air = Expected.of(temperature_c, past, steps)
    windows = sliding_window_view(np.append(air.days[-1, 1:], air.ahead), past.steps_a_day)
    return [windows.max(axis=1), windows.min(axis=1), windows.mean(axis=1)]
