"""The record of a run: its rounds, its traffic, and where its time went."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

from commonwatt import tolerances
from commonwatt.coordinator.state import Round
from commonwatt.runtime.links import Traffic


@dataclass(frozen=True)
class Progress:
    """One round. Costs and bounds that do not exist yet are None."""

    round: int
    phase: str
    cost: float | None
    """Of this round's offers, which in a price phase are not yet a real plan."""
    lower_bound: float | None
    seconds: float
    """Since the run began."""
    messages: int
    bytes: int
    best_cost: float | None
    """Of the best real plan so far."""

    @property
    def gap(self) -> float | None:
        """Of the best real plan, or of this round's offers while the prices are being found."""
        cost = self.cost if self.phase == "price" or self.best_cost is None else self.best_cost
        if cost is None or self.lower_bound is None:
            return None
        return tolerances.relative_gap(cost, self.lower_bound)


def finite(value: float) -> float | None:
    """The value, or None if it is infinite or NaN, which JSON cannot hold."""
    return float(value) if abs(value) < float("inf") else None


class RunLog:
    """Collects the rounds of a run, and passes each to a listener as it ends."""

    def __init__(self, began: float, listener: Callable[[Progress], None] | None) -> None:
        self.began = began
        self._listener = listener
        self.traffic = Traffic()
        self.rounds: list[Progress] = []
        self.phase_seconds: dict[str, float] = defaultdict(float)
        self._marked = began
        self._counted = Traffic()
        """The traffic up to the end of the last round."""

    def mark(self, phase: str) -> None:
        """The time since the last mark was spent on this phase."""
        now = time.time()
        self.phase_seconds[phase] += now - self._marked
        self._marked = now

    def record(self, ended: Round) -> None:
        """Add a round, with the time and the traffic since the one before."""
        self.mark(ended.phase)
        before = self._counted
        self._counted = replace(self.traffic)
        progress = Progress(
            round=len(self.rounds) + 1,
            phase=ended.phase,
            cost=finite(ended.cost),
            lower_bound=finite(ended.lower_bound),
            seconds=self._marked - self.began,
            messages=self.traffic.messages - before.messages,
            bytes=self.traffic.bytes - before.bytes,
            best_cost=finite(ended.best_cost),
        )
        self.rounds.append(progress)
        if self._listener is not None:
            self._listener(progress)
