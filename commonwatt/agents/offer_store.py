"""The schedules behind an agent's offers. Only the offers ever leave the agent."""

from collections.abc import Iterable, Sequence

import numpy as np

from commonwatt.arrays import Floats, Ints

Recipe = dict[str, Floats]
"""Each member's weight on each answer."""


class OfferStore:
    """Answers by name. A mix is kept as weights on answers, so rounding can fall back on them."""

    def __init__(self, owner: Ints, members: int) -> None:
        self._owner, self._members = owner, members
        self._answers: dict[str, Floats] = {}
        self._mixes: dict[str, Recipe] = {}

    def add(self, name: str, solution: Floats) -> None:
        self._answers[name] = solution

    def mix(self, name: str, sources: Sequence[str], weights: Floats) -> None:
        recipe: Recipe = {}
        for source, column in zip(sources, weights.T, strict=True):
            if column.any():
                for answer, share in self._recipe(source).items():
                    recipe[answer] = recipe.get(answer, 0.0) + column * share
        self._mixes[name] = recipe

    def __getitem__(self, name: str) -> Floats:
        if name in self._answers:
            return self._answers[name]
        total = np.zeros(len(self._owner))
        for answer, share in self._mixes[name].items():
            total += share[self._owner] * self._answers[answer]
        return total

    def drawn(self, name: str, chances: Floats) -> Floats:
        """For each member one answer of the mix, picked by its weight and a number in [0, 1)."""
        result, below = self[name].copy(), np.zeros(self._members)
        for answer, share in self._recipe(name).items():
            picked = ((below <= chances) & (share > 0))[self._owner]
            result[picked] = self._answers[answer][picked]
            below = below + share
        return result

    def keep_only(self, names: Iterable[str]) -> None:
        self._mixes = {name: self._recipe(name) for name in names}
        needed = {answer for recipe in self._mixes.values() for answer in recipe}
        self._answers = {name: self._answers[name] for name in needed}

    def _recipe(self, name: str) -> Recipe:
        return self._mixes.get(name) or {name: np.ones(self._members)}
