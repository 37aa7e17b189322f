"""Forecasters behind one interface. A forecaster is handed the past and nothing else."""

from collections.abc import Iterable

from commonwatt import plugins
from commonwatt.errors import InputError
from commonwatt.forecasting.base import Forecaster, Kind, Past, Perfect, Persistence
from commonwatt.forecasting.growing import GrowingRbf
from commonwatt.forecasting.learners import Boosting, KernelElm, Mlp, Ridge

__all__ = ["Forecaster", "Past"]

DEFAULT = "ridge"
FORECASTERS: dict[str, type[Forecaster]] = {
    "perfect": Perfect,
    "persistence": Persistence,
    "ridge": Ridge,
    "mlp": Mlp,
    "elm": KernelElm,
    "rbf": GrowingRbf,
    "boosting": Boosting,
}


def create(name: str, kind: Kind, seed: int) -> Forecaster:
    """A new forecaster for one series. Raises `InputError` if there is none of that name."""
    try:
        found: type[Forecaster] = plugins.find(
            name, FORECASTERS, "commonwatt.forecasters", Forecaster
        )
    except ValueError as error:
        raise InputError(f"forecaster {error}") from None
    return found(kind, seed)


def weather_warnings(names: Iterable[str]) -> list[str]:
    """One for each of these forecasters that has no use for a weather forecast."""
    return [
        f"simulation, weather_forecast: is ignored by the forecaster '{name}'"
        for name in dict.fromkeys(names)
        if not create(name, "load", 0).reads_weather
    ]
