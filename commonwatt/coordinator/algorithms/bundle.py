"""The proximal master: the best prices near a centre, as far as the offers so far can tell."""

from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.coordinator.algorithms import interior
from commonwatt.coordinator.algorithms.master import Columns, Mix
from commonwatt.coordinator.algorithms.sides import Sides
from commonwatt.coordinator.charges import Charges
from commonwatt.protocols.messages import Offers

_LEAST_WEIGHT = 1e-5
_IDLE_WEIGHT = 1e-4
"""Of the other offers, those with less weight in the latest mix are dropped."""
_SHIFT_HOURS = 3.0
"""How far members typically move their energy in time."""
_LEVEL_SHARE = 0.01
"""What it costs to move all prices alike, as a share of moving each against its neighbours."""


class _Effort(NamedTuple):
    room: float
    """The offers with a row of their own, as a multiple of the most that a mix needs."""
    accuracy: float
    """As a share of the gap that is left."""


_THOROUGH = _Effort(room=8.0, accuracy=0.01)
_QUICK = _Effort(room=2.0, accuracy=0.04)
_FEW_PRICES = 50
"""With no more, a thorough master costs less than the rounds that it saves."""


class Proposal(NamedTuple):
    """A mix with the prices to try next, and the bound that they give if no answer is new."""

    mix: Mix
    promise: float


