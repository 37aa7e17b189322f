"""The schedules behind an agent's offers. Only the offers ever leave the agent."""

from collections.abc import Iterable, Sequence

import numpy as np

from commonwatt.arrays import Floats, Ints

Weights = dict[str, Floats]
"""Each member's weight on each answer."""


class OfferStore:
    """Answers by name. A mix is kept as weights on answers, so rounding can fall back on them."""

    def __init__(self, owner: Ints, members: int) -> None:
        self._owner = owner
        self._members = members
        self._answers: dict[str, Floats] = {}
        self._mixes: dict[str, Weights] = {}

    def add(self, name: str, solution: Floats) -> None:
        """Keep the solution behind the offer of this name."""
        self._answers[name] = solution

    def mix(self, name: str, sources: Sequence[str], weights: Floats) -> None:
        """Keep a mix of earlier offers. `weights` has a row for each member."""
        shares: Weights = {}
        for source, column in zip(sources, weights.T, strict=True):
            if column.any():
                for answer, share in self._weights_of(source).items():
                    shares[answer] = shares.get(answer, 0.0) + column * share
        self._mixes[name] = shares

    def __getitem__(self, name: str) -> Floats:
        if name in self._answers:
            return self._answers[name]
        total = np.zeros(len(self._owner))
        for answer, share in self._mixes[name].items():
            total += share[self._owner] * self._answers[answer]
        return total

    def drawn(self, name: str, draws: Floats) -> Floats:
        """For each member one answer of the mix, picked by its weight and a number in [0, 1)."""
        result = self[name].copy()
        below = np.zeros(self._members)
        for answer, share in self._weights_of(name).items():
            picked = ((below <= draws) & (share > 0))[self._owner]
            result[picked] = self._answers[answer][picked]
            below = below + share
        return result

    def keep_only(self, names: Iterable[str]) -> None:
        """Forget all offers but these, and the answers of which they are mixed."""
        self._mixes = {name: self._weights_of(name) for name in names}
        needed = {answer for shares in self._mixes.values() for answer in shares}
        self._answers = {name: self._answers[name] for name in needed}

    def _weights_of(self, name: str) -> Weights:
        return self._mixes.get(name) or {name: np.ones(self._members)}
