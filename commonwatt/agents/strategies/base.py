"""What a special way to solve a member's MILP provides."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from commonwatt.agents.formulation.member_devices import MemberDevices
from commonwatt.agents.strategies.relaxed import Relaxed
from commonwatt.arrays import Ints
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.milp.solvers.base import Outcome, Search, Solver


class Strategy(ABC):
    """Solves one member's MILP by using its structure, in place of the quick branch and bound.

    Whatever gap it leaves is closed by the MILP solver, which starts from its plan.
    """

    @classmethod
    @abstractmethod
    def applied_to(cls, devices: MemberDevices, horizon: Horizon) -> Self | None:
        """The strategy for this member, or None if it does not apply."""

    @property
    def switches(self) -> Ints:
        """The columns of the choices that make the MILP hard, one for each step, if it has such."""
        return np.zeros(0, int)

    @abstractmethod
    def solve(self, relaxed: Relaxed, member: int, solver: Solver, search: Search) -> Outcome:
        """A real plan, if it finds one, and a proved lower bound on the cost of every plan.

        Both are of the member's own part of `relaxed.problem`.
        """
