"""HiGHS, the default solver."""

import math
import time
from typing import Any

import highspy
import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import CommonwattError
from commonwatt.milp.problem import Problem
from commonwatt.milp.solvers.base import Outcome, Search, Solver

_Status = highspy.HighsModelStatus
_NO_SOLUTION = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_STOPPED = (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kIterationLimit)

_HOME_OPTIONS: dict[str, Any] = {
    # On a MILP as small as a home's, each of these costs more time than it saves.
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    # As tight as the LP's, so that a solution stays feasible once its binaries are fixed.
    "mip_feasibility_tolerance": 1e-7,
}


def _loaded(problem: Problem, options: dict[str, Any], integer: bool, offset: float = 0.0) -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for option, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(option, value)
    starts, rows, values = problem.matrix.by_column(problem.width)
    by_column = 1
    minimise = 1
    status = highs.passModel(
        problem.width,
        problem.matrix.height,
        len(values),
        by_column,
        minimise,
        offset,
        problem.cost,
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        starts.astype(np.int32),
        rows.astype(np.int32),
        values,
        (problem.integer & integer).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise CommonwattError("HiGHS refused the model; look for extreme numbers in the input")
    return highs


def _failure(highs: Any) -> CommonwattError:
    status = highs.modelStatusToString(highs.getModelStatus())
    return CommonwattError(f"HiGHS ended with '{status}'; look for extreme numbers in the input")


def _array(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))


class _Relaxation:
    def __init__(self, problem: Problem) -> None:
        self._highs = _loaded(problem, {"presolve": "off"}, integer=False)
        self._columns = np.arange(problem.width, dtype=np.int32)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(lower), self._columns, lower, upper)

    def solve(self, cost: Floats) -> Floats | None:
        highs = self._highs
        highs.changeColsCost(len(cost), self._columns, cost)
        for _ in range(2):
            highs.run()
            status = highs.getModelStatus()
            if status == _Status.kOptimal:
                return _array(highs.getSolution().col_value)
            if status in _NO_SOLUTION:
                return None
            highs.clearSolver()  # a warm start can end in numerical trouble that a cold one avoids
        raise _failure(highs)

    def reduced_costs(self) -> Floats:
        return _array(self._highs.getSolution().col_dual)

    def row_duals(self) -> Floats:
        return _array(self._highs.getSolution().row_dual)


class _Highs:
    def relaxation(self, problem: Problem) -> _Relaxation:
        return _Relaxation(problem)

    def search(self, problem: Problem, search: Search) -> Outcome:
        options = {} if search.large else dict(_HOME_OPTIONS)
        options |= {"mip_abs_gap": search.absolute_gap, "mip_rel_gap": search.relative_gap}
        options["time_limit"] = max(search.deadline - time.time(), 0.0)
        if search.first_solution:
            options["mip_max_improving_sols"] = 1
        if search.most_nodes is not None:
            options["mip_max_nodes"] = search.most_nodes
        highs = _loaded(problem, options, integer=True, offset=search.offset)
        if search.start is not None:
            highs.setSolution(problem.width, np.arange(problem.width, dtype=np.int32), search.start)
        if report := search.report:
            highs.cbMipImprovingSolution.subscribe(
                lambda event: report(
                    Outcome(np.array(event.data_out.mip_solution), event.data_out.mip_dual_bound)
                )
            )
            highs.cbMipInterrupt.subscribe(
                lambda event: report(Outcome(None, event.data_out.mip_dual_bound))
            )
        highs.run()
        return self._outcome(highs, bool(problem.integer.any()))

    @staticmethod
    def _outcome(highs: Any, integer: bool) -> Outcome:
        status = highs.getModelStatus()
        info = highs.getInfo()
        if status in _NO_SOLUTION:
            return Outcome(None, math.inf)
        if status != _Status.kOptimal and status not in _STOPPED:
            raise _failure(highs)
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        solution = _array(highs.getSolution().col_value) if found else None
        if integer:
            bound = info.mip_dual_bound
            return Outcome(solution, bound if math.isfinite(bound) else -math.inf)
        solved = status == _Status.kOptimal
        return Outcome(solution, info.objective_function_value if solved else -math.inf)


def create() -> Solver:
    """The HiGHS back end, for `get_solver`."""
    return _Highs()
