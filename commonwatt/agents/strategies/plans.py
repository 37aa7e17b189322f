"""From a relaxed answer to a real plan for each member, by the cheapest means that proves it."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commonwatt import tolerances
from commonwatt.agents.strategies.base import Strategy
from commonwatt.agents.strategies.relaxed import NoPlanError, Relaxed
from commonwatt.arrays import Bools, Floats
from commonwatt.milp import integer
from commonwatt.milp.branching import QUICK_NODES, branch
from commonwatt.milp.problem import Problem
from commonwatt.milp.solvers.base import Outcome, Search, Solver

MOST_NODES = 1000
"""Ends a search that would take minutes to prove its last fraction of a cent."""
SHORT_STEPS = 48
"""Over more steps, the solver takes a hundred times as long as a strategy."""
_STRATEGY_SLACK = 20.0
"""Times the slack: what a strategy may leave over a long horizon. It seldom uses any."""


class RealPlans(NamedTuple):
    """A solution in which every member's discrete choices are whole."""

    solution: Floats
    bounds: Floats
    """For each member, a cost below which it has no plan."""


def real_plans(
    relaxed: Relaxed,
    strategies: Sequence[Strategy | None],
    solver: Solver,
    *,
    slack: Floats | float,
    deadline: float,
    fallback: Floats | None,
    thorough: Bools | None = None,
    in_passing: bool = False,
) -> RealPlans:
    """Each member's best real plan to within its `slack`, and a lower bound for each.

    Past the deadline a member keeps its `fallback`, or takes the first plan it finds.
    Members that are not `thorough` keep theirs too, or stop after the quick means. `in_passing`
    is for a price that will not last: over a long horizon, a strategy's plan then stands.
    """
    solution = relaxed.solution.copy()
    bounds = relaxed.bounds.copy()
    subproblem = relaxed.subproblem
    problem = relaxed.problem
    gaps = np.maximum(np.broadcast_to(slack, subproblem.count), tolerances.MONEY)
    for member in np.flatnonzero(subproblem.fractional(solution)).tolist():
        columns = subproblem.owner == member
        proving = thorough is None or bool(thorough[member])
        if fallback is not None and (time.time() > deadline or not proving):
            solution[columns] = fallback[columns]
            continue
        own = problem.part(columns)
        search = Search(absolute_gap=gaps[member], deadline=deadline, most_nodes=MOST_NODES)
        relaxed_cost = float(own.cost @ solution[columns])
        known = Outcome(None, relaxed_cost)
        if (strategy := strategies[member]) is not None:
            known = strategy.solve(relaxed, member, solver, search)
            if thorough is None and len(strategy.switches) > SHORT_STEPS:
                search = replace(search, absolute_gap=_STRATEGY_SLACK * search.absolute_gap)
                proving = not in_passing
        outcome = best_plan(own, solver, search, known, quick=strategy is None, full=proving)
        if outcome.solution is None:
            raise NoPlanError
        solution[columns] = outcome.solution
        bounds[member] += outcome.bound - relaxed_cost
    return RealPlans(np.where(problem.integer, np.rint(solution), solution), bounds)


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
