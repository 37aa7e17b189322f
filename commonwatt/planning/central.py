"""The Unified model (Giordano, Mastroianni and Scarcello 2020): the community as one MILP.

It is made of the same homes and meters as the agents solve. What couples them is a variable for
the community's net import, charged at the sharing value, and a row for each group limit.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from commonwatt.agents import integer
from commonwatt.agents.diagnosis import refuse_obstacles
from commonwatt.agents.homes import Homes
from commonwatt.agents.meters import Metered
from commonwatt.agents.model import Model
from commonwatt.agents.problem import Problem
from commonwatt.agents.solvers import get_solver
from commonwatt.agents.solvers.base import Outcome, Search, Solver
from commonwatt.agents.sparse import Sparse
from commonwatt.arrays import Floats
from commonwatt.planning.wire import CentralNews, Feeders, SolveCentrally

_NEWS_SECONDS = 0.5


def solve_centrally(order: SolveCentrally, tell: Callable[[CentralNews], None]) -> None:
    """Tells each better plan as it is found, because the caller may not wait for the end."""
    members, terms = order.households.unpacked(), order.households.terms
    refuse_obstacles(members, terms.horizon)
    metered = terms.metered(Homes(members, Model(terms.horizon)))
    problem = _coupled(metered, terms.sharing_value, order.feeders)
    solver, last_news = get_solver(order.households.solver), 0.0

    def report(outcome: Outcome) -> None:
        nonlocal last_news
        if outcome.solution is not None:
            plan = metered.metered(outcome.solution)
            facts = metered.homes.schedule(plan), metered.net.value(plan), metered.costs(plan)
            tell(CentralNews(outcome.bound, False, *facts))
        elif math.isfinite(outcome.bound) and time.time() > last_news + _NEWS_SECONDS:
            last_news = time.time()
            tell(CentralNews(outcome.bound))

    offset = float(metered.offset.sum())
    search = Search(order.gap, order.gap, order.deadline, large=True, offset=offset, report=report)
    outcome = integer.solve(problem, solver, search)
    prices = None
    if outcome.solution is not None:
        report(outcome)
        prices = _prices(metered, problem, outcome.solution, solver)
    tell(CentralNews(outcome.bound, done=True, prices=prices))


def _coupled(metered: Metered, sharing_value: Floats, feeders: Feeders) -> Problem:
    steps, net = len(sharing_value), metered.net
    step_of_row = np.tile(np.arange(steps), metered.count)
    hours = metered.homes.horizon.step_hours
    problem, from_grid = metered.problem.with_variables(hours * sharing_value)
    total = net.matrix.summed_into(step_of_row, steps) + Sparse.picking(from_grid, -1.0)
    problem = problem.with_rows(total, -np.inf, -net.constant.sum(axis=0))
    for members, (lower, upper) in zip(feeders.members, feeders.limits_kw, strict=True):
        inside = np.isin(np.arange(metered.count), members)
        flow = net.matrix.take(inside.repeat(steps)).summed_into(step_of_row, steps)
        fixed_kw = net.constant[inside].sum(axis=0)
        problem = problem.with_rows(flow, lower - fixed_kw, upper - fixed_kw)
    return problem


def _prices(metered: Metered, problem: Problem, solution: Floats, solver: Solver) -> Floats | None:
    """The duals of the coupling rows, with all discrete choices fixed."""
    lower, upper = problem.fixed_bounds(solution, np.zeros(problem.width))
    relaxation = solver.relaxation(replace(problem, lower=lower, upper=upper))
    if relaxation.solve(problem.cost) is None:
        return None
    horizon = metered.homes.horizon
    duals = relaxation.row_duals()[metered.problem.matrix.height :]
    return -duals.reshape(-1, horizon.steps) / horizon.step_hours
