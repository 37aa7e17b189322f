"""Forecasters behind one interface. A forecaster is handed the past and nothing else."""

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
