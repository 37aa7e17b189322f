"""Dual decomposition: price rounds steered by a master LP and steadied by the best price yet."""

import math

from commonwatt.arrays import Floats
from commonwatt.coordinator.algorithms.master import Master, Mix
from commonwatt.coordinator.charges import Charges
from commonwatt.coordinator.children import Children
from commonwatt.protocols.messages import Call, Offers, Quote

STEADINESS = 0.7
"""The best price's share in the next one. The master's own prices swing between extremes."""


class DualSearch:
    """Looks for the prices of some charges: the community's sharing, or a feeder's limits."""

    def __init__(self, children: Children, charges: Charges, hours: float, start: Floats) -> None:
        self._children = children
        self._charges = charges
        self._hours = hours
        self.master = Master(charges, hours)
        self.restart(start)

    def restart(self, prices: Floats) -> None:
        """Keep the offers, but try these prices next and forget the bound."""
        self.best_prices = self._next = self._charges.clip(prices)
        self.best_quote = ""
        self.bound = -math.inf
        self._steadiness = STEADINESS

    def add(self, name: str, offers: Offers) -> None:
        """Let the master use offers that the children made earlier."""
        self.master.add(name, offers)

    def step(self, quote: Quote) -> Mix:
        """One round. The quote's own price is the outer one, to which this search adds its own."""
        prices = self._next
        offers = self._charges.ask(self._children, quote, prices)
        bound = float(offers.bound.sum()) + self._hours * self._charges.least(prices)
        if bound > self.bound or not self.best_quote:
            self.bound = bound
            self.best_prices = prices
            self.best_quote = quote.name
        learned = self.master.add(quote.name, offers)
        mix = self.master.solve(quote.price, quote.penalty)
        # An answer that teaches the master nothing means the price was held back too much.
        self._steadiness = STEADINESS if learned else max(self._steadiness - 0.35, 0.0)
        self._next = self._steadiness * self.best_prices + (1 - self._steadiness) * mix.prices
        return mix

    def blend(self, mix: Mix, call: Call) -> Offers:
        """Have the children make the mix an offer of their own, under the call's name."""
        return self._children.call(mix.blend(call))
