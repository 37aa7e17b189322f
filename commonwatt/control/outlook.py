"""A device or a tariff as it is expected to be over the next steps."""

from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import BaseModel

from commonwatt.forecasting import create
from commonwatt.forecasting.base import predict
from commonwatt.simulation.world import World, pairs_of

Part = TypeVar("Part", bound=BaseModel)


def during(part: Part, first: int, steps: int, **changes: Any) -> Part:
    """The same with each series cut to these steps."""
    cut = {k: v[first : first + steps] for k, v in vars(part).items() if isinstance(v, np.ndarray)}
    return part.model_copy(update=cut | changes)


class Outlook(Generic[Part]):
    """Loads, generation and prices are forecast. Heat demand and weather are taken as known."""

    def __init__(
        self, world: World, now: Part, earlier: Part, names: dict[str, str], seed: int
    ) -> None:
        self._world, self._part = world, now
        self._series = {
            key: (create(names[kind], kind, seed), np.append(old, new))
            for kind, key, new, old in pairs_of(now, earlier)
            if not world.is_certain(new)
        }
        self.blind = any(
            names[forecaster.kind] != "perfect" and np.isnan(values[: world.before]).all()
            for forecaster, values in self._series.values()
        )
        """Whether a forecast has no history at all to start from."""

    def ahead(self, first: int, steps: int) -> Part:
        world = self._world
        guesses = {
            key: predict(forecaster, values, world.calendar, world.before + first, steps)
            for key, (forecaster, values) in self._series.items()
        }
        return during(self._part, first, steps, **guesses)
