"""What a solver back end provides."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from commonwatt.arrays import Floats
from commonwatt.milp.problem import Problem


@dataclass(frozen=True)
class Outcome:
    """The end of a search, or a stage of it."""

    solution: Floats | None
    bound: float
    """Proved. Infinite if there is no solution, minus infinity if nothing is known."""


@dataclass(frozen=True)
class Search:
    """When a MILP search may stop."""

    absolute_gap: float = 1e-7
    relative_gap: float = 0.0
    deadline: float = math.inf
    """In seconds since 1970."""
    first_solution: bool = False
    most_nodes: int | None = None
    large: bool = False
    """A whole community rather than a home: the solver's own heuristics pay off."""
    offset: float = 0.0
    """A constant in the objective, for the relative gap. Bounds include it."""
    start: Floats | None = None
    report: Callable[[Outcome], None] | None = None
    """Hears of each better solution and of progress in the bound."""


class Relaxation(Protocol):
    """A problem's LP relaxation, kept in the solver so that each solve starts from the last."""

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of all variables for the solves that follow."""

    def solve(self, cost: Floats) -> Floats | None:
        """An optimal vertex, or None if the bounds and rows leave no solution."""

    def reduced_costs(self) -> Floats:
        """For each variable in the last solve, what one more unit of it would cost."""

    def row_duals(self) -> Floats:
        """For each row in the last solve, what raising its bound by one would cost."""


class Solver(Protocol):
    """A back end that solves LPs and MILPs."""

    def relaxation(self, problem: Problem) -> Relaxation:
        """Load the problem without its integrality and its exclusive pairs."""

    def search(self, problem: Problem, search: Search) -> Outcome:
        """Solve the MILP, without its exclusive pairs."""
