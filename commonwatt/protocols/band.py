"""The one shape of cost that couples members: a charge for leaving a band of net draw."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.arrays import Floats


@dataclass(frozen=True)
class Band:
    """In each step: `above * max(0, net - upper) + below * max(0, lower - net)` an hour.

    Sharing is the band at zero with `above` the value of a shared kWh. A feeder is the band
    between its limits, with a penalty on both sides. A side that does not exist costs nothing.
    """

    lower: Floats
    upper: Floats
    below: Floats
    above: Floats

    @staticmethod
    def sharing(value: Floats) -> Band:
        zero = np.zeros_like(value)
        return Band(zero, zero, zero, value)

    @staticmethod
    def limits(lower_kw: float, upper_kw: float, penalty: float, steps: int) -> Band:
        has_lower, has_upper = np.isfinite(lower_kw), np.isfinite(upper_kw)
        sides = (lower_kw if has_lower else 0, upper_kw if has_upper else 0)
        prices = (penalty * has_lower, penalty * has_upper)
        return Band(*(np.full(steps, float(value)) for value in (*sides, *prices)))

    def cost(self, net: Floats) -> float:
        """The charge for this net draw, if every step lasted an hour."""
        over, under = np.maximum(net - self.upper, 0), np.maximum(self.lower - net, 0)
        return float(self.above @ over + self.below @ under)

    def outside(self, net: Floats) -> Floats:
        """How far the net draw lies beyond a side that charges, in each step."""
        over, under = (net - self.upper) * (self.above > 0), (self.lower - net) * (self.below > 0)
        return np.maximum(np.maximum(over, under), 0)

    def least(self, price: Floats) -> float:
        """The minimum of `cost(net) - price @ net`, for a price that `clip` leaves alone."""
        return -float(np.maximum(price, 0) @ self.upper + np.minimum(price, 0) @ self.lower)

    def clip(self, price: Floats) -> Floats:
        return np.clip(price, -self.below, self.above)

    def moved_price(self, price: Floats, net: Floats, rate: float) -> Floats:
        """One proximal step of the price, `rate` for each kW outside the band."""
        up, down = price + rate * (net - self.upper), price + rate * (net - self.lower)
        return self.clip(np.maximum(up, 0) + np.minimum(down, 0))

    def around(self, net: Floats) -> Band:
        """The same charge as a function of the change from `net`."""
        return replace(self, lower=self.lower - net, upper=self.upper - net)
