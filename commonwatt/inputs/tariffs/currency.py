"""What a tariff tells about its currency, so that no default or warning has to assume one."""

import numpy as np

from commonwatt.arrays import Floats

_BUY_OVER_SELL = 150.0
_SELL_OVER_BUY = 15.0
_BUY_OVER_BUY = 50.0
"""Prices farther apart than these are more often in different units than true."""


def typical_price(buy: Floats, sell: Floats) -> float:
    """Per kWh: the mean size of the larger of the two prices, or 1 if energy is free."""
    return max(float(np.abs(buy).mean()), float(np.abs(sell).mean())) or 1.0


def doubt_about_sell(sell: Floats, buy: Floats) -> str | None:
    """A warning if the two seem to be in different units."""
    return _doubt(sell, buy, "buy", most_times=_SELL_OVER_BUY, least_share=1 / _BUY_OVER_SELL)


def doubt_about_own_buy(own: Floats, buy: Floats) -> str | None:
    """A warning if a member's price seems to be in another unit than the community's."""
    name = "the community's"
    return _doubt(own, buy, name, most_times=_BUY_OVER_BUY, least_share=1 / _BUY_OVER_BUY)


def _doubt(
    prices: Floats, other: Floats, name: str, *, most_times: float, least_share: float
) -> str | None:
    """The usual size of the larger is held against the top of the smaller, as spot prices dip."""
    size = np.abs(prices)
    other_size = np.abs(other)
    if least_share * other_size.max() <= size.max() <= most_times * other_size.max():
        return None  # the usual case, told without the medians, which are slow
    too_high = np.median(size) > most_times * other_size.max() > 0
    too_low = 0 < size.max() < least_share * np.median(other_size)
    if not (too_high or too_low):
        return None
    return (
        f"averages {size.mean():,.6g} per kWh, but {name} {other_size.mean():,.6g}; "
        "if one of them is per MWh or in cents, set its unit"
    )
