"""A cluster with import and export limits. It adds a congestion price to its parent's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.coordinator.cluster import Cluster
from commonwatt.coordinator.dual import STEADINESS, DualSearch
from commonwatt.coordinator.polish import improve
from commonwatt.protocols import messages as say
from commonwatt.protocols.band import Band
from commonwatt.protocols.node import Node

INNER_ROUNDS = 3
"""The most rounds with its children for one quote. The search goes on at the next quote.

A feeder with another below it takes one round, or the rounds would multiply with the depth.
"""


class Feeder(Cluster):
    """Keeps its own master over its children's offers, and offers mixes within its limits."""

    def __init__(
        self,
        nodes: Sequence[Node],
        hours: float,
        group: str,
        limits_kw: tuple[float, float],
        lowest: bool,
    ) -> None:
        super().__init__(nodes, hours)
        self._group, self._limits_kw = group, limits_kw
        self._rounds = INNER_ROUNDS if lowest else 1
        self._congestion: dict[str, Floats] = {}
        """The congestion price behind each offer."""
        self._inner: dict[str, str] = {}
        """For each quote, the round with the children that gave its bound."""
        self._search: DualSearch | None = None
        self._searching: object = None
        self._latest: tuple[Floats, Floats | None] | None = None
        """The latest congestion price, and the outer price that it went with."""
        self._momentum: dict[str, Floats] = {}

    def offer(self, call: say.Call) -> say.Offers:
        match call:
            case say.Quote():
                offer = self._quote(call)
            case say.Adjust():
                offer = self._adjust(call)
            case say.Commit():
                offer = self._commit(call)
            case say.Improve():
                band = self._band(call.penalty, call.price)
                offer = improve(self.children, call, band, self.hours).total()
            case _:
                offer = super().offer(call)
        excess_kwh = self.hours * self._band(1.0, offer.net_kw[0]).outside(offer.net_kw[0]).sum()
        return replace(offer, excess_kwh=offer.excess_kwh + excess_kwh)

    def forget(self, request: say.Forget) -> None:
        self._search = None
        super().forget(request)

    def settle(self, request: say.Settle) -> say.Statements:
        inner = self._inner.get(request.quoted, request.quoted)
        statements = super().settle(replace(request, quoted=inner))
        price = self._congestion.get(request.quoted, 0 * statements.net_kw[0])
        return replace(statements, congestion={self._group: price, **statements.congestion})

    def _band(self, penalty: float, like: Floats) -> Band:
        return Band.limits(*self._limits_kw, penalty, len(like))

    def _quote(self, call: say.Quote) -> say.Offers:
        guess, kind = self._guess(call.price), (call.choices, call.source, call.penalty)
        if self._search is None or self._searching != kind:
            band = self._band(call.penalty, call.price)
            self._search, self._searching = DualSearch(self.children, band, self.hours, guess), kind
        else:
            implied = self._search.master.solve(call.price, call.penalty).price
            self._search.restart(STEADINESS * guess + (1 - STEADINESS) * implied)
        search = self._search
        for inner in range(1 if call.choices == "whole" else self._rounds):
            mix = search.step(replace(call, name=f"{call.name}/{inner}"))
            if mix.value - search.bound <= call.slack * self.members:
                break
        search.blend(mix, call)
        self._congestion[call.name], self._inner[call.name] = search.best_price, search.best_quote
        self._latest = search.best_price, call.price
        return replace(mix.offer, bound=np.array([search.bound]))

    def _guess(self, outer: Floats) -> Floats:
        """While a limit binds, the price behind it stays put whatever the outer price does."""
        if self._latest is None:
            return np.zeros_like(outer)
        price, outer_then = self._latest
        moved = price if outer_then is None else price + outer_then - outer
        return np.where(moved * price > 0, moved, 0.0)

    def _adjust(self, call: say.Adjust) -> say.Offers:
        price = self._congestion.get(call.source, 0 * call.price)
        ahead = price + self._momentum.get(call.source, 0.0)
        stiffness = call.stiffness + call.rho
        offer = super().offer(replace(call, price=call.price + ahead, stiffness=stiffness))
        band = self._band(call.penalty, price)
        moved = band.moved_price(price, offer.net_kw[0], call.rho / self.members)
        self._congestion[call.name], self._momentum = moved, {call.name: moved - price}
        self._latest = moved, None
        return offer

    def _commit(self, call: say.Commit) -> say.Offers:
        price = self._congestion.get(call.quoted, 0 * call.price)
        inner = self._inner.get(call.quoted, call.quoted)
        offer = super().offer(replace(call, price=call.price + price, quoted=inner))
        least = self.hours * self._band(call.penalty, price).least(price)
        return replace(offer, bound=offer.bound + least)
