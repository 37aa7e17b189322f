"""What members would do, and pay, without the community."""

import numpy as np

from commonwatt.agents.formulation.subproblem import Subproblem
from commonwatt.agents.strategies.plans import Relaxed, real_plans
from commonwatt.arrays import Bools, Floats
from commonwatt.milp.solvers.base import Solver
from commonwatt.protocols.messages import Alone

_EASY_CHOICES = 48
"""Binaries. With more, or with an on/off heat pump, a proof takes ten times the search."""


class Baseline:
    """Each member's best plan so far, its cost, and a bound on that cost."""

    def __init__(self, count: int) -> None:
        self.costs, self.bounds = np.full(count, np.inf), np.full(count, -np.inf)
        self.objective_part: Floats | float = 0.0
        """The part of the costs that is not money."""
        self._plan: Floats | None = None

    def plan(self, subproblem: Subproblem, solver: Solver, call: Alone) -> Floats:
        """A later call searches again for its thorough members only."""
        devices = subproblem.devices
        thorough: Bools = np.array(
            [call.thorough is None or member.id in call.thorough for member in devices.members]
        )
        if self._plan is not None and not thorough.any():
            return self._plan
        choices = np.bincount(subproblem.owner[subproblem.problem.integer], None, subproblem.count)
        easy = (choices <= _EASY_CHOICES) & np.array([tank is None for tank in devices.tanks])
        no_price = np.zeros(devices.horizon.steps)
        relaxed = Relaxed.of(subproblem, solver.relaxation(subproblem.problem), no_price)
        plan, bounds = real_plans(
            subproblem,
            relaxed,
            solver,
            call.gap * np.abs(relaxed.bounds),
            call.deadline,
            fallback=self._plan,
            thorough=thorough | easy if self._plan is None else thorough,
        )
        costs = subproblem.costs(subproblem.with_readings(plan))
        if self._plan is not None:
            plan = np.where((costs < self.costs)[subproblem.owner], plan, self._plan)
        self.costs, self.bounds = np.minimum(costs, self.costs), np.maximum(bounds, self.bounds)
        objective_part = subproblem.objective_part(plan)
        self._plan, self.objective_part = plan, 0.0 if objective_part is None else objective_part
        return plan
