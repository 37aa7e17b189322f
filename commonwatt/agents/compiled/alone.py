"""What plain homes would do, and pay, without the community."""

import time

import numpy as np

from commonwatt import tolerances
from commonwatt.agents.compiled.homes import Homes
from commonwatt.arrays import Floats
from commonwatt.protocols.messages import Alone

_EFFORT = 45
_WIDEST_GAPS = 3
"""So many homes of each fleet get the MILP in any case. They hold much of the search's error."""


class Baseline:
    """Each home's best plan so far, its cost, and a bound on that cost."""

    def __init__(self, homes: Homes) -> None:
        self._homes = homes
        self.costs = np.full(len(homes.members), np.inf)
        self.bounds = np.full(len(homes.members), -np.inf)
        self._plan: Floats | None = None

    def plan(self, call: Alone) -> Floats:
        """The MILP takes over for the thorough homes whose gap the search leaves open."""
        homes = self._homes
        wanted = np.zeros(len(homes.members), bool)
        if self._plan is None:
            self._plan = self._searched(call)
            wanted[np.argsort(self.bounds - self.costs, kind="stable")[:_WIDEST_GAPS]] = True
        exact = self.costs - self.bounds > call.gap * np.abs(self.bounds) + tolerances.MONEY
        if call.thorough is not None:
            named = set(call.thorough)
            exact &= wanted | np.array([member.id in named for member in homes.members])
        exact &= time.time() < call.deadline
        exact |= np.isinf(self.costs)
        if exact.any():
            plan = self._plan.copy()
            bounds = homes.solve_exactly(call, exact, plan)
            costs = self._costs(plan)
            self._plan = np.where((costs < self.costs)[homes.owner, None], plan, self._plan)
            self.costs = np.minimum(costs, self.costs)
            self.bounds = np.maximum(bounds, self.bounds)
        return self._plan

    def _searched(self, call: Alone) -> Floats:
        """A home that only imports at the buying price has its answer in that."""
        homes = self._homes
        buy = homes.tariffs.buy
        sell = homes.tariffs.sell
        plan = homes.new_plan()
        flows, doubts = homes.answer(homes.pricing(buy), plan)
        bounds = homes.paid(buy, flows.net_kw) + flows.running - doubts
        tied = (flows.net_kw.min(axis=1) < 0) | homes.beyond_limits(flows.net_kw)
        pricing = homes.pricing(np.minimum(sell, buy), kinks=np.maximum(buy - sell, 0.0))
        found = homes.improve(pricing, tied, plan, _EFFORT, share_of_slack=call.gap, try_moves=True)
        # Where selling pays more than buying costs, these bounds are of another tariff.
        convex = np.asarray((buy >= sell).all(axis=1))[homes.tables.homes["tariff"]]
        self.bounds = np.where(convex, np.maximum(bounds, found), -np.inf)
        self.costs = np.where(convex, self._costs(plan), np.inf)
        return plan

    def _costs(self, plan: Floats) -> Floats:
        """Infinite for a home that breaks its meter's limit."""
        homes = self._homes
        net_kw, running = homes.flows(plan)
        costs = running + homes.paid(homes.tariffs.buy, net_kw.clip(min=0))
        costs += homes.paid(homes.tariffs.sell, net_kw.clip(max=0))
        return np.where(homes.beyond_limits(net_kw), np.inf, costs)
