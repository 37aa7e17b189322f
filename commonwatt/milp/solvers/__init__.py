"""The LP and MILP back ends, by name."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module

from commonwatt.extras import require
from commonwatt.milp.solvers.base import Solver


@dataclass(frozen=True)
class Backend:
    """What is known of a solver without importing its Python package."""

    package: str
    team_size: int
    """How many members' relaxations are solved in one call."""


BACKENDS = {
    "highs": Backend("highspy", team_size=32),
    # The licence that pip brings counts variables per model, so homes are not put side by side.
    "gurobi": Backend("gurobipy", team_size=1),
}


def check_installed(name: str) -> None:
    """Raise an error that says how to install this solver, if it is missing."""
    require(BACKENDS[name].package, name, f"the solver '{name}'")


@cache
def get_solver(name: str) -> Solver:
    """The back end of this name, which is imported on first use."""
    check_installed(name)
    solver: Solver = import_module(f"{__name__}.{name}").create()
    return solver
