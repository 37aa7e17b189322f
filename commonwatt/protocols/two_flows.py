"""The layout of offers, prices and bands where only some exports count as shared.

Each then has twice as many entries as there are steps. The first half is about the net draw. The
second is about the *counted draw*: imports less the exports that are eligible. The algorithms
treat the two halves as one long horizon.
"""

from dataclasses import replace

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.protocols.band import Band


def joined(net: Floats, counted: Floats) -> Floats:
    """The two halves as one series, or as one table of series."""
    return np.concatenate([net, counted], axis=-1)


def halves(both: Floats) -> tuple[Floats, Floats]:
    """What is about the net draw, and what is about the counted draw."""
    net, counted = np.split(both, 2, axis=-1)
    return net, counted


def summed(prices: Floats) -> Floats:
    """The price of a kWh that is in both flows, as every import is."""
    net, counted = halves(prices)
    return net + counted


def widened(band: Band, *, on_counted: bool = False) -> Band:
    """A band over both halves that charges only the net draw, or only the counted draw."""
    zero = np.zeros_like(band.above)

    def placed(values: Floats) -> Floats:
        return joined(zero, values) if on_counted else joined(values, zero)

    return replace(
        band,
        lower=placed(band.lower),
        upper=placed(band.upper),
        below=placed(band.below),
        above=placed(band.above),
        blocks=None if band.blocks is None else joined(band.blocks, band.blocks + len(zero)),
    )


def narrowed(band: Band) -> Band:
    """A widened band as one on a single flow, for a member whose two flows are the same."""
    steps = len(band.above) // 2
    on_counted = band.above[steps:].any() or band.below[steps:].any()
    half = slice(steps, None) if on_counted else slice(steps)
    return replace(
        band,
        lower=band.lower[half],
        upper=band.upper[half],
        below=band.below[half],
        above=band.above[half],
        blocks=None if band.blocks is None else band.blocks[:steps],
    )