class Bundle:
    """The offers that still matter, for charges that cover all children."""

    def __init__(self, charges: Charges, hours: float) -> None:
        self._charges = charges
        self._hours = hours
        self.sides = Sides(charges.bands)
        self._children = charges.covers.shape[1]
        self._names: list[str] = []
        self._child = self._source = np.zeros(0, int)
        self._table = np.zeros((0, self.sides.shapes.shape[1] + 2))
        """A row for each offer: its net draw, cost and excess."""
        self._slopes = np.zeros((0, len(self.sides.most)))
        self._shares = np.zeros(0)
        """Each offer's weight in the latest mix, or 1 if it came later."""
        self._effort = _THOROUGH if len(self.sides.most) <= _FEW_PRICES else _QUICK
        self._metric = _roughness(self.sides, hours)

    def add(self, name: str, offers: Offers) -> None:
        """Keep those of the children's offers that are new, and drop the idlest of the others."""
        self._keep(
            np.union1d(
                self._weightiest(self._effort.room), np.flatnonzero(self._shares > _IDLE_WEIGHT)
            )
        )
        table = np.column_stack([offers.net_kw, offers.cost, offers.excess_kwh])
        known = np.abs(self._table - table[self._child]).max(axis=1) < 1e-9
        new = np.flatnonzero(np.bincount(self._child[known], minlength=self._children) == 0)
        slopes = self._hours * offers.net_kw[new] @ self.sides.shapes.T
        self._child = np.append(self._child, new)
        self._source = np.append(self._source, np.full(len(new), len(self._names)))
        self._names.append(name)
        self._table = np.concatenate([self._table, table[new]])
        self._slopes = np.concatenate([self._slopes, slopes])
        self._shares = np.append(self._shares, np.ones(len(new)))
        self._keep(np.argsort(self._child, kind="stable"))

    def solve(self, centre: Floats, *, stiffness: float, penalty: float, gap: float) -> Proposal:
        """A move from `centre` costs `stiffness / 2` times its roughness. `gap` is what is left."""
        sides = self.sides
        offers = _offers(self._table)
        costs = offers.cost + penalty * offers.excess_kwh
        pool, within = self._pools()
        order = np.argsort(pool, kind="stable")
        firsts = np.flatnonzero(np.diff(pool[order], prepend=-1))
        programme = interior.Programme(
            child=self._child[order[firsts]],
            costs=np.add.reduceat((within * costs)[order], firsts),
            slopes=np.add.reduceat((within[:, None] * self._slopes)[order], firsts),
            edges=self._hours * sides.edges,
            most=sides.most,
            shared=sides.shared,
            centre=sides.amounts(centre),
            stiffness=stiffness * self._metric,
        )
        optimum = interior.solve(programme, doubt=gap, accuracy=self._effort.accuracy * gap)
        prices = self._charges.clip(sides.prices(optimum.x))
        worth = np.full(self._children, np.inf)
        np.minimum.at(worth, self._child, costs + self._slopes @ sides.amounts(prices))
        promise = float(worth.sum()) + self._hours * self._charges.least(prices)
        self._shares = optimum.weights[pool] * within
        return Proposal(self._mix(prices, penalty), promise)

    def columns(self, room: float) -> Columns:
        """The weightiest offers, for a master LP. `room` is as for `_weightiest`."""
        rows = self._weightiest(room)
        offers = _offers(self._table[rows])
        return Columns(self._child[rows], self._source[rows], tuple(self._names), offers)

    def _mix(self, prices: Floats, penalty: float) -> Mix:
        shares = np.where(self._shares < _LEAST_WEIGHT, 0.0, self._shares)
        shares /= np.bincount(self._child, shares)[self._child]
        weights = np.zeros((self._children, len(self._names)))
        weights[self._child, self._source] = shares
        used = np.flatnonzero(weights.any(axis=0))
        offer = _offers(shares[None] @ self._table)
        charged = self._hours * sum(band.cost(offer.net_kw[0]) for band in self._charges.bands)
        return Mix(
            sources=tuple(self._names[source] for source in used),
            weights=weights[:, used],
            offer=offer,
            value=float(offer.cost.sum() + penalty * offer.excess_kwh.sum() + charged),
            prices=prices,
        )

    def _pools(self) -> tuple[Ints, Floats]:
        """Each offer's row in the programme, and its share of that row.

        A child's lesser offers share one row, in the proportions of the latest mix. So that mix
        can still be made, and the programme stays small.
        """
        own_row = np.zeros(len(self._child), int)
        weightiest = self._weightiest(self._effort.room)
        own_row[weightiest] = 1 + weightiest
        _, pool = np.unique(self._child * (len(own_row) + 1) + own_row, return_inverse=True)
        return pool, self._shares / np.bincount(pool, self._shares)[pool]

    def _weightiest(self, room: float) -> Ints:
        """The rows of the offers with most weight in the latest mix, one at least for each child.

        `room` is a multiple of the most that a mix needs: one offer a child, and one a price.
        """
        rows = np.lexsort((-self._shares, self._child))
        leads = np.diff(self._child[rows], prepend=-1) > 0
        others = rows[~leads][np.argsort(-self._shares[rows[~leads]], kind="stable")]
        most = int(room * (self._children + len(self.sides.most)))
        return np.concatenate([rows[leads], others])[:most]

    def _keep(self, rows: Ints) -> None:
        self._child = self._child[rows]
        self._source = self._source[rows]
        self._table = self._table[rows]
        self._slopes = self._slopes[rows]
        self._shares = self._shares[rows]


def _offers(table: Floats) -> Offers:
    cost, excess_kwh = table[:, -2:].T
    return Offers(table[:, :-2], cost, np.full(len(table), -np.inf), excess_kwh)


def _roughness(sides: Sides, hours: float) -> Floats:
    """The quadratic form that measures a move of the prices.

    Stores and appliances react sharply to differences between nearby steps, and hardly to the
    level of all. So the form adds up the squared differences, with less weight the farther apart.
    """
    times = hours * np.arange(sides.shapes.shape[1])
    nearness = np.exp(-np.abs(times[:, None] - times) / _SHIFT_HOURS)
    differences = (np.diag(nearness.sum(axis=1)) - nearness) / nearness.sum(axis=1).mean()
    form = sides.shapes @ differences @ sides.shapes.T
    return np.asarray(form + np.diag(_LEVEL_SHARE * sides.lengths))
