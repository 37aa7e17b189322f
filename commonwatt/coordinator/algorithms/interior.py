"""The proximal master as a quadratic programme, and an interior-point method that fits its shape.

    maximise    sum of worth - edges @ x - (x - centre) @ stiffness @ (x - centre) / 2
    subject to  worth[child] <= cost + slope @ x    for each offer
                0 <= x <= most,  shared @ x <= 1

The multipliers of the offers' rows are the weights of a mix. Each child's worth is eliminated, so
a Newton step solves one dense system with a row for each price. The steps are Mehrotra's (1992)
predictor and corrector.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats, Ints

_MOST_STEPS = 40
_TO_BOUNDARY = 0.99
_INSIDE = 0.02
"""How far from its bounds a price starts, as a share of its range."""


@dataclass(frozen=True)
class Programme:
    """The offers are sorted by child, and each child has one at least."""

    child: Ints
    costs: Floats
    slopes: Floats
    edges: Floats
    most: Floats
    shared: Floats
    centre: Floats
    stiffness: Floats


class Optimum(NamedTuple):
    """A point inside all constraints, and near the optimum."""

    x: Floats
    weights: Floats


def solve(programme: Programme, *, doubt: float, accuracy: float) -> Optimum:
    """`doubt` guesses how far the centre is from optimal. It and `accuracy` are in money."""
    path = _Path(programme, doubt)
    for _ in range(_MOST_STEPS):
        if path.error <= accuracy or not path.advance():
            break
    return path.optimum


class _Direction(NamedTuple):
    x: Floats
    slacks: Floats
    multipliers: Floats


class _Path:
    """Slacks and multipliers are listed for the offers first, and then for the limits on `x`."""

    def __init__(self, programme: Programme, doubt: float) -> None:
        self._programme = programme
        child = programme.child
        self._offers = len(child)
        self._firsts = np.flatnonzero(np.diff(child, prepend=-1))
        x = np.clip(programme.centre, _INSIDE * programme.most, (1 - _INSIDE) * programme.most)
        if len(programme.shared):
            x = x / np.maximum((programme.shared @ x / (1 - _INSIDE)) @ (programme.shared > 0), 1)
        self._x = x
        self._scratch = np.empty_like(programme.slopes)
        values = programme.costs + programme.slopes @ x
        regrets = values - np.minimum.reduceat(values, self._firsts)[child]
        regrets += doubt / len(self._firsts)
        weights = 1 / regrets
        weights /= self._by_child(weights)[child]
        room = np.concatenate([x, programme.most - x, 1 - programme.shared @ x])
        multipliers = np.mean(weights * regrets) / room
        pull = self._pull(weights)
        multipliers[: 2 * len(x)] += np.maximum(np.concatenate([-pull, pull]), 0)
        self._slacks = np.concatenate([regrets, room])
        self._multipliers = np.concatenate([weights, multipliers])

    @property
    def optimum(self) -> Optimum:
        return Optimum(self._x, self._multipliers[: self._offers])

    @property
    def error(self) -> float:
        unbalanced = np.abs(self._residual()) @ self._programme.most
        return float(self._slacks @ self._multipliers + unbalanced)

    def advance(self) -> bool:
        """One step towards the optimum. Returns False if rounding errors allow none."""
        programme = self._programme
        child = programme.child
        offers = self._offers
        slacks = self._slacks
        multipliers = self._multipliers
        ratios = multipliers / slacks
        totals = self._by_child(ratios[:offers])
        slopes = programme.slopes
        means = self._by_child(np.multiply(slopes, ratios[:offers, None], out=self._scratch))
        means /= totals[:, None]
        matrix = self._curvature(ratios, means * np.sqrt(totals[:, None]))
        residual = self._residual()

        def towards(products: Floats) -> _Direction:
            """Newton's step to where each slack times its multiplier is as given."""
            wanted = products / slacks - multipliers
            surplus = self._by_child(wanted[:offers])
            force = residual + wanted[:offers] @ slopes - surplus @ means + self._push(wanted)
            x = np.linalg.solve(matrix, force)
            regrets = slopes @ x + (surplus / totals - means @ x)[child]
            change = np.concatenate([regrets, x, -x, -programme.shared @ x])
            return _Direction(x, change, wanted - ratios * change)

        try:
            trial = towards(np.zeros_like(slacks))
            length = self._longest(trial)
            now = slacks @ multipliers
            then = (slacks + length * trial.slacks) @ (multipliers + length * trial.multipliers)
            aim = (then / now) ** 3 * now / len(slacks)
            step = towards(aim - length * trial.slacks * trial.multipliers)
        except np.linalg.LinAlgError:
            return False
        if not np.isfinite(step.multipliers).all():
            return False
        length = _TO_BOUNDARY * self._longest(step)
        self._x = self._x + length * step.x
        self._slacks = slacks + length * step.slacks
        self._multipliers = multipliers + length * step.multipliers
        return True

    def _curvature(self, ratios: Floats, scaled_means: Floats) -> Floats:
        """Newton's matrix: the spread of each child's slopes, the stiffness, and the limits."""
        programme = self._programme
        roots = np.sqrt(ratios[: self._offers, None])
        scaled = np.multiply(programme.slopes, roots, out=self._scratch)
        matrix = scaled.T @ scaled - scaled_means.T @ scaled_means + programme.stiffness
        low, high, shared = self._limits(ratios)
        matrix[np.diag_indices_from(matrix)] += low + high
        if len(shared):
            matrix += (programme.shared.T * shared) @ programme.shared
        return np.asarray(matrix)

    def _longest(self, step: _Direction) -> float:
        shrinking = min(
            (step.slacks / self._slacks).min(), (step.multipliers / self._multipliers).min()
        )
        return 1 / max(-float(shrinking), 1.0)

    def _by_child(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._firsts)

    def _limits(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The entries of the lower bounds, the upper bounds and the shared limits."""
        limits = values[self._offers :]
        prices = len(self._x)
        return limits[:prices], limits[prices : 2 * prices], limits[2 * prices :]

    def _pull(self, weights: Floats) -> Floats:
        """The objective's gradient, if the children mix their offers by these weights."""
        programme = self._programme
        spring = programme.stiffness @ (self._x - programme.centre)
        return np.asarray(weights @ programme.slopes - programme.edges - spring)

    def _push(self, multipliers: Floats) -> Floats:
        """The force of the limits on `x`."""
        low, high, shared = self._limits(multipliers)
        return np.asarray(low - high - shared @ self._programme.shared)

    def _residual(self) -> Floats:
        return self._pull(self._multipliers[: self._offers]) + self._push(self._multipliers)
