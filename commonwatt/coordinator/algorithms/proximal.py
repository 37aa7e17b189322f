"""A proximal bundle method: each price stays near the best so far, and moves smoothly in time."""

import math

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats
from commonwatt.coordinator.algorithms.bundle import Bundle, Proposal
from commonwatt.coordinator.algorithms.dual import DualSearch
from commonwatt.coordinator.algorithms.master import Master, Mix
from commonwatt.coordinator.charges import Charges
from commonwatt.coordinator.children import Children
from commonwatt.protocols.messages import Call, Offers, Quote

_STRIDE = 0.5
"""How far the next price goes towards the master's, unless its last promise came true."""
_STIFFNESS = 130.0
_SOFTENING = 0.75
"""The stiffness falls with this power of the gap."""
_BORNE_OUT = 0.7
"""If the bound rises by this share of what was promised, the step could have been longer."""
_DISAPPOINTING = 0.3
_TIMID = 6.0
"""A step is also too short if it promises this many times less than the rest of the gap."""
_EASING = 0.5
_FIRMING = 1.5
_LEAST_EASE = 1e-4
_SPARSE_ROOMS = (1.5, 3.0, 10.0)
"""How many offers the LP gets at each try, as multiples of the most that a mix needs."""
_EASE_FROM_A_PLAN = 0.1
"""Stores show what they can do for a rounded plan only if the prices move."""


class ProximalSearch:
    """Looks for the prices of charges that cover all children. `scale` is a typical price."""

    def __init__(
        self, children: Children, charges: Charges, *, hours: float, start: Floats, scale: float
    ) -> None:
        self._children = children
        self._charges = charges
        self._hours = hours
        self._bundle = Bundle(charges, hours)
        sides = self._bundle.sides
        self._spans = np.minimum(sides.most @ np.abs(sides.shapes), scale)
        """How far the price of each step may plausibly move."""
        self.best_prices = self._next = charges.clip(start)
        self.best_quote = ""
        self.bound = -math.inf
        self._mix: Mix | None = None
        self._ease = 1.0
        """The share of the usual stiffness that is in force."""
        self._stride = _STRIDE
        self._timid = False
        self._promised = 0.0
        """By how much the next prices should raise the bound."""

    def add(self, name: str, offers: Offers) -> None:
        """Start from a plan that the children offered earlier."""
        self._ease = _EASE_FROM_A_PLAN
        self._bundle.add(name, offers)

    def step(self, quote: Quote) -> Mix:
        """One round, for a quote with no price of its own. Returns the cheapest mix so far."""
        prices = self._next
        offers = self._charges.ask(self._children, quote, prices)
        bound = float(offers.bound.sum()) + self._hours * self._charges.least(prices)
        if self._mix is not None:
            self._adapt(bound - self.bound)
        if bound > self.bound or not self.best_quote:
            self.bound = bound
            self.best_prices = prices
            self.best_quote = quote.name
        self._bundle.add(quote.name, offers)
        proposal = self._propose(offers, quote.penalty)
        self._next = self.best_prices + self._stride * (proposal.mix.prices - self.best_prices)
        if self._mix is None or proposal.mix.value < self._mix.value:
            self._mix = proposal.mix
        return self._mix

    def blend(self, mix: Mix, call: Call) -> Offers:
        """Have the children make the mix an offer of their own, under the call's name."""
        return self._children.call(mix.blend(call))

    def sparse_mix(self, mix: Mix, *, penalty: float, slack: float) -> Mix:
        """The LP's mix of the offers in use. It splits far fewer children between offers.

        It may cost `slack` more than `mix`, which is returned if there is none so cheap.
        """
        master = Master(self._charges, self._hours)
        for room in _SPARSE_ROOMS:
            master.add_columns(self._bundle.columns(room))
            sparse = master.solve(np.zeros_like(self._spans), penalty)
            if sparse.value <= mix.value + slack:
                return sparse
        return mix

    def handed_over(self) -> DualSearch:
        """A search by the master LP that goes on from here."""
        search = DualSearch(self._children, self._charges, self._hours, self.best_prices)
        search.master.add_columns(self._bundle.columns(max(_SPARSE_ROOMS)))
        search.bound = self.bound
        search.best_quote = self.best_quote
        return search

    def _propose(self, offers: Offers, penalty: float) -> Proposal:
        """The stiffness is scaled by the money that prices can move, so that it has no unit."""
        turnover = self._hours * float(np.abs(offers.net_kw).sum(axis=0) @ self._spans)
        turnover = max(turnover, tolerances.MONEY)
        if self._mix is None:
            charged = self._hours * self._charges.cost(self._charges.covers @ offers.net_kw)
            value = float(offers.cost.sum() + penalty * offers.excess_kwh.sum()) + charged
        else:
            value = self._mix.value
        gap = min(max(value - self.bound, tolerances.MONEY), turnover)
        stiffness = _STIFFNESS * turnover * (gap / turnover) ** _SOFTENING
        proposal = self._bundle.solve(
            self.best_prices,
            stiffness=self._ease * stiffness / float(self._spans @ self._spans),
            penalty=penalty,
            gap=gap,
        )
        rise = proposal.promise - self.bound
        self._promised = self._stride * rise
        self._timid = proposal.mix.value - proposal.promise > _TIMID * rise
        return proposal

    def _adapt(self, rise: float) -> None:
        """Longer steps while the master's promises come true, and shorter ones if they do not."""
        borne_out = rise >= _BORNE_OUT * self._promised
        self._stride = 1.0 if borne_out else _STRIDE
        if borne_out or self._timid:
            self._ease = max(self._ease * _EASING, _LEAST_EASE)
        elif rise < _DISAPPOINTING * self._promised:
            self._ease = min(self._ease * _FIRMING, 1.0)
