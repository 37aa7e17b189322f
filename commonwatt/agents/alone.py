"""What members would do, and pay, without the community."""

from collections.abc import Sequence

import numpy as np

from commonwatt.agents.formulation.subproblem import Subproblem
from commonwatt.agents.strategies.base import Strategy
from commonwatt.agents.strategies.plans import real_plans
from commonwatt.agents.strategies.relaxed import Relaxed
from commonwatt.arrays import Bools, Floats
from commonwatt.milp.solvers.base import Solver
from commonwatt.protocols.messages import Alone

_EASY_CHOICES = 48
"""Binaries. With more, or where a strategy is needed, a proof takes ten times the search."""


class Baseline:
    """Each member's best plan so far, its cost, and a bound on that cost."""

    def __init__(self, strategies: Sequence[Strategy | None]) -> None:
        count = len(strategies)
        self._strategies = strategies
        self.costs = np.full(count, np.inf)
        self.bounds = np.full(count, -np.inf)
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
        easy = (choices <= _EASY_CHOICES) & np.array([own is None for own in self._strategies])
        no_price = np.zeros(devices.horizon.steps)
        relaxed = Relaxed.of(subproblem, solver.relaxation(subproblem.problem), no_price)
        plan, bounds = real_plans(
            relaxed,
            self._strategies,
            solver,
            slack=call.gap * np.abs(relaxed.bounds),
            deadline=call.deadline,
            fallback=self._plan,
            thorough=thorough | easy if self._plan is None else thorough,
        )
        costs = subproblem.costs(subproblem.with_readings(plan))
        if self._plan is not None:
            plan = np.where((costs < self.costs)[subproblem.owner], plan, self._plan)
        self.costs = np.minimum(costs, self.costs)
        self.bounds = np.maximum(bounds, self.bounds)
        objective_part = subproblem.objective_part(plan)
        self._plan = plan
        self.objective_part = 0.0 if objective_part is None else objective_part
        return plan
