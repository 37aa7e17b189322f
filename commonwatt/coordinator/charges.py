"""The bands that one coordinator prices, each on the summed net draw of some of its children."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats
from commonwatt.coordinator.children import Children
from commonwatt.protocols.band import Band
from commonwatt.protocols.messages import Adjust, Commit, Offers, Quote

Priced = TypeVar("Priced", Quote, Adjust, Commit)
_MOST_SWEEPS = 30


@dataclass(frozen=True)
class Charges:
    """`prices` always has a row of steps for each band. A child pays those that cover it."""

    bands: tuple[Band, ...]
    covers: Floats
    """A row for each band and a column for each child: 1 if it counts, else 0."""

    @staticmethod
    def on_all(bands: Sequence[Band], children: Children) -> "Charges":
        """Charges in which each band covers every child."""
        return Charges(tuple(bands), np.ones((len(bands), children.rows)))

    def ask(self, children: Children, call: Priced, prices: Floats) -> Offers:
        """The children's answers to the call's price plus these."""
        return children.call_each(
            lambda row: replace(call, price=call.price + self.covers[:, row] @ prices)
        )

    def cost(self, nets: Floats) -> float:
        """`nets` has a row for each band, as `covers @ net_kw` does."""
        return sum(band.cost(net) for band, net in zip(self.bands, nets, strict=True))

    def outside(self, nets: Floats) -> Floats:
        """How far each net draw lies outside its band, in each step."""
        return np.array([band.outside(net) for band, net in zip(self.bands, nets, strict=True)])

    def least(self, prices: Floats) -> float:
        """The bands' part of the Lagrangian bound at these prices, for steps of an hour."""
        return sum(band.least(price) for band, price in zip(self.bands, prices, strict=True))

    def clip(self, prices: Floats) -> Floats:
        """The nearest prices that the bands can justify."""
        return np.array([band.clip(price) for band, price in zip(self.bands, prices, strict=True)])

    def around(self, nets: Floats) -> "Charges":
        """The same charges as functions of the change from these net draws."""
        bands = (band.around(net) for band, net in zip(self.bands, nets, strict=True))
        return replace(self, bands=tuple(bands))

    def moved(self, prices: Floats, net_kw: Floats, rho: float, members: Floats) -> Floats:
        """ADMM's price step for all bands at once, found by stepping each in turn.

        A member gives way by 1 / rho kW for each unit of price, in every band that covers it.
        """
        giving = (self.covers * members) @ self.covers.T / rho
        prices = prices.copy()
        nets = self.covers @ net_kw
        for _ in range(_MOST_SWEEPS if len(self.bands) > 1 else 1):
            before = prices.copy()
            for k in np.flatnonzero(prices.any(axis=1) | self.outside(nets).any(axis=1)):
                price = self.bands[k].moved_price(prices[k], nets[k], 1 / giving[k, k])
                nets -= giving[:, k, None] * (price - prices[k])
                prices[k] = price
            if np.abs(prices - before).max() <= tolerances.PRICE:
                break
        return prices
