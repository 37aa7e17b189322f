"""Joint moves in a small community: some members give up their choices, and choose again in turn.

A best response takes the others as standing still, so it misses every change that pays only if they
give way. In its turn a member sees their offers instead, and plans with the best mix of those.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.coordinator.algorithms.pricing import recall
from commonwatt.coordinator.charges import Charges
from commonwatt.coordinator.children import Children
from commonwatt.coordinator.recovery.table import CheapestMix, Offer, Pile, cheapest_mix, menu_of
from commonwatt.coordinator.state import Candidate, State
from commonwatt.protocols.messages import Blend, Fit, PartlyFixed

_FIRST_ROUNDS = 30
_ROUNDS_A_TURN = 5
_LAST_ROUNDS = 25
_STEADINESS = 0.5
_PRECISION = 0.2
"""The share of the wanted gap that a turn, or the price rounds after it, may leave."""
_NOISE = (0.3, 0.0, 0.01, 0.1)
"""Of a typical price, in each move: it leads the first mover to choices that it has not tried."""
_MOVERS = (2, 3, 2, 1, 4)
"""How many members with hard choices take part in each move, over and over."""
_AFRESH_AFTER = 2
"""Fruitless moves, on top of one for each member."""


@dataclass(frozen=True)
class RoundTable:
    """All members as direct children, each of which knows `Fit` and `PartlyFixed`."""

    children: Children
    ids: tuple[str, ...]
    limits: Charges
    """The groups' limits, at a penalty of 1."""


