"""A member's best response when everyone else stays as they are."""

import math
import time
from dataclasses import replace

import numpy as np

from commonwatt import tolerances
from commonwatt.agents.meters import Metered
from commonwatt.agents.plans import best_plan
from commonwatt.agents.problem import Problem
from commonwatt.agents.solvers.base import Outcome, Search, Solver
from commonwatt.agents.sparse import Sparse
from commonwatt.arrays import Floats
from commonwatt.protocols.messages import Improve

_MOST_NODES = 50
"""A response needs a good plan, not a proof."""


def best_responses(metered: Metered, current: Floats, call: Improve, solver: Solver) -> Floats:
    """Each member's cheapest real plan when the call's bands charge for its change alone."""
    no_change = np.zeros_like(call.price)
    if call.repair and all(b.outside(no_change).max() <= tolerances.ROW for b in call.bands):
        return current
    problem = replace(metered.problem, cost=metered.cost_at(call.price))
    solution, steps = current.copy(), metered.homes.horizon.steps
    search = Search(
        max(call.slack, tolerances.MONEY), deadline=call.deadline, most_nodes=_MOST_NODES
    )
    for member in range(metered.count):
        if time.time() > call.deadline:
            break
        columns = metered.owner == member
        rows = np.arange(metered.count).repeat(steps) == member
        net = metered.net.matrix.take(rows, np.cumsum(columns) - 1)
        own, start = problem.part(columns), current[columns]
        now = net @ start
        for band in call.bands:
            for sign, edge, rate in ((1.0, band.upper, band.above), (-1.0, band.lower, band.below)):
                charge = rate * metered.homes.horizon.step_hours
                own = _charged(own, net.scaled(np.full(steps, sign)), sign * (now + edge), charge)
                start = np.concatenate([start, np.maximum(-sign * edge, 0)[charge > 0]])
        found = best_plan(own, solver, search, Outcome(start, -math.inf)).solution
        assert found is not None
        solution[columns] = found[: columns.sum()]
    return np.where(problem.integer, np.rint(solution), solution)


def _charged(problem: Problem, rows: Sparse, edge: Floats, charge: Floats) -> Problem:
    """Add `charge * max(0, rows @ x - edge)` to the objective."""
    steps = charge > 0
    problem, beyond = problem.with_variables(charge[steps])
    return problem.with_rows(rows.take(steps) + Sparse.picking(beyond, -1.0), -np.inf, edge[steps])
