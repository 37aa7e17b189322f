"""Where a forecaster's past comes from: a simulation's world, or the log of a real meter."""

from typing import NamedTuple, Protocol

from commonwatt.forecasting.base import Past


class SeriesName(NamedTuple):
    """A series of one member, or of the community."""

    device: str | None
    """Its device's id. None stands for prices and the terms of sharing."""
    key: str


class History(Protocol):
    """What has been recorded of the series of one member, or of the community."""

    def is_certain(self, name: SeriesName) -> bool:
        """Whether the series follows from the clock alone, and so needs no forecast."""

    def past(self, name: SeriesName, step: int) -> Past:
        """A copy of all that is known of the series before this step."""

    def value(self, name: SeriesName, step: int) -> float:
        """Its value in the present step."""

    def published_until(self, name: SeriesName, step: int) -> int:
        """In this step, the first one whose value has not been published: as a rule, itself."""
