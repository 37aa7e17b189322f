"""The LP and MILP back ends, by name."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import find_spec

from commonwatt.agents.solvers.base import Solver
from commonwatt.errors import InputError


@dataclass(frozen=True)
class Backend:
    package: str
    team_size: int
    """How many members' relaxations are solved in one call."""


BACKENDS = {
    "highs": Backend("highspy", team_size=32),
    # The licence that pip brings counts variables per model, so homes are not put side by side.
    "gurobi": Backend("gurobipy", team_size=1),
}


def check_installed(name: str) -> None:
    package = BACKENDS[name].package
    if find_spec(package) is None:
        raise InputError(
            f"the solver '{name}' needs the package {package}, which is not installed; "
            f'install the extra with: pip install ".[{name}]" (in the Commonwatt folder), '
            f"or: pip install {package}"
        )


@cache
def get_solver(name: str) -> Solver:
    check_installed(name)
    solver: Solver = import_module(f"{__name__}.{name}").create()
    return solver
