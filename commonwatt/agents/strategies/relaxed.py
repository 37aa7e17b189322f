"""The LP relaxation of a subproblem, solved at one price. Every strategy starts from it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from commonwatt.agents.formulation.subproblem import Subproblem
from commonwatt.arrays import Floats
from commonwatt.milp.problem import Problem
from commonwatt.milp.solvers.base import Relaxation
from commonwatt.milp.sparse import total_by


class NoPlanError(Exception):
    """One of these members has no schedule at all; a diagnosis can say why."""


@dataclass(frozen=True)
class Relaxed:
    """The LP optimum of some members at one price."""

    subproblem: Subproblem
    cost: Floats
    """The objective at that price."""
    solution: Floats
    bounds: Floats
    """Each member's relaxed cost, below which none of its real plans can be."""
    relaxation: Relaxation
    """Its duals belong to this solution until it is solved again."""

    @staticmethod
    def of(subproblem: Subproblem, relaxation: Relaxation, price: Floats) -> Relaxed:
        """Solve the subproblem's relaxation at this price. Raises `NoPlanError`."""
        cost = subproblem.cost_at(price)
        if (solution := relaxation.solve(cost)) is None:
            raise NoPlanError
        variable = total_by(subproblem.owner, cost * solution, subproblem.count)
        bounds = variable + subproblem.offset_at(price)
        return Relaxed(subproblem, cost, solution, bounds, relaxation)

    @cached_property
    def problem(self) -> Problem:
        """The members' MILP at this price."""
        return replace(self.subproblem.problem, cost=self.cost)

    @cached_property
    def decoupled_cost(self) -> Floats:
        """The objective with the meters' rows priced in, which makes each device independent."""
        duals = self.relaxation.row_duals()
        duals[: self.subproblem.devices.problem.matrix.height] = 0.0
        return self.cost - self.problem.matrix.weighted_columns(duals, self.problem.width)
