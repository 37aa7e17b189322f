"""Devices and tariffs as they are expected to be over the next steps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Generic, cast

import numpy as np
from pydantic import BaseModel

from commonwatt.devices.base import Device
from commonwatt.forecasting import create
from commonwatt.forecasting.base import Kind, Perfect, forecast_from
from commonwatt.forecasting.history import History, SeriesName
from commonwatt.inputs.series import Part, during


@dataclass(frozen=True)
class Forecasters:
    """Which forecaster each kind of series gets, by name."""

    names: Mapping[Kind, str]
    seed: int

    @staticmethod
    def named(name: str, *, prices: str | None = None, seed: int = 0) -> "Forecasters":
        """One for all series, or another for `prices`. Raises `InputError` if there is none."""
        names: dict[Kind, str] = {"load": name, "pv": name, "price": prices or name}
        for kind, chosen in names.items():
            create(chosen, kind, seed)
        return Forecasters(names, seed)


def uncertain_series(part: BaseModel) -> Iterator[tuple[SeriesName, Kind]]:
    """The series of a device or a tariff that may need a forecast, and of which kind."""
    if isinstance(part, Device):
        for key, kind in part.uncertain.items():
            yield SeriesName(part.id, key), cast(Kind, kind)
    else:
        for key in ("buy", "sell"):
            if getattr(part, key) is not None:
                yield SeriesName(None, key), "price"


class Outlook(Generic[Part]):
    """Forecasts the uncertain series of one device or tariff, and takes its others as given."""

    def __init__(self, part: Part, history: History, forecasters: Forecasters) -> None:
        self._part = part
        self._history = history
        self._forecasters = {}
        for name, kind in uncertain_series(part):
            forecaster = create(forecasters.names[kind], kind, forecasters.seed)
            if not (history.is_certain(name) or isinstance(forecaster, Perfect)):
                self._forecasters[name] = forecaster

    @property
    def lacks_history(self) -> bool:
        """Whether some forecast has nothing at all to start from."""
        return any(np.isnan(self._history.past(name, 0).values).all() for name in self._forecasters)

    def over(self, steps: range) -> Part:
        """The part over these steps, as far as can be told before the first of them."""
        forecasts = {
            name.key: forecast_from(forecaster, self._history.past(name, steps.start), len(steps))
            for name, forecaster in self._forecasters.items()
        }
        return during(self._part, steps, **forecasts)
