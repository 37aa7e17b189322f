"""A member's best response when everyone else stays as they are, or gives way as offered."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from commonwatt import tolerances
from commonwatt.agents.formulation.subproblem import Subproblem
from commonwatt.agents.strategies.base import Strategy
from commonwatt.agents.strategies.plans import SHORT_STEPS, best_plan
from commonwatt.arrays import Floats, Ints
from commonwatt.milp.banded import Banded
from commonwatt.milp.mixing import Mixing
from commonwatt.milp.problem import Problem
from commonwatt.milp.solvers.base import Outcome, Search, Solver
from commonwatt.milp.sparse import Sparse
from commonwatt.protocols.messages import Fit, Improve

_MOST_NODES = 50
"""A response needs a good plan, not a proof."""
_NEAR_STEPS = 2


def best_responses(
    subproblem: Subproblem,
    current: Floats,
    call: Improve,
    solver: Solver,
    strategies: Sequence[Strategy | None],
) -> Floats:
    """Each member's cheapest real plan when the call's bands charge for its change alone."""
    no_change = np.zeros_like(call.price)
    if call.repair and all(b.outside(no_change).max() <= tolerances.ROW for b in call.bands):
        return current
    problem = replace(subproblem.problem, cost=subproblem.cost_at(call.price))
    if call.repair:
        outside = np.max([band.outside(no_change) for band in call.bands], axis=0)
        broken = np.flatnonzero(outside > tolerances.ROW)
        problem = _with_switches_held(problem, current, strategies, but_near=broken)
    solution = current.copy()
    search = Search(
        max(call.slack, tolerances.MONEY), deadline=call.deadline, most_nodes=_MOST_NODES
    )
    full = not call.repair or subproblem.devices.horizon.steps <= SHORT_STEPS
    for member in range(subproblem.count):
        if time.time() > call.deadline:
            break
        columns = subproblem.owner == member
        net = _offered_by(subproblem, member)
        own = problem.part(columns)
        start = current[columns]
        now = net @ start
        for band in call.bands:
            own, added = Banded.add(own, band, net, -now, subproblem.devices.horizon.step_hours)
            start = np.concatenate([start, added.values(no_change)])
        found = best_plan(own, solver, search, Outcome(start, -math.inf), full=full).solution
        assert found is not None
        solution[columns] = found[: columns.sum()]
    return np.where(problem.integer, np.rint(solution), solution)


def fitted(
    subproblem: Subproblem,
    current: Floats,
    member: int,
    call: Fit,
    solver: Solver,
    strategies: Sequence[Strategy | None],
) -> Floats:
    """`current`, with this member's part replaced by its best real plan beside the call's menu."""
    problem = replace(subproblem.problem, cost=subproblem.cost_at(call.price))
    problem = _with_switches_held(problem, current, strategies, but_near=np.zeros(0, int))
    columns = subproblem.owner == member
    own, _ = Mixing.add(
        problem.part(columns),
        call.menu,
        subproblem.devices.horizon.step_hours,
        own=_offered_by(subproblem, member),
        own_kw=subproblem.offered.constant[member],
    )
    search = Search(
        max(call.slack, tolerances.MONEY), deadline=call.deadline, most_nodes=_MOST_NODES
    )
    found = best_plan(own, solver, search, Outcome(None, -math.inf)).solution
    solution = current.copy()
    if found is not None:
        solution[columns] = found[: columns.sum()]
    return np.where(problem.integer, np.rint(solution), solution)


def _offered_by(subproblem: Subproblem, member: int) -> Sparse:
    """The flows that a member offers, in terms of its own variables."""
    count, steps = subproblem.offered.constant.shape
    rows = np.arange(count).repeat(steps) == member
    return subproblem.offered.matrix.take(rows, np.cumsum(subproblem.owner == member) - 1)


def _with_switches_held(
    problem: Problem, current: Floats, strategies: Sequence[Strategy | None], but_near: Ints
) -> Problem:
    """Over a long horizon, a heat pump may switch anew only near these steps."""
    lower = problem.lower.copy()
    upper = problem.upper.copy()
    for strategy in strategies:
        if strategy is not None and (steps := len(strategy.switches)) > SHORT_STEPS:
            near = np.abs(np.arange(steps)[:, None] - but_near) <= _NEAR_STEPS
            held = strategy.switches[~near.any(axis=1)]
            lower[held] = upper[held] = np.rint(current[held])
    return replace(problem, lower=lower, upper=upper)