class Turns:
    """A search among plans, one move at a time, that starts from the negotiation's best."""

    def __init__(self, state: State, table: RoundTable) -> None:
        self._state = state
        self._table = table
        self._hours = state.rules.hours
        self._charges = _all_charges(state, table)
        self._random = np.random.default_rng(0)
        self._moves = 0
        self._fruitless = 0
        self._plan = state.plan
        offers = self._recall(self._plan.name)
        self._fixed = [Pile(offer) for offer in offers]
        """For each member, the offers with the choices that it has in the plan."""
        self._relaxed = [Pile(offer) for offer in offers]
        self._loss = np.full(len(offers), -math.inf)
        """The most that each member's whole choices have cost in one turn. Unknown at first."""
        rows = range(len(offers))
        self._prices = np.vstack(
            [state.prices, np.zeros((len(table.limits.bands), len(state.price)))]
        )
        self._price(self._fixed, self._plan.name, (), _ROUNDS_A_TURN)
        self._price(self._relaxed, self._plan.name, rows, _FIRST_ROUNDS)

    def move(self) -> None:
        """Let some members choose again. The result stands if it is about as good, or better.

        Where moves have stopped paying, all choose again, and the search goes on from there.
        """
        state = self._state
        self._moves += 1
        afresh = self._moves == 1 or self._fruitless >= _AFRESH_AFTER + len(self._fixed)
        leaving = afresh and self._moves > 1
        margin = _PRECISION * state.tolerance
        worth = self._plan.cost + state.penalty * self._plan.excess_kwh
        waiting = self._movers(len(self._fixed) if afresh else _MOVERS[self._moves % len(_MOVERS)])
        piles = [
            self._relaxed[row] if row in waiting else pile for row, pile in enumerate(self._fixed)
        ]
        mix = self._choose_in_turn(waiting, piles, math.inf if leaving else worth + margin)
        self._fruitless += 1
        if mix is None:
            state.end_round("turns", self._plan.cost)
        else:
            plan = self._blended(mix)
            if leaving or plan.beats(self._plan, margin):
                self._fruitless = 0
            if leaving or not self._plan.beats(plan, margin):
                self._plan = plan
                self._fixed = piles
        kept = [offer.name for pile in (*self._fixed, *self._relaxed) for offer in pile.offers]
        state.forget_all_but(self._plan.name, *kept)

    def _movers(self, count: int) -> list[int]:
        """Members whose choices have never cost anything always take part, and choose last."""
        rows = self._random.permutation(len(self._loss)).tolist()
        little = _PRECISION * self._state.tolerance
        easy = [row for row in rows if -math.inf < self._loss[row] < little]
        hard = [row for row in rows if row not in easy]
        return hard[:count] + easy

    def _choose_in_turn(
        self, movers: Sequence[int], piles: list[Pile], hopeless: float
    ) -> CheapestMix | None:
        """Each mover's pile becomes that of its new choices. None if the move is given up."""
        state = self._state
        noise = _NOISE[self._moves % len(_NOISE)] * state.rules.price_scale
        name = self._plan.name
        mix = self._price(piles, name, movers, _ROUNDS_A_TURN, hopeless)
        for done, row in enumerate(movers, start=1):
            if mix is None or state.out_of_time:
                return None
            offer = self._fit(row, piles, name, noise if done == 1 < len(movers) else 0.0)
            name = offer.name
            piles[row] = Pile(offer)
            before = mix.value
            mix = cheapest_mix(piles, self._charges, self._hours)
            self._loss[row] = max(self._loss[row], mix.value - before)
            if not (waiting := movers[done:]):
                mix = self._price(piles, name, waiting, _LAST_ROUNDS, hopeless)
            elif mix.value > before + _PRECISION * state.tolerance:
                mix = self._price(piles, name, waiting, _ROUNDS_A_TURN, hopeless)
        return mix

    def _fit(self, row: int, piles: Sequence[Pile], source: str, noise: float) -> Offer:
        state = self._state
        others = [offer for pile in piles for offer in pile.offers if offer.row != row]
        call = Fit(
            **state.call(_PRECISION * len(piles)),
            member=self._table.ids[row],
            source=source,
            price=self._random.normal(0.0, noise, len(state.price)),
            menu=menu_of(others, self._charges, row),
        )
        offer = Offer.each_of(call.name, self._table.children.call(call))[row]
        self._relaxed[row].add(offer)
        return offer

    def _price(
        self,
        piles: Sequence[Pile],
        source: str,
        free: Sequence[int],
        most_rounds: int,
        hopeless: float = math.inf,
    ) -> CheapestMix | None:
        """Price rounds that add to the piles. None if they prove the value to be `hopeless`."""
        state = self._state
        charges = self._charges
        ids = tuple(self._table.ids[row] for row in free)
        mix = cheapest_mix(piles, charges, self._hours)
        best_prices = self._prices
        bound = -math.inf
        steadiness = _STEADINESS
        for _ in range(most_rounds):
            prices = steadiness * best_prices + (1 - steadiness) * mix.prices
            call = PartlyFixed(**state.call(), price=0 * state.price, source=source, free=ids)
            offers = charges.ask(self._table.children, call, prices)
            if (proved := offers.bound.sum() + self._hours * charges.least(prices)) > bound:
                bound = proved
                best_prices = prices
            if bound > hopeless:
                return None
            learned = False
            for offer in Offer.each_of(call.name, offers):
                learned |= piles[offer.row].add(offer)
                self._relaxed[offer.row].add(offer)
            steadiness = _STEADINESS if learned else 0.0
            mix = cheapest_mix(piles, charges, self._hours)
            if mix.value - bound <= _PRECISION * state.tolerance or state.out_of_time:
                break
        self._prices = best_prices
        return mix

    def _blended(self, mix: CheapestMix) -> Candidate:
        """The mix as a plan, which the groups' own coordinators check against their limits."""
        state = self._state
        sources = list(dict.fromkeys(offer.name for offer in mix.weights))
        weights = np.zeros((len(self._fixed), len(sources)))
        for offer, weight in mix.weights.items():
            weights[offer.row, sources.index(offer.name)] = weight
        weights /= weights.sum(axis=1, keepdims=True)
        call = Blend(**state.call(), sources=tuple(sources), weights=weights)
        self._table.children.call(call)
        return state.consider("turns", call.name, recall(state, call.name))

    def _recall(self, name: str) -> list[Offer]:
        call = Blend.repeating(name, **self._state.call())
        return Offer.each_of(name, self._table.children.call(call))


def _all_charges(state: State, table: RoundTable) -> Charges:
    community = Charges.on_all(state.rules.bands, table.children)
    limits = [
        replace(band, above=state.penalty * band.above, below=state.penalty * band.below)
        for band in table.limits.bands
    ]
    return Charges((*community.bands, *limits), np.vstack([community.covers, table.limits.covers]))
