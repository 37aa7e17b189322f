"""A node that answers the negotiation's calls for many plain homes."""

from __future__ import annotations

import time
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt import tolerances
from commonwatt.agents.agents import Terms
from commonwatt.agents.compiled import kernels
from commonwatt.agents.compiled.alone import Baseline
from commonwatt.agents.compiled.homes import Flows, Homes
from commonwatt.agents.compiled.kernels import Pricing
from commonwatt.agents.compiled.proximal import Iterate
from commonwatt.agents.member import Member
from commonwatt.arrays import Bools, Floats
from commonwatt.devices.schedule import Schedule
from commonwatt.protocols import messages
from commonwatt.protocols.aim import Aim
from commonwatt.protocols.node import Pending

_EFFORT = 40
"""Steps of the multipliers, for a home whose meter's limit binds."""
_MOST_REMEMBERED = 20_000
"""Homes times steps. A larger fleet works its answers out again rather than keep their flows."""


@dataclass(frozen=True)
class _Answer:
    """To a price, with the meters' limits relaxed. Working it out is cheaper than keeping it."""

    pricing: Pricing
    flows: Flows | None


@dataclass(frozen=True)
class _Real:
    plan: Floats


_Mix = dict[str, Floats]
"""Each home's weight on each answer or real plan."""


