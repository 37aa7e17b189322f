"""ADMM's subproblem: the relaxed members, with a quadratic charge for moving their net draw."""

from typing import Any

import numpy as np
import piqp
from scipy.sparse import csc_matrix, diags

from commonwatt.agents.formulation.subproblem import Subproblem
from commonwatt.arrays import Floats
from commonwatt.milp.sparse import Sparse

_ACCURACY = 1e-7


class Proximal:
    """Minimises private cost + hours * (price * net + stiffness / 2 * (net - anchor)^2)."""

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        self._hours = subproblem.devices.horizon.step_hours
        constant = subproblem.offered.constant.ravel()
        problem, self._net = subproblem.problem.with_variables(0 * constant, -np.inf, np.inf)
        rows = subproblem.offered.matrix + Sparse.picking(self._net, -1.0)
        self._problem = problem.with_rows(rows, -constant, -constant)
        self._solver: Any = None
        self._stiffness = 0.0

    def solve(self, price: Floats, stiffness: float, anchor: Floats) -> Floats | None:
        """None if the interior-point method does not converge."""
        cost = self._problem.cost.copy()
        cost[self._net] = self._hours * (price - stiffness * anchor).ravel()
        if self._solver is None:
            self._set_up(self._curvature(stiffness), cost)
        elif stiffness != self._stiffness:
            self._solver.update(P=self._curvature(stiffness), c=cost)
        else:
            self._solver.update(c=cost)
        self._stiffness = stiffness
        if self._solver.solve() != piqp.PIQP_SOLVED:
            return None
        own = self._subproblem.problem
        return np.asarray(np.clip(self._solver.result.x[: own.width], own.lower, own.upper))

    def _curvature(self, stiffness: float) -> "csc_matrix[np.float64]":
        diagonal = np.zeros(self._problem.width)
        diagonal[self._net] = self._hours * stiffness
        return csc_matrix(diags(diagonal))

    def _set_up(self, curvature: "csc_matrix[np.float64]", cost: Floats) -> None:
        problem = self._problem
        lower = problem.row_lower
        upper = problem.row_upper
        equal = lower == upper
        ranged = ~equal & (np.isfinite(lower) | np.isfinite(upper))
        equalities, ranges = (
            problem.matrix.take(rows).to_scipy(problem.width) for rows in (equal, ranged)
        )
        self._solver = piqp.SparseSolver()
        settings = self._solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = _ACCURACY
        settings.eps_rel = settings.eps_duality_gap_rel = _ACCURACY
        self._solver.setup(
            curvature,
            cost,
            equalities,
            lower[equal],
            ranges,
            lower[ranged],
            upper[ranged],
            problem.lower,
            problem.upper,
        )
