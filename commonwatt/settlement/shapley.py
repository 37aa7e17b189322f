"""Each member pays what it adds to the cost, averaged over the orders in which all could join.

A coalition keeps its members' schedules and shares among them, or, if that is cheaper, has each
on its own best schedule. No coalition is planned anew, which would take a plan for each.
"""

import math

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.settlement.period import Period, Rule

EXACT_UP_TO = 10
_WORK = 5e7
"""Orders times members times steps: about half a second."""
_LEAST_PAIRS = 16
_MOST_PAIRS = 2000


class Shapley(Rule):
    """The Shapley value of the community's cost."""

    def bills(self, period: Period) -> Floats:
        """Exact for a few members; for more, a mean over random orders and their reverses."""
        count = len(period.alone)
        if count <= EXACT_UP_TO:
            return _exact(period)
        luck = np.random.default_rng(0)
        pairs = int(np.clip(_WORK / 2 / period.imports_kwh.size, _LEAST_PAIRS, _MOST_PAIRS))
        samples = []
        for _ in range(pairs):
            order = luck.permutation(count)
            samples.append((_added(period, order) + _added(period, order[::-1])) / 2)
        self.standard_errors = np.std(samples, axis=0, ddof=1) / math.sqrt(len(samples))
        return np.asarray(np.mean(samples, axis=0))


def _costs(
    period: Period, imports: Floats, exports: Floats, unshared: Floats, alone: Floats
) -> Floats:
    """Of coalitions with these sums. The last is the whole community."""
    costs = np.minimum(unshared - np.minimum(imports, exports) @ period.value, alone)
    costs[-1] = period.cost
    return np.asarray(costs)


def _parts(period: Period) -> tuple[Floats, ...]:
    return period.imports_kwh, period.exports_kwh, period.unshared, period.alone


def _added(period: Period, order: Ints) -> Floats:
    costs = _costs(period, *(np.cumsum(part[order], axis=0) for part in _parts(period)))
    return np.diff(costs, prepend=0.0)[np.argsort(order)]


def _exact(period: Period) -> Floats:
    count = len(period.alone)
    coalitions = np.arange(2**count)
    inside = coalitions[:, None] >> np.arange(count) & 1
    costs = _costs(period, *(inside @ part for part in _parts(period)))
    chance = np.array([1 / (count * math.comb(count - 1, size)) for size in range(count)])
    bills = np.zeros(count)
    for member in range(count):
        before = coalitions[inside[:, member] == 0]
        bills[member] = chance[inside[before].sum(axis=1)] @ (
            costs[before | 1 << member] - costs[before]
        )
    return bills
