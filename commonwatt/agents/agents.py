"""The agents of one or more members: they answer prices with offers and keep their devices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.agents.alone import Baseline
from commonwatt.agents.formulation.diagnosis import diagnose, refuse_obstacles
from commonwatt.agents.formulation.homes import Homes
from commonwatt.agents.formulation.meters import Metered
from commonwatt.agents.ledger import Ledger
from commonwatt.agents.member import Member
from commonwatt.agents.response import best_responses
from commonwatt.agents.rounding import chances, nudged, rounded
from commonwatt.agents.strategies.plans import NoPlanError, Relaxed, real_plans
from commonwatt.arrays import Floats
from commonwatt.devices.schedule import Schedule
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.milp.model import Model
from commonwatt.milp.solvers import get_solver
from commonwatt.protocols import messages as say
from commonwatt.protocols.node import Pending

if TYPE_CHECKING:
    from commonwatt.agents.proximal import Proximal


@dataclass(frozen=True)
class Terms:
    """What every member knows about its community."""

    horizon: Horizon
    buy: Floats
    sell: Floats
    sharing_value: Floats
    carbon_cost: Floats
    """For each kWh from the grid. When sharing, the community pays it and passes it on."""

    def metered(self, homes: Homes, sharing: bool = True) -> Metered:
        """When sharing, each import is first credited in full; the price takes some of it back."""
        tariffs = [member.tariff.over(self.buy, self.sell) for member in homes.members]
        buy, sell = np.array(tariffs).swapaxes(0, 1)
        return Metered(homes, buy - self.sharing_value if sharing else buy + self.carbon_cost, sell)


class Agents:
    """A node with a row for each member. No member's answer depends on another's devices."""

    def __init__(self, members: Sequence[Member], terms: Terms, solver: str) -> None:
        refuse_obstacles(members, terms.horizon)
        self.rows = self.members = len(members)
        self.ids = tuple(member.id for member in members)
        self._terms, self._solver = terms, get_solver(solver)
        self._homes = Homes(members, Model(terms.horizon))
        self._metered = terms.metered(self._homes)
        self._relaxation = self._solver.relaxation(self._metered.problem)
        self._ledger = Ledger(self._metered.owner, len(members))
        self._alone = Baseline(len(members))
        self._fixed_as: str | None = None

    def ask(self, request: say.Request) -> Pending:
        try:
            reply = self._answer(request)
        except NoPlanError:
            raise diagnose(self._homes.members, self._terms.horizon, self._solver) from None
        return lambda: reply

    def schedule(self, offer: str) -> Schedule:
        """Power, heat and stored energy by device and step. For the members' own eyes."""
        return self._homes.schedule(self._ledger[offer])

    def _answer(self, request: say.Request) -> say.Reply:
        match request:
            case say.Quote():
                return self._quote(request)
            case say.Adjust():
                return self._adjust(request)
            case say.Blend():
                self._ledger.mix(request.name, request.sources, request.weights)
                return self._offers(self._metered.metered(self._ledger[request.name]))
            case say.Commit():
                return self._commit(request)
            case say.Improve():
                current = self._metered.metered(self._ledger[request.source])
                better = best_responses(self._metered, current, request, self._solver)
                return self._offer_real(request.name, better)
            case say.Alone():
                alone = self._terms.metered(self._homes, sharing=False)
                return self._offer_real(
                    request.name, self._alone.plan(alone, self._solver, request)
                )
            case say.Forget():
                self._ledger.keep_only(request.keep)
                return None
            case say.Settle():
                return self._statements(self._metered.metered(self._ledger[request.source]))
        raise TypeError(f"an agent cannot answer {type(request).__name__}")

    def _quote(self, call: say.Quote) -> say.Offers:
        if call.choices == "fixed":
            return self._quote_fixed(call)
        relaxed = self._relax(call.price)
        if call.choices == "whole":
            return self._offer_real(call.name, *self._real(relaxed, call, call.source))
        self._ledger.add(call.name, relaxed.solution)
        return self._offers(relaxed.solution, relaxed.bounds)

    def _quote_fixed(self, call: say.Quote) -> say.Offers:
        assert call.source is not None
        if self._fixed_as != call.source:
            plan = self._metered.metered(self._ledger[call.source])
            reluctance = self._relax(call.price).relaxation.reduced_costs()
            self._relaxation.set_bounds(*self._metered.problem.fixed_bounds(plan, reluctance))
            self._fixed_as = call.source
        try:
            answer = Relaxed.of(self._metered, self._relaxation, call.price)
        except NoPlanError:  # the plan was feasible only within the solver's tolerance
            return self._offer_real(call.name, self._ledger[call.source])
        return self._offer_real(call.name, answer.solution, answer.bounds)

    def _adjust(self, call: say.Adjust) -> say.Offers:
        previous = self._ledger[call.source]
        moved = self._proximal.solve(call.price, call.stiffness, self._metered.net.value(previous))
        solution = previous if moved is None else moved
        self._ledger.add(call.name, solution)
        return self._offers(solution)

    def _commit(self, call: say.Commit) -> say.Offers:
        metered, relaxed = self._metered, self._relax(call.price)
        cheapest, bounds = self._real(relaxed, call, call.fallback)
        mix = self._ledger[call.source]
        drawn = self._ledger.drawn(call.source, chances(self.ids, call.seed, np.arange(self.rows)))
        if (undrawn := metered.fractional(drawn) & ~metered.fractional(relaxed.solution)).any():
            luck = chances(self.ids, call.seed, metered.owner[metered.problem.integer])
            drawn = np.where(undrawn[metered.owner], nudged(metered, relaxed, mix, luck), drawn)
        return self._offer_real(call.name, rounded(metered, mix, drawn, cheapest), bounds)

    def _statements(self, plan: Floats) -> say.Statements:
        final, weighed, alone = self._offers(plan), self._metered.weighed(plan), self._alone
        money = final.cost if weighed is None else final.cost - weighed
        baseline = alone.costs - alone.weighed, alone.bounds - alone.weighed
        total = None if weighed is None else float(weighed.sum())
        return say.Statements(self.ids, final.net_kw, money, *baseline, weighed=total)

    def _relax(self, price: Floats) -> Relaxed:
        if self._fixed_as is not None:
            self._relaxation.set_bounds(self._metered.problem.lower, self._metered.problem.upper)
            self._fixed_as = None
        return Relaxed.of(self._metered, self._relaxation, price)

    def _real(self, relaxed: Relaxed, call: say.Call, offer: str | None) -> tuple[Floats, Floats]:
        fallback = None if offer is None else self._ledger[offer]
        return real_plans(self._metered, relaxed, self._solver, call.slack, call.deadline, fallback)

    def _offer_real(self, name: str, plan: Floats, bounds: Floats | None = None) -> say.Offers:
        solution = self._metered.metered(plan)
        self._ledger.add(name, solution)
        return self._offers(solution, bounds)

    def _offers(self, solution: Floats, bounds: Floats | None = None) -> say.Offers:
        proved = np.full(self.rows, -np.inf) if bounds is None else bounds
        net_kw, cost = self._metered.net.value(solution), self._metered.costs(solution)
        return say.Offers(net_kw, cost, proved, np.zeros(self.rows))

    @cached_property
    def _proximal(self) -> Proximal:
        from commonwatt.agents.proximal import Proximal  # only ADMM pays for importing scipy

        return Proximal(self._metered)
