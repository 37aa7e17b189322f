"""What a forecaster is given, and the two that need no learning."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.inputs.time.clock import MINUTES_A_DAY
from commonwatt.inputs.time.horizon import Horizon

Kind = Literal["load", "pv", "price", "heat", "temperature", "rate"]
"""A rate is a COP, a fee, an incentive or the grid's CO2 intensity."""


@dataclass(frozen=True)
class WeatherForecast:
    """What a forecast issued ahead said for each step, with NaN in its gaps."""

    temperature_c: Floats | None = None
    ghi: Floats | None = None
    """Global irradiance on the horizontal, in W/m²."""

    def until(self, step: int) -> "WeatherForecast":
        """A copy that ends before this step."""
        return WeatherForecast(
            temperature_c=None if self.temperature_c is None else self.temperature_c[:step].copy(),
            ghi=None if self.ghi is None else self.ghi[:step].copy(),
        )


@dataclass(frozen=True)
class Past:
    """A series up to now, with NaN in its gaps."""

    values: Floats
    horizon: Horizon
    """Begins with the first value, and reaches beyond the last as a calendar."""
    weather: WeatherForecast | None = None
    """Begins with the first value. For a forecaster, it ends with the last step asked for."""

    @property
    def steps_a_day(self) -> int:
        """In 24 hours."""
        return round(MINUTES_A_DAY / self.horizon.step_minutes)

    def until(self, step: int) -> "Past":
        """As it was at an earlier step. The weather forecast stays whole."""
        return Past(self.values[:step], self.horizon, self.weather)

    def days(self, count: int) -> Floats:
        """The last days, a row each, ending now. A gap takes the value of the day before it."""
        size = count * self.steps_a_day
        table = self.values[-size:]
        if len(table) == size and not np.isnan(table.sum()):
            return table.reshape(count, -1)
        table = np.append(np.full(size - len(table), np.nan), table).reshape(count, -1)
        known = ~np.isnan(table)
        if not known.any():
            older = self.values[~np.isnan(self.values)]
            return np.full(table.shape, older[-size:].mean() if len(older) else 0.0)
        latest = np.maximum.accumulate(np.where(known, np.arange(count)[:, None], 0))
        table = table[np.maximum(latest, known.argmax(axis=0)), np.arange(table.shape[1])]
        if (never_known := np.isnan(table[0])).any():
            table[:, never_known] = np.nanmean(table)
        return np.asarray(table)

    def deviations(self, count: int, steps: int) -> Floats:
        """For each of the last days, how the steps from this time on differed from their mean.

        Each row runs on into the next day's. Days that are mostly unknown repeat the others.
        """
        day = self.steps_a_day
        recent = self.values[-count * day :]
        table = self.days(count)
        if len(recent) == table.size and np.isfinite(recent.sum()):
            table = table - table.mean(axis=0)
        else:
            has_value = np.append(np.zeros(table.size - len(recent), bool), np.isfinite(recent))
            is_known = has_value.reshape(count, day).mean(axis=1) > 0.5
            if not is_known.any():
                return np.zeros((count, steps))
            known = np.flatnonzero(is_known)
            table = table - table[known].mean(axis=0)
            table = table[np.where(is_known, np.arange(count), np.resize(known, count))]
        return np.asarray(
            table.take(day * np.arange(count)[:, None] + np.arange(steps), mode="wrap")
        )

    def calendar(self, steps: int) -> tuple[Floats, Ints]:
        """The local hour and the weekday of each of the next steps."""
        clock = self.horizon.clock[len(self.values) :][:steps]
        return clock % MINUTES_A_DAY / 60, (clock // MINUTES_A_DAY + self.horizon.weekday(0)) % 7


class Forecaster(ABC):
    """One for each series. What it returns must depend on `past` alone, and not on earlier calls,
    or a resumed simulation would differ from an unbroken one."""

    reads_weather: ClassVar[bool] = False
    """Whether it uses `past.weather`. If not, a weather forecast draws a warning."""

    def __init__(self, kind: Kind, seed: int) -> None:
        self.kind, self.seed = kind, seed

    @abstractmethod
    def forecast(self, past: Past, steps: int) -> Floats:
        """The next values."""


class Persistence(Forecaster):
    """The last day again."""

    def forecast(self, past: Past, steps: int) -> Floats:
        """A gap in it takes the value of the day before."""
        return np.resize(past.days(7)[-1], steps)


class Perfect(Persistence):
    """Stands for the true future, which is handed out in its place."""


def predict(
    forecaster: Forecaster,
    series: Floats,
    horizon: Horizon,
    now: int,
    steps: int,
    *,
    weather: WeatherForecast | None = None,
) -> Floats:
    """What would have been forecast at step `now` of a series that is known in whole."""
    if isinstance(forecaster, Perfect):
        return series[now : now + steps]
    return forecast_from(forecaster, Past(series[:now].copy(), horizon, weather), steps)


def forecast_from(forecaster: Forecaster, past: Past, steps: int) -> Floats:
    """The forecaster's answer, checked, and cleared of what its kind of series cannot be."""
    if past.weather is not None:
        past = replace(past, weather=past.weather.until(len(past.values) + steps))
    values = np.asarray(forecaster.forecast(past, steps), float)
    if values.shape != (steps,) or not np.isfinite(values).all():
        raise ValueError(f"{type(forecaster).__name__} should return {steps} finite numbers")
    if forecaster.kind == "pv":  # where the last two weeks had no sun, a learner's ripple is none
        return np.where(np.resize(past.days(14).any(axis=0), steps), values.clip(min=0), 0.0)
    if forecaster.kind in ("load", "heat"):
        if values.min(initial=0.0) >= 0:
            return values.copy()
        return np.asarray(values.clip(min=min(0.0, past.days(14).min())))
    if forecaster.kind == "rate":
        recent = past.days(14)
        return np.asarray(values.clip(recent.min(), recent.max()))
    return values
