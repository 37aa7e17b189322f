"""From a relaxed answer to a real plan for each member, by the cheapest means that proves it."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from commonwatt import tolerances
from commonwatt.agents.formulation.subproblem import Subproblem
from commonwatt.agents.strategies.heat_pump_programme import PumpAndTank
from commonwatt.arrays import Bools, Floats
from commonwatt.milp import integer
from commonwatt.milp.branching import branch
from commonwatt.milp.problem import Problem
from commonwatt.milp.solvers.base import Outcome, Relaxation, Search, Solver
from commonwatt.milp.sparse import total_by

QUICK_NODES = 80
MOST_NODES = 1000
"""Ends a search that would take minutes to prove its last fraction of a cent."""


class NoPlanError(Exception):
    """One of these members has no schedule at all; a diagnosis can say why."""


@dataclass(frozen=True)
class Relaxed:
    """The LP optimum of some homes."""

    cost: Floats
    solution: Floats
    bounds: Floats
    relaxation: Relaxation

    @staticmethod
    def of(subproblem: Subproblem, relaxation: Relaxation, price: Floats) -> "Relaxed":
        cost = subproblem.cost_at(price)
        if (solution := relaxation.solve(cost)) is None:
            raise NoPlanError
        variable = total_by(subproblem.owner, cost * solution, subproblem.count)
        return Relaxed(cost, solution, variable + subproblem.offset_at(price), relaxation)


def real_plans(
    subproblem: Subproblem,
    relaxed: Relaxed,
    solver: Solver,
    slack: Floats | float,
    deadline: float,
    fallback: Floats | None,
    thorough: Bools | None = None,
) -> tuple[Floats, Floats]:
    """Each member's best real plan to within its `slack`, and a lower bound for each.

    Past the deadline a member keeps its `fallback`, or takes the first plan it finds.
    Members that are not `thorough` keep theirs too, or stop after the quick means.
    """
    solution, bounds = relaxed.solution.copy(), relaxed.bounds.copy()
    problem = replace(subproblem.problem, cost=relaxed.cost)
    gaps = np.maximum(np.broadcast_to(slack, subproblem.count), tolerances.MONEY)
    duals = None
    for member in np.flatnonzero(subproblem.fractional(solution)):
        columns = subproblem.owner == member
        proving = thorough is None or bool(thorough[member])
        if fallback is not None and (time.time() > deadline or not proving):
            solution[columns] = fallback[columns]
            continue
        own = problem.part(columns)
        search = Search(absolute_gap=gaps[member], deadline=deadline, most_nodes=MOST_NODES)
        relaxed_cost = float(own.cost @ solution[columns])
        known = Outcome(None, relaxed_cost)
        if tank := subproblem.devices.tanks[member]:
            if duals is None:
                duals = _with_meter_duals(subproblem, relaxed)
            known = _by_tank(tank, problem, columns, relaxed, duals, solver, search)
        outcome = best_plan(own, solver, search, known, tank is None, proving)
        if outcome.solution is None:
            raise NoPlanError
        solution[columns] = outcome.solution
        bounds[member] += outcome.bound - relaxed_cost
    return np.where(problem.integer, np.rint(solution), solution), bounds


def best_plan(
    problem: Problem,
    solver: Solver,
    search: Search,
    known: Outcome,
    quick: bool = True,
    full: bool = True,
) -> Outcome:
    """Improve on what is `known` until the gap is closed. Without any plan, time is no object."""

    def settled() -> bool:
        if known.solution is None:
            return known.bound == math.inf
        gap = problem.cost @ known.solution - known.bound
        return bool(gap <= search.absolute_gap + tolerances.MONEY) or time.time() > search.deadline

    if quick and not settled():
        late = time.time() > search.deadline
        short = replace(search, start=known.solution, first_solution=late)
        known = _better(problem, known, branch(problem, solver, short, QUICK_NODES))
    if (full or known.solution is None) and not settled() and time.time() < search.deadline:
        started = replace(search, start=known.solution)
        known = _better(problem, known, integer.solve(problem, solver, started))
    if known.solution is None and not settled():
        known = _better(problem, known, integer.solve(problem, solver, Search(first_solution=True)))
    return known


def _better(problem: Problem, old: Outcome, new: Outcome) -> Outcome:
    solutions = [outcome.solution for outcome in (old, new) if outcome.solution is not None]
    bound = max(old.bound, new.bound)
    if not solutions:
        return Outcome(None, bound)
    best = min(solutions, key=lambda solution: float(problem.cost @ solution))
    return Outcome(best, min(bound, float(problem.cost @ best)))


def _with_meter_duals(subproblem: Subproblem, relaxed: Relaxed) -> Floats:
    """The objective with the meters' rows priced in, which makes each device independent."""
    duals = relaxed.relaxation.row_duals()
    duals[: subproblem.devices.problem.matrix.height] = 0.0
    return relaxed.cost - subproblem.problem.matrix.weighted_columns(
        duals, subproblem.problem.width
    )


def _by_tank(
    tank: PumpAndTank,
    problem: Problem,
    columns: Bools,
    relaxed: Relaxed,
    priced: Floats,
    solver: Solver,
    search: Search,
) -> Outcome:
    """A Lagrangian bound: the LP's, with the pump's relaxed cost replaced by its true least."""
    relaxed_cost = float(problem.cost[columns] @ relaxed.solution[columns])
    if (found := tank.cheapest(problem, priced[tank.power])) is None:
        return Outcome(None, relaxed_cost)
    least, pattern = found
    pump = np.concatenate([tank.power, tank.start])
    bound = relaxed_cost + max(0.0, least - float(priced[pump] @ relaxed.solution[pump]))
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[tank.on] = upper[tank.on] = pattern
    following = replace(problem, lower=lower, upper=upper).part(columns)
    rest = replace(search, absolute_gap=search.absolute_gap / 2)
    return Outcome(branch(following, solver, rest, QUICK_NODES).solution, bound)
