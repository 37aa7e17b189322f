"""The Dantzig-Wolfe master LP: the cheapest mix of the offers so far, and the prices it implies."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats
from commonwatt.errors import CommonwattError
from commonwatt.protocols.band import Band
from commonwatt.protocols.messages import Offers

_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1


@dataclass(frozen=True)
class Mix:
    sources: tuple[str, ...]
    weights: Floats
    """A row for each child and a column for each source; each row sums to 1."""
    offer: Offers
    """The mixed offers, added up."""
    value: float
    """Its cost with all prices, charges and penalties."""
    price: Floats
    """What one more kWh of net draw would add to the band's charge."""


class Master:
    """Rows: `lower <= total net - over + under <= upper` for each step, then one for each child.

    Nets are stored as changes from each child's first offer, which are mostly zero.
    """

    def __init__(self, band: Band, children: int, hours: float) -> None:
        self._band, self._children, self._hours = band, children, hours
        self._steps = len(band.above)
        self._names: list[str] = []
        self._seen: set[tuple[int, int]] = set()
        self._first: Offers | None = None
        self._child = self._source = np.zeros(0, int)
        self._columns = Offers(np.zeros((0, self._steps)), *np.zeros((3, 0)))
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")

    def add(self, name: str, offers: Offers) -> bool:
        """Returns whether any child offered something new."""
        if self._first is None:
            self._first = offers
            self._add_rows(offers.net_kw.sum(axis=0))
        table = np.column_stack([offers.net_kw, offers.cost, offers.excess_kwh]).round(9) + 0.0
        keys = [(child, hash(row.tobytes())) for child, row in enumerate(table)]
        new = np.array([key[0] for key in keys if key not in self._seen], int)
        if not len(new):
            return False
        self._seen.update(keys)
        self._child = np.append(self._child, new)
        self._source = np.append(self._source, np.full(len(new), len(self._names)))
        self._names.append(name)
        fresh = Offers(
            offers.net_kw[new], offers.cost[new], offers.bound[new], offers.excess_kwh[new]
        )
        self._columns = Offers.joined([self._columns, fresh])
        change = fresh.net_kw - self._first.net_kw[new]
        entries = np.hstack([change, new[:, None] == np.arange(self._children)])
        self._add_columns(entries)
        return True

    def solve(self, outer_price: Floats, penalty: float) -> Mix:
        """`outer_price` is what the coordinator above charges for the total net draw."""
        columns, band, hours = self._columns, self._band, self._hours
        costs = columns.cost + penalty * columns.excess_kwh + hours * (columns.net_kw @ outer_price)
        costs = costs - costs[self._child]  # the first columns are the children's first offers
        solution = self._run(np.concatenate([hours * band.above, hours * band.below, costs]))
        shares = np.array(solution.col_value)[2 * self._steps :]
        shares[shares < tolerances.WEIGHT] = 0.0
        shares /= np.bincount(self._child, shares)[self._child]
        weights = np.zeros((self._children, len(self._names)))
        weights[self._child, self._source] = shares
        used = np.flatnonzero(weights.any(axis=0))
        net_kw, cost = shares @ columns.net_kw, float(shares @ columns.cost)
        excess_kwh = float(shares @ columns.excess_kwh)
        return Mix(
            tuple(self._names[source] for source in used),
            weights[:, used],
            Offers.single(net_kw, cost, -np.inf, excess_kwh),
            cost + penalty * excess_kwh + hours * (band.cost(net_kw) + float(outer_price @ net_kw)),
            band.clip(-np.array(solution.row_dual)[: self._steps] / hours),
        )

    def _add_rows(self, first_kw: Floats) -> None:
        ones, none = np.ones(self._children), np.zeros(0, np.int32)
        lower = np.concatenate([self._band.lower - first_kw, ones])
        upper = np.concatenate([self._band.upper - first_kw, ones])
        self._highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))
        steps = np.arange(2 * self._steps, dtype=np.int32)
        signs, zeros = np.repeat([-1.0, 1.0], self._steps), np.zeros(len(steps))
        self._highs.addCols(
            len(steps), zeros, zeros, zeros + np.inf, len(steps), steps, steps % self._steps, signs
        )

    def _add_columns(self, entries: Floats) -> None:
        columns, rows = np.nonzero(np.abs(entries) > tolerances.WEIGHT)
        starts = np.searchsorted(columns, np.arange(len(entries))).astype(np.int32)
        zeros = np.zeros(len(entries))
        self._highs.addCols(
            *(len(entries), zeros, zeros, zeros + np.inf),
            *(len(rows), starts, rows.astype(np.int32), entries[columns, rows]),
        )

    def _run(self, costs: Floats) -> Any:
        highs = self._highs
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        for strategy in (_PRIMAL_SIMPLEX, _DUAL_SIMPLEX):
            highs.setOptionValue("simplex_strategy", strategy)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return highs.getSolution()
            highs.clearSolver()
        raise CommonwattError("the coordinator's LP failed; look for extreme numbers in the input")
