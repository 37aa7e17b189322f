"""Gurobi, through gurobipy."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from commonwatt.arrays import Floats
from commonwatt.errors import CommonwattError
from commonwatt.milp.problem import Problem
from commonwatt.milp.solvers.base import Outcome, Search, Solver

_NO_SOLUTION = (GRB.INFEASIBLE, GRB.INF_OR_UNBD)
_STOPPED = (GRB.TIME_LIMIT, GRB.SOLUTION_LIMIT, GRB.NODE_LIMIT)


@contextmanager
def _plain_errors(problem: Problem | None = None) -> Iterator[None]:
    try:
        yield
    except gurobipy.GurobiError as error:
        if problem is None or error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise CommonwattError(f"Gurobi cannot run: {error}") from None
        raise CommonwattError(
            f"this model has {problem.width} variables and {problem.matrix.height} constraints, "
            "more than your size-limited Gurobi licence allows. Use a full licence or "
            "--solver highs; --method dual solves one home at a time, which may fit"
        ) from None


class _Loaded:
    """A problem inside Gurobi, which has no two-sided rows: each side is a row of its own."""

    def __init__(self, env: gurobipy.Env, problem: Problem, integer: bool) -> None:
        self._problem = problem
        self.model: Any = gurobipy.Model(env=env)
        kinds = np.where(problem.integer & integer, GRB.INTEGER, GRB.CONTINUOUS)
        self.x: Any = self.model.addMVar(
            problem.width, problem.lower, problem.upper, problem.cost, kinds
        )
        matrix: Any = problem.matrix.to_scipy(problem.width).tocsr()
        lower = problem.row_lower
        upper = problem.row_upper
        equal = lower == upper
        self._sides = [
            (rows, self.model.addMConstr(matrix[rows], self.x, sense, side[rows]))
            for sense, side, used in (
                ("=", lower, equal),
                (">", lower, ~equal),
                ("<", upper, ~equal),
            )
            if len(rows := np.flatnonzero(used & np.isfinite(side)))
        ]

    def run(self, callback: Any = None) -> int:
        with _plain_errors(self._problem):
            self.model.optimize(callback)
        status = int(self.model.Status)
        if status == GRB.INTERRUPTED:
            raise KeyboardInterrupt
        if status not in (GRB.OPTIMAL, *_NO_SOLUTION, *_STOPPED):
            raise CommonwattError(f"Gurobi ended with status {status}; look for extreme numbers")
        return status

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self.x.LB = lower
        self.x.UB = upper

    def solve(self, cost: Floats) -> Floats | None:
        self.x.Obj = cost
        return np.array(self.x.X) if self.run() == GRB.OPTIMAL else None

    def reduced_costs(self) -> Floats:
        return np.array(self.x.RC)

    def row_duals(self) -> Floats:
        duals = np.zeros(self._problem.matrix.height)
        for rows, constraints in self._sides:
            duals[rows] += constraints.Pi
        return duals


class _Gurobi:
    def __init__(self) -> None:
        with _plain_errors():
            self._env = gurobipy.Env(params={"OutputFlag": 0})

    def relaxation(self, problem: Problem) -> _Loaded:
        loaded = _Loaded(self._env, problem, integer=False)
        loaded.model.Params.Threads = 1
        return loaded

    def search(self, problem: Problem, search: Search) -> Outcome:
        loaded = _Loaded(self._env, problem, integer=True)
        model = loaded.model
        params = loaded.model.Params
        model.ObjCon = search.offset
        params.MIPGapAbs = search.absolute_gap
        params.MIPGap = search.relative_gap
        params.TimeLimit = max(search.deadline - time.time(), 0.0)
        params.IntFeasTol = 1e-8
        params.Threads = 0 if search.large else 1
        if search.first_solution:
            params.SolutionLimit = 1
        if search.most_nodes is not None:
            params.NodeLimit = search.most_nodes
        if search.start is not None:
            loaded.x.Start = search.start

        def listen(model: Any, where: int) -> None:
            assert search.report is not None
            if where == GRB.Callback.MIPSOL:
                solution = np.array(model.cbGetSolution(loaded.x))
                search.report(Outcome(solution, _bound(model.cbGet(GRB.Callback.MIPSOL_OBJBND))))
            elif where == GRB.Callback.MIP:
                search.report(Outcome(None, _bound(model.cbGet(GRB.Callback.MIP_OBJBND))))

        with model:
            status = loaded.run(listen if search.report else None)
            if status in _NO_SOLUTION:
                return Outcome(None, math.inf)
            solution = np.array(loaded.x.X) if model.SolCount else None
            if model.IsMIP:
                return Outcome(solution, _bound(model.ObjBound))
            return Outcome(solution, model.ObjVal if status == GRB.OPTIMAL else -math.inf)


def _bound(value: float) -> float:
    return value if abs(value) < GRB.INFINITY else -math.inf


def create() -> Solver:
    """The Gurobi back end. Raises `CommonwattError` if its licence does not let it start."""
    return _Gurobi()
