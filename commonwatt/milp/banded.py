"""A band's charge as variables and rows of a problem."""

from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.milp.problem import Problem
from commonwatt.milp.sparse import Sparse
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
        up, down = _sides(band)
        steps = len(fixed_kw)
        size = np.ones(steps)
        if band.blocks is not None:  # a block has one row, at its first step
            blocks = band.blocks.astype(int)
            size = np.bincount(blocks)[blocks].astype(float)
            fixed_kw = band.pooled(fixed_kw)
            flow = flow.scaled(1 / size).summed_into(blocks, steps)
        rows = flow.take(up).above(flow.take(down).scaled(-np.ones(down.sum())))
        edges = np.concatenate([(band.upper - fixed_kw)[up], (fixed_kw - band.lower)[down]])
        rates = (
            [band.rate]
            if band.peak
            else np.concatenate([(size * band.above)[up], (size * band.below)[down]])
        )
        problem, columns = problem.with_variables(hours * np.asarray(rates))
        beyond = Sparse.picking(np.broadcast_to(columns, rows.height), -1.0)
        added = Banded(band, problem.matrix.height + np.arange(rows.height), columns)
        return problem.with_rows(rows + beyond, -np.inf, edges), added

    def values(self, net_kw: Floats) -> Floats:
        """Of the variables, at this net draw."""
        band = self.band
        up, down = _sides(self.band)
        net_kw = self.band.pooled(net_kw)
        sides = (net_kw - band.upper)[up], (band.lower - net_kw)[down]
        beyond = np.maximum(np.concatenate(sides), 0.0)
        return np.array([beyond.max(initial=0.0)]) if band.peak else beyond

    def price(self, row_duals: Floats, hours: float) -> Floats:
        """What the band adds to a kWh in each step, from the duals of the whole problem."""
        up, down = _sides(self.band)
        price = 0 * self.band.above
        price[up] -= row_duals[self.rows[: up.sum()]]
        price[down] += row_duals[self.rows[up.sum() :]]
        return self.band.clip(price / hours)


def _sides(band: Band) -> tuple[Bools, Bools]:
    leading = True if band.blocks is None else band.blocks == np.arange(len(band.blocks))
    return (band.above > 0) & leading, (band.below > 0) & leading