class Fleet:
    """A node with a row for each member, like `Agents`."""

    def __init__(self, members: Sequence[Member], terms: Terms, solver: str) -> None:
        self.rows = self.members = len(members)
        self.ids = tuple(member.id for member in members)
        self._homes = Homes(members, terms, solver)
        self._alone = Baseline(self._homes)
        self._offers: dict[str, _Answer | _Real | Iterate] = {}
        self._mixes: dict[str, _Mix] = {}
        self._cost_weight = 1.0
        self._leanings = np.zeros((1, 1), np.int8)
        """The signs of the mix last rounded. A battery that is idle in a plan may go that way."""
        self._held: tuple[str, Floats, Floats] | None = None
        """The real plan whose choices are fixed: its name, itself, and its directions."""

    def ask(self, request: messages.Request) -> Pending:
        """Answer at once. Raises `InfeasibleError`, with the reason, if a member has no plan."""
        if isinstance(request, messages.Call):
            self._cost_weight = 0.0 if Aim.of(request.name).limits_only else 1.0
        reply = self._reply_to(request)
        return lambda: reply

    def schedule(self, offer: str) -> Schedule:
        """Power, heat and stored energy by device and step. For the members' own eyes."""
        return self._homes.schedule(self._plan(offer))

    def _reply_to(self, request: messages.Request) -> messages.Reply:
        match request:
            case messages.Quote(choices="relaxed"):
                return self._relaxed(request)
            case messages.Quote(choices="fixed"):
                return self._fixed(request)
            case messages.Quote():
                return self._whole(request)
            case messages.Adjust():
                return self._adjust(request)
            case messages.Blend():
                return self._blend(request)
            case messages.Commit():
                return self._commit(request)
            case messages.Improve():
                return self._improve(request)
            case messages.Alone():
                return self._offer_real(request.name, self._alone.plan(request))
            case messages.Forget():
                self._forget(request.keep)
                return None
            case messages.Settle():
                return self._statements(request.source)
        raise TypeError(f"a fleet cannot answer {type(request).__name__}")

    def _pricing(self, price: Floats, **tables: Floats) -> Pricing:
        lowest = self._cost_weight * self._homes.tariffs.shared + price
        return self._homes.pricing(lowest, self._cost_weight, **tables)

    def _value(self, pricing: Pricing, flows: Flows) -> Floats:
        """What each home minimises: its private cost, and the price on its net draw."""
        return self._homes.paid(pricing.lowest, flows.net_kw) + self._cost_weight * flows.running

    def _relaxed(self, call: messages.Quote) -> messages.Offers:
        pricing = self._pricing(call.price)
        flows, doubts = self._homes.answer(pricing, self._homes.nothing)
        is_small = flows.net_kw.size <= _MOST_REMEMBERED
        self._offers[call.name] = _Answer(pricing, flows if is_small else None)
        return self._offer(flows, self._value(pricing, flows) - doubts)

    def _fixed(self, call: messages.Quote) -> messages.Offers:
        """The bound that comes with this only steers the rounds; it proves nothing."""
        assert call.source is not None
        homes = self._homes
        if self._held is None or self._held[0] != call.source:
            source = self._plan(call.source)
            price = homes.tariffs.shared.mean(axis=0) + call.price
            if_idle = np.where(price < price.mean(), 1.0, -1.0)
            if_idle = np.where(self._leanings != 0, self._leanings, if_idle)
            self._held = call.source, source, np.where(source != 0, np.sign(source), if_idle)
        _, source, directions = self._held
        pricing = self._pricing(call.price, directions=directions)
        plan = source.copy()
        flows, doubts = homes.answer(pricing, plan)
        if (astray := homes.beyond_limits(flows.net_kw) | np.isinf(doubts)).any():
            self._take(plan, source, astray)
            homes.improve(pricing, astray, plan)
            flows = homes.flows(plan)
        self._offers[call.name] = _Real(plan)
        return self._offer(flows, self._value(pricing, flows))

    def _whole(self, call: messages.Quote) -> messages.Offers:
        plan, bounds = self._cheapest(call, call.price, thorough=time.time() < call.deadline)
        return self._offer_real(call.name, plan, bounds)

    def _cheapest(
        self, call: messages.Call, price: Floats, thorough: bool
    ) -> tuple[Floats, Floats]:
        """Each home's best real plan as far as it was found, and a bound on its value."""
        homes = self._homes
        pricing = self._pricing(price)
        plan = homes.new_plan()
        flows, doubts = homes.answer(pricing, plan)
        bounds = self._value(pricing, flows) - doubts
        limited = homes.beyond_limits(flows.net_kw)
        bounds = np.maximum(bounds, homes.improve(pricing, limited, plan, _EFFORT, call.slack))
        flows = homes.flows(plan)
        exact = homes.beyond_limits(flows.net_kw)
        gaps = self._value(pricing, flows) - bounds
        if thorough and gaps.sum() > 2 * self.rows * call.slack:
            exact |= gaps > max(call.slack, tolerances.MONEY)
        quote = messages.Quote(
            name=call.name, price=price, choices="whole", slack=call.slack, deadline=call.deadline
        )
        return plan, np.maximum(bounds, homes.solve_exactly(quote, exact, plan))

    def _adjust(self, call: messages.Adjust) -> messages.Offers:
        last = self._offers.get(call.source)
        if not isinstance(last, Iterate):
            last = self._homes.iterate_of(self._plan(call.source))
        seed = zlib.crc32(f"{self.ids[0]} {call.name}".encode())
        iterate = self._homes.adjusted(last, self._pricing(call.price), call.stiffness, seed)
        self._offers[call.name] = iterate
        return self._offer(self._homes.flows_of_iterate(iterate))

    def _blend(self, call: messages.Blend) -> messages.Offers:
        mix: _Mix = {}
        for source, column in zip(call.sources, call.weights.T, strict=True):
            if column.any():
                for name, share in self._mix(source).items():
                    mix[name] = mix.get(name, 0.0) + column * share
        self._mixes[call.name] = mix
        return self._offer(self._flows(call.name))

    def _commit(self, call: messages.Commit) -> messages.Offers:
        """Each home takes one answer of its mix, chosen so that the errors cancel."""
        homes = self._homes
        cheapest, bounds = self._cheapest(call, call.price, thorough=False)
        plans = []
        shares = []
        for name, share in self._mix(call.source).items():
            offer = self._offers[name]
            own = list(offer.samples) if isinstance(offer, Iterate) else [self._plan(name)]
            plans += [plan.copy() for plan in own]
            shares += [share] * len(own)
        targets = self._with_cost(self._flows(call.source))
        answers = np.empty((len(plans), *targets.shape))
        for number, (plan, share) in enumerate(zip(plans, shares, strict=True)):
            flows = homes.flows(plan)
            if (limited := homes.beyond_limits(flows.net_kw) & (share > 0)).any():
                homes.improve(self._pricing(call.price), limited, plan)
                self._take(plan, cheapest, homes.beyond_limits(homes.flows(plan).net_kw))
                flows = homes.flows(plan)
            answers[number] = self._with_cost(flows)
        luck = np.random.default_rng([zlib.crc32(self.ids[0].encode()), call.seed])
        chosen = np.zeros(self.rows, np.int64)
        kernels.choose_answers(
            answers, targets, np.array(shares), luck.permutation(self.rows), chosen
        )
        mixed = homes.new_plan()
        for number, (plan, share) in enumerate(zip(plans, shares, strict=True)):
            self._take(cheapest, plan, chosen == number)
            mixed += share[homes.owner, None] * plan
        self._leanings = np.sign(mixed.round(6)).astype(np.int8)
        return self._offer_real(call.name, cheapest, bounds)

    def _with_cost(self, flows: Flows) -> Floats:
        """The net draws, and in one more column the running cost as so many kW."""
        in_kw = flows.running / (self._homes.typical_price * self._homes.hours)
        return np.column_stack([flows.net_kw, in_kw])

    def _improve(self, call: messages.Improve) -> messages.Offers:
        """A peak is taken as charged in every step, which only makes a change look dearer."""
        homes = self._homes
        source = self._plan(call.source)
        no_change = np.zeros_like(call.price)
        if call.repair and all(b.outside(no_change).max() <= tolerances.ROW for b in call.bands):
            return self._offer_real(call.name, source)
        price = call.price - sum(band.below for band in call.bands)
        pairs = []
        for band in call.bands:
            paid_kw = band.outside(no_change).max() if band.peak and not call.repair else 0.0
            sides = (band.lower - paid_kw, band.below), (band.upper + paid_kw, band.above)
            pairs += [row for edge, jump in sides if jump.any() for row in (edge, jump)]
        tables = (
            {"bands": np.array(pairs), "origin_kw": homes.flows(source).net_kw} if pairs else {}
        )
        plan = source.copy()
        homes.improve(self._pricing(price, **tables), np.ones(self.rows, bool), plan)
        self._take(plan, source, homes.beyond_limits(homes.flows(plan).net_kw))
        return self._offer_real(call.name, plan)

    def _statements(self, source: str) -> messages.Statements:
        net_kw, running = self._homes.flows(self._plan(source))
        return messages.Statements(
            members=self.ids,
            net_kw=net_kw,
            cost=self._homes.paid(self._homes.tariffs.shared, net_kw) + running,
            alone=self._alone.costs,
            alone_bound=self._alone.bounds,
        )

    def _take(self, plan: Floats, other: Floats, homes: Bools) -> None:
        """Gives these homes their part of the other plan."""
        rows = homes[self._homes.owner]
        plan[rows] = other[rows]

    def _mix(self, name: str) -> _Mix:
        return self._mixes.get(name) or {name: np.ones(self.rows)}

    def _plan(self, name: str) -> Floats:
        """Not to be changed, since it may be the one that is kept."""
        offer = self._offers.get(name)
        if isinstance(offer, _Real):
            return offer.plan
        plan = self._homes.new_plan()
        if isinstance(offer, _Answer):
            self._homes.answer(offer.pricing, plan)
            return plan
        for source, share in self._mixes[name].items():
            plan += share[self._homes.owner, None] * self._plan(source)
        return plan

    def _flows(self, name: str) -> Flows:
        offer = self._offers.get(name)
        if isinstance(offer, _Real):
            return self._homes.flows(offer.plan)
        if isinstance(offer, Iterate):
            return self._homes.flows_of_iterate(offer)
        if offer is not None:
            return offer.flows or self._homes.answer(offer.pricing, self._homes.nothing)[0]
        total = Flows(np.zeros_like(self._homes.tables.fixed_kw), np.zeros(self.rows))
        for source, share in self._mixes[name].items():
            flows = self._flows(source)
            total.net_kw[:] += share[:, None] * flows.net_kw
            total.running[:] += share * flows.running
        return total

    def _forget(self, keep: Sequence[str]) -> None:
        self._mixes = {name: self._mixes[name] for name in keep if name in self._mixes}
        needed = {source for name in keep for source in self._mix(name)}
        self._offers = {name: self._offers[name] for name in needed}

    def _offer_real(self, name: str, plan: Floats, bounds: Floats | None = None) -> messages.Offers:
        self._offers[name] = _Real(plan)
        return self._offer(self._homes.flows(plan), bounds)

    def _offer(self, flows: Flows, bounds: Floats | None = None) -> messages.Offers:
        cost = self._homes.paid(self._homes.tariffs.shared, flows.net_kw) + flows.running
        return messages.Offers(
            net_kw=flows.net_kw,
            cost=self._cost_weight * cost,
            bound=np.full(self.rows, -np.inf) if bounds is None else bounds,
            excess_kwh=np.zeros(self.rows),
        )
