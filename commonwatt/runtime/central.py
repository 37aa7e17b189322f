"""The Unified model (Giordano, Mastroianni and Scarcello 2020): the community as one MILP.

It is made of the same devices and meters as the agents solve. What couples them is the
community's bands, such as its net import charged at the sharing value, and the group limits.
"""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import FrameType

import numpy as np

from commonwatt.agents.formulation.device_model import DeviceModel
from commonwatt.agents.formulation.diagnosis import refuse_obstacles
from commonwatt.agents.formulation.member_devices import DEGREE_HOURS
from commonwatt.agents.formulation.subproblem import Subproblem
from commonwatt.arrays import Floats, Ints
from commonwatt.milp import integer
from commonwatt.milp.banded import Banded
from commonwatt.milp.problem import Problem
from commonwatt.milp.solvers import get_solver
from commonwatt.milp.solvers.base import Outcome, Search, Solver
from commonwatt.milp.sparse import Sparse
from commonwatt.protocols.band import Band
from commonwatt.runtime.wire import CentralProgress, Feeders, SolveCentrally

_PROGRESS_SECONDS = 0.5
_COMFORT_SHARE = 0.7
"""Of the time left, for finding the least discomfort. The rest is for the cost."""


def solve_centrally(order: SolveCentrally, send: Callable[[CentralProgress], None]) -> None:
    """Sends each better plan as it is found, because the caller may not wait for the end."""
    members = order.setup.unpacked()
    terms = order.setup.terms
    refuse_obstacles(members, terms.horizon)
    subproblem = terms.subproblem(DeviceModel.of(members, terms.horizon))
    problem, banded = _coupled(subproblem, order.bands, order.feeders)
    solver = get_solver(order.setup.solver)
    last_sent = 0.0

    def report(outcome: Outcome) -> None:
        nonlocal last_sent
        if outcome.solution is not None:
            plan = subproblem.with_readings(outcome.solution)
            send(
                CentralProgress(
                    outcome.bound,
                    schedule=subproblem.devices.schedule(plan),
                    net_kw=subproblem.net.value(plan),
                    ineligible_kw=subproblem.ineligible_kw(plan),
                    costs=subproblem.costs(plan),
                    objective_part=subproblem.objective_part(plan),
                )
            )
        elif math.isfinite(outcome.bound) and time.time() > last_sent + _PROGRESS_SECONDS:
            last_sent = time.time()
            send(CentralProgress(outcome.bound))

    offset = float(subproblem.offset.sum())
    search = Search(
        absolute_gap=order.gap,
        relative_gap=order.gap,
        deadline=order.deadline,
        large=True,
        offset=offset,
        report=report,
    )
    with _interruptible():
        outcome = integer.solve(problem, solver, search)
        concessions = subproblem.devices.concessions
        limit_rows = slice(
            problem.matrix.height - terms.horizon.steps * len(order.feeders.names),
            problem.matrix.height,
        )
        if outcome.bound == math.inf and len(concessions):
            send(CentralProgress(-math.inf, comfort_gives_way=True))
            problem, outcome = _least_uncomfortable(problem, concessions, solver, search)
            if outcome.solution is not None:
                report(outcome)
                cheapest = integer.solve(problem, solver, replace(search, start=outcome.solution))
                outcome = outcome if cheapest.solution is None else cheapest
    prices = congestion = None
    if outcome.solution is not None:
        report(outcome)
        if (duals := _duals(problem, outcome.solution, solver)) is not None:
            hours = terms.horizon.step_hours
            steps = terms.horizon.steps
            limits = duals[limit_rows].reshape(-1, steps)
            prices = np.vstack([added.price(duals, hours) for added in banded])
            congestion = -limits / hours
    send(CentralProgress(outcome.bound, done=True, prices=prices, congestion=congestion))


def _least_uncomfortable(
    problem: Problem, concessions: Ints, solver: Solver, search: Search
) -> tuple[Problem, Outcome]:
    """The problem with as little comfort given up as the limits allow, and a plan for it.

    The outcome's bound says only whether it is proved that there is no plan.
    """
    upper = problem.upper.copy()
    upper[concessions] = np.inf
    problem = replace(problem, upper=upper)
    degree_hours = np.zeros(problem.width)
    degree_hours[concessions] = 1.0
    now = time.time()
    comfort_search = Search(
        absolute_gap=DEGREE_HOURS,
        relative_gap=search.relative_gap,
        deadline=now + _COMFORT_SHARE * (search.deadline - now),
        large=True,
    )
    found = integer.solve(replace(problem, cost=degree_hours), solver, comfort_search)
    if found.solution is None:
        return problem, Outcome(None, math.inf if found.bound == math.inf else -math.inf)
    total = Sparse.picking(concessions).summed_into(np.zeros_like(concessions), 1)
    most = float(degree_hours @ found.solution) + DEGREE_HOURS
    return problem.with_rows(total, -np.inf, most), Outcome(found.solution, -math.inf)


@contextmanager
def _interruptible() -> Iterator[None]:
    """A solver takes a Ctrl-C in its callback for a failure of its own, so it is raised again."""
    numbers = (signal.SIGINT, signal.SIGTERM)
    in_main = threading.current_thread() is threading.main_thread()
    handlers = {int(n): h for n in numbers if in_main and callable(h := signal.getsignal(n))}
    stops: list[BaseException] = []

    def remember(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as stop:
            stops.append(stop)
            raise

    for number in handlers:
        signal.signal(number, remember)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if stops:
            raise stops[0] from None


def _coupled(
    subproblem: Subproblem, bands: Sequence[Band], feeders: Feeders
) -> tuple[Problem, list[Banded]]:
    problem = subproblem.problem
    net = subproblem.net
    horizon = subproblem.devices.horizon
    steps = horizon.steps
    banded = []
    step_of_row = np.tile(np.arange(steps), subproblem.count)
    total_fixed_kw = subproblem.offered.constant.sum(axis=0)
    entries = len(total_fixed_kw)
    entry_of_row = np.tile(np.arange(entries), subproblem.count)
    total = subproblem.offered.matrix.summed_into(entry_of_row, entries)
    for band in bands:
        problem, added = Banded.add(problem, band, total, total_fixed_kw, horizon.step_hours)
        banded.append(added)
    for members, (lower, upper) in zip(feeders.members, feeders.limits_kw, strict=True):
        inside = np.isin(np.arange(subproblem.count), members)
        flow = net.matrix.take(inside.repeat(steps)).summed_into(step_of_row, steps)
        fixed_kw = net.constant[inside].sum(axis=0)
        problem = problem.with_rows(flow, lower - fixed_kw, upper - fixed_kw)
    return problem, banded


def _duals(problem: Problem, solution: Floats, solver: Solver) -> Floats | None:
    """Of all rows, with the discrete choices fixed."""
    lower, upper = problem.fixed_bounds(solution, np.zeros(problem.width))
    relaxation = solver.relaxation(replace(problem, lower=lower, upper=upper))
    return None if relaxation.solve(problem.cost) is None else relaxation.row_duals()
