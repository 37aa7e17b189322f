"""Devices and tariffs as they are expected to be over the next steps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Generic

import numpy as np
from pydantic import BaseModel

from commonwatt.arrays import Floats
from commonwatt.devices.base import Device
from commonwatt.forecasting import create, weather_warnings
from commonwatt.forecasting.base import Forecaster, Kind, Perfect, forecast_from
from commonwatt.forecasting.history import History, SeriesName
from commonwatt.inputs.series import Part, during

KINDS: Mapping[str, Kind] = {
    "load": "load",
    "pv": "pv",
    "price": "price",
    "heat": "heat",
    "solar_heat": "pv",
    "temperature": "temperature",
    "efficiency": "rate",
    "zonal_price": "price",
    "terms": "rate",
}
"""What a forecaster is told of each topic of series."""
_NEVER_ZERO = ("temperature", "rate")
"""Kinds for which zero is no guess to plan with. Without history, their first value is read."""
_TOPICS_OF_PRICES = {
    "buy": "price",
    "sell": "price",
    "zonal_price": "zonal_price",
    "fee_per_kwh": "terms",
    "incentive_per_kwh": "terms",
    "intensity_g_per_kwh": "terms",
}


@dataclass(frozen=True)
class Forecasters:
    """Which forecaster each topic of series gets, by name."""

    names: Mapping[str, str]
    seed: int
    sees_present: bool
    """Whether the present step is measured, so that forecasts begin after it."""

    @staticmethod
    def named(
        name: str,
        *,
        prices: str | None = None,
        heat: str | None = None,
        seed: int = 0,
        sees_present: bool = False,
    ) -> "Forecasters":
        """One for all series, or others for `prices` and `heat`. Raises `InputError` for none.

        Who does not see the present takes heat, weather and the terms of sharing as known.
        """
        heat = heat or (name if sees_present else "perfect")
        terms = (prices or name) if sees_present else "perfect"
        names = {"load": name, "pv": name, "price": prices or name}
        names |= dict.fromkeys(("heat", "solar_heat", "temperature", "efficiency"), heat)
        names |= dict.fromkeys(("zonal_price", "terms"), terms)
        for topic, chosen in names.items():
            create(chosen, KINDS[topic], seed)
        return Forecasters(names, seed, sees_present)

    def weather_warnings(self) -> list[str]:
        """Of those that ignore a weather forecast. Prices and the terms of sharing need none."""
        names = [
            name for topic, name in self.names.items() if topic not in _TOPICS_OF_PRICES.values()
        ]
        return weather_warnings([name for name in names if name != "perfect"] or names)

    @property
    def without_history(self) -> str:
        """The warning that says what becomes of a series that has no history."""
        text = "some series have no history, so their first "
        if self.sees_present:
            return text + "forecast repeats the present value"
        if self.names["temperature"] == "perfect":
            return text + "day is forecast as zero"
        return text + "day is forecast as zero, or for a temperature or COP as its first value"


def uncertain_series(part: BaseModel) -> Iterator[tuple[SeriesName, str]]:
    """The series of a device or of some prices that may need a forecast, each with its topic."""
    device = part.id if isinstance(part, Device) else None
    topics = part.uncertain if isinstance(part, Device) else _TOPICS_OF_PRICES
    for key, topic in topics.items():
        if getattr(part, key, None) is not None:
            yield SeriesName(device, key), topic


class Outlook(Generic[Part]):
    """Forecasts the uncertain series of one device or tariff, and takes its others as given."""

    def __init__(self, part: Part, history: History, forecasters: Forecasters) -> None:
        self._part = part
        self._history = history
        self._steps_measured = int(forecasters.sees_present)
        self._forecasters: dict[SeriesName, Forecaster] = {}
        for name, topic in uncertain_series(part):
            if not history.is_certain(name):
                forecaster = create(forecasters.names[topic], KINDS[topic], forecasters.seed)
                if not isinstance(forecaster, Perfect):
                    self._forecasters[name] = forecaster
        unknown = {name.key: np.zeros_like(getattr(part, name.key)) for name in self._forecasters}
        self.measured = part.model_copy(update=unknown)
        """The part with only those values of its uncertain series that `measure` has read."""

    @property
    def lacks_history(self) -> bool:
        """Whether some forecast has nothing at all to start from."""
        return any(self._is_blank(name) for name in self._forecasters)

    def _is_blank(self, name: SeriesName) -> bool:
        """Whether in the first step nothing of the series has been recorded or published."""
        past = self._history.past(name, self._history.published_until(name, 0))
        return bool(np.isnan(past.values).all())

    def measure(self, step: int) -> None:
        """Read the present step's values."""
        for name in self._forecasters:
            getattr(self.measured, name.key)[step] = self._history.value(name, step)

    def over(self, steps: range) -> Part:
        """The part over these steps, as far as can be told in the first of them."""
        expected = {}
        for name, forecaster in self._forecasters.items():
            measured = self._steps_measured
            if steps.start == 0 and forecaster.kind in _NEVER_ZERO and self._is_blank(name):
                measured = 1
            if measured and len(steps) == 1:
                expected[name.key] = np.array([self._history.value(name, steps.start)])
                continue
            known_until = self._history.published_until(name, steps.start)
            known_until = min(max(known_until, steps.start + measured), steps.stop)
            past = self._history.past(name, known_until)
            values = past.values[len(past.values) - (known_until - steps.start) :]
            if known_until < steps.stop:
                values = np.append(
                    values, forecast_from(forecaster, past, steps.stop - known_until)
                )
            expected[name.key] = values
        return during(self._part, steps, **expected)

    def errors(self, key: str, steps: range, days: int) -> Floats | None:
        """Scenarios of a forecast's error, a row of steps for each; None if it has none."""
        for name in self._forecasters:
            if name.key == key:
                errors = self._history.past(name, steps.start).deviations(days, len(steps))
                errors[:, : self._steps_measured] = 0.0
                return errors
        return None
