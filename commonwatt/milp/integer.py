"""Solving a MILP, with binaries for just those exclusive pairs that need them."""

import math
from dataclasses import replace

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Bools, Floats
from commonwatt.milp.problem import Problem
from commonwatt.milp.solvers.base import Outcome, Search, Solver
from commonwatt.milp.sparse import Sparse

_SELECTIVE_PASSES = 2


def solve(problem: Problem, solver: Solver, search: Search) -> Outcome:
    """Each pass leaves some pairs unguarded, so it is a relaxation and its bound is valid."""
    guarded = problem.tempting
    bound = -math.inf
    passes = 0
    while True:
        outcome = solver.search(_with_guards(problem, guarded), _adapted(search, problem, guarded))
        bound = max(bound, outcome.bound)
        passes = passes + 1
        if outcome.solution is None:
            return Outcome(None, bound)
        solution = _rounded(problem, outcome.solution)
        clashes = problem.clashes(solution) & ~guarded
        if not clashes.any():
            return Outcome(solution, bound)
        guarded = guarded | clashes | (passes >= _SELECTIVE_PASSES)


def _with_guards(problem: Problem, guarded: Bools) -> Problem:
    """first <= most * way and second <= most * (1 - way), with a binary `way` for each pair."""
    if not guarded.any():
        return problem
    first, second = problem.exclusive[:, guarded]
    most_first = problem.upper[first]
    most_second = problem.upper[second]
    wider, way = problem.with_variables(np.zeros(len(first)), upper=1.0, integer=True)
    wider = wider.with_rows(Sparse.picking(first) + Sparse.picking(way, -most_first), -np.inf, 0.0)
    rows = Sparse.picking(second) + Sparse.picking(way, most_second)
    return wider.with_rows(rows, -np.inf, most_second)


def _adapted(search: Search, problem: Problem, guarded: Bools) -> Search:
    """The same search, for the problem with its guards."""
    start = search.start
    report = search.report
    if start is not None:
        first, _ = problem.exclusive[:, guarded]
        start = np.concatenate([start, start[first] > tolerances.WHOLE])
    if report is None:
        return replace(search, start=start)

    def report_real(outcome: Outcome) -> None:
        solution = None if outcome.solution is None else _rounded(problem, outcome.solution)
        real = solution is not None and not (problem.clashes(solution) & ~guarded).any()
        report(Outcome(solution if real else None, outcome.bound))

    return replace(search, start=start, report=report_real)


def _rounded(problem: Problem, solution: Floats) -> Floats:
    own = solution[: problem.width]
    return np.where(problem.integer, np.rint(own), own)
