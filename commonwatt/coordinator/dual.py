"""Dual decomposition: price rounds steered by a master LP and steadied by the best price yet."""

import math
from dataclasses import replace

from commonwatt.arrays import Floats
from commonwatt.coordinator.children import Children
from commonwatt.coordinator.master import Master, Mix
from commonwatt.protocols.band import Band
from commonwatt.protocols.messages import Blend, Call, Offers, Quote

STEADINESS = 0.7
"""The best price's share in the next one. The master's own prices swing between extremes."""


class DualSearch:
    """Looks for the price of one band: the community's sharing, or a group's limits."""

    def __init__(self, children: Children, band: Band, hours: float, start: Floats) -> None:
        self._children, self._band, self._hours = children, band, hours
        self.master = Master(band, children.rows, hours)
        self.restart(start)

    def restart(self, price: Floats) -> None:
        """Keep the offers, but try this price next and forget the bound."""
        self.best_price = self._next_price = self._band.clip(price)
        self.best_quote = ""
        self.bound = -math.inf
        self._steadiness = STEADINESS

    def step(self, quote: Quote) -> Mix:
        """One round. The quote's own price is the outer one, to which this search adds its own."""
        price = self._next_price
        offers = self._children.call(replace(quote, price=quote.price + price))
        bound = float(offers.bound.sum()) + self._hours * self._band.least(price)
        if bound > self.bound or not self.best_quote:
            self.bound, self.best_price, self.best_quote = bound, price, quote.name
        learned = self.master.add(quote.name, offers)
        mix = self.master.solve(quote.price, quote.penalty)
        # An answer that teaches the master nothing means the price was held back too much.
        self._steadiness = STEADINESS if learned else max(self._steadiness - 0.35, 0.0)
        self._next_price = self._steadiness * self.best_price + (1 - self._steadiness) * mix.price
        return mix

    def blend(self, mix: Mix, call: Call) -> Offers:
        """Have the children make the mix an offer of their own, under the call's name."""
        blend = Blend(
            name=call.name, sources=mix.sources, weights=mix.weights, penalty=call.penalty
        )
        return self._children.call(blend)
