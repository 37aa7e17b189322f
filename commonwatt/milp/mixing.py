"""A choice among offers as variables and rows of a problem: a mix for each member who made them."""

from dataclasses import dataclass

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats, Ints
from commonwatt.milp.banded import Banded
from commonwatt.milp.problem import Problem
from commonwatt.milp.sparse import Sparse
from commonwatt.protocols.messages import Menu


@dataclass(frozen=True)
class Mixing:
    """A weight for each offer of a menu, and the bands on the net draw that results."""

    weights: Ints
    bands: tuple[Banded, ...]

    @staticmethod
    def add(
        problem: Problem,
        menu: Menu,
        hours: float,
        own: Sparse | None = None,
        own_kw: Floats | float = 0.0,
    ) -> tuple[Problem, "Mixing"]:
        """The problem's own net draw, `own @ x + own_kw`, counts in the bands that cover it."""
        _, firsts, maker = np.unique(menu.makers, return_index=True, return_inverse=True)
        problem, weights = problem.with_variables(menu.cost, upper=1.0)
        each_maker = Sparse.picking(weights).summed_into(maker, len(firsts))
        problem = problem.with_rows(each_maker, 1.0, 1.0)
        # As changes from each maker's first offer, most entries are zero.
        changes = menu.net_kw - menu.net_kw[firsts[maker]]
        bands = []
        for band, covers, covers_own in zip(menu.bands, menu.covers, menu.covers_own, strict=True):
            offers, steps = np.nonzero(covers[:, None] * np.abs(changes) > tolerances.WEIGHT)
            flow = Sparse.picking(weights[offers], changes[offers, steps])
            flow = flow.summed_into(steps, len(band.above))
            fixed_kw = covers[firsts] @ menu.net_kw[firsts]
            if own is not None and covers_own:
                flow = flow + own
                fixed_kw = fixed_kw + own_kw
            problem, added = Banded.add(problem, band, flow, fixed_kw, hours)
            bands.append(added)
        return problem, Mixing(weights, tuple(bands))
