"""A band's charge as variables and rows of a problem."""

from dataclasses import dataclass

import numpy as np

from commonwatt.agents.problem import Problem
from commonwatt.agents.sparse import Sparse
from commonwatt.arrays import Floats, Ints
from commonwatt.protocols.band import Band


@dataclass(frozen=True)
class Banded:
    """A row for each side and step that charges, and a variable for each row or one for a peak."""

    band: Band
    rows: Ints
    columns: Ints

    @staticmethod
    def add(
        problem: Problem, band: Band, flow: Sparse, fixed_kw: Floats, hours: float
    ) -> tuple[Problem, "Banded"]:
        """The net draw is `flow @ x + fixed_kw`."""
        up, down = band.above > 0, band.below > 0
        rows = flow.take(up).above(flow.take(down).scaled(-np.ones(down.sum())))
        edges = np.concatenate([(band.upper - fixed_kw)[up], (fixed_kw - band.lower)[down]])
        rates = [band.rate] if band.peak else np.concatenate([band.above[up], band.below[down]])
        problem, columns = problem.with_variables(hours * np.asarray(rates))
        beyond = Sparse.picking(np.broadcast_to(columns, rows.height), -1.0)
        added = Banded(band, problem.matrix.height + np.arange(rows.height), columns)
        return problem.with_rows(rows + beyond, -np.inf, edges), added

    def values(self, net_kw: Floats) -> Floats:
        """Of the variables, at this net draw."""
        band = self.band
        sides = (net_kw - band.upper)[band.above > 0], (band.lower - net_kw)[band.below > 0]
        beyond = np.maximum(np.concatenate(sides), 0.0)
        return np.array([beyond.max(initial=0.0)]) if band.peak else beyond

    def price(self, row_duals: Floats, hours: float) -> Floats:
        up, down, price = self.band.above > 0, self.band.below > 0, 0 * self.band.above
        price[up] -= row_duals[self.rows[: up.sum()]]
        price[down] += row_duals[self.rows[up.sum() :]]
        return self.band.clip(price / hours)
