"""What members would do, and pay, without the community."""

import numpy as np

from commonwatt.agents.formulation.meters import Metered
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
        self.weighed: Floats | float = 0.0
        """The part of the costs that is not money."""
        self._plan: Floats | None = None

    def plan(self, metered: Metered, solver: Solver, call: Alone) -> Floats:
        """A later call searches again for its thorough members only."""
        homes = metered.homes
        thorough: Bools = np.array(
            [call.thorough is None or member.id in call.thorough for member in homes.members]
        )
        if self._plan is not None and not thorough.any():
            return self._plan
        choices = np.bincount(metered.owner[metered.problem.integer], None, metered.count)
        easy = (choices <= _EASY_CHOICES) & np.array([tank is None for tank in homes.tanks])
        no_price = np.zeros(homes.horizon.steps)
        relaxed = Relaxed.of(metered, solver.relaxation(metered.problem), no_price)
        plan, bounds = real_plans(
            metered,
            relaxed,
            solver,
            call.gap * np.abs(relaxed.bounds),
            call.deadline,
            fallback=self._plan,
            thorough=thorough | easy if self._plan is None else thorough,
        )
        costs = metered.costs(metered.metered(plan))
        if self._plan is not None:
            plan = np.where((costs < self.costs)[metered.owner], plan, self._plan)
        self.costs, self.bounds = np.minimum(costs, self.costs), np.maximum(bounds, self.bounds)
        weighed = metered.weighed(plan)
        self._plan, self.weighed = plan, 0.0 if weighed is None else weighed
        return plan
