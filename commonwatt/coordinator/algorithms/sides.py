"""The bands' prices in the form that a quadratic programme needs."""

from collections.abc import Sequence

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.protocols.band import Band


class Sides:
    """The bands' prices as a list of amounts from 0 up, one for each side, band and block."""

    def __init__(self, bands: Sequence[Band]) -> None:
        steps = len(bands[0].above)
        shapes = []
        owners = []
        most = []
        edges = []
        for k, band in enumerate(bands):
            firsts = np.arange(steps) if band.blocks is None else band.blocks
            for sign, rates, edge in (
                (1.0, band.above, band.upper),
                (-1.0, band.below, band.lower),
            ):
                charging = np.unique(firsts[rates > 0]).astype(int)
                shapes.append(sign * (charging[:, None] == firsts))
                owners.append(np.full(len(charging), k))
                most.append(rates[charging])
                edges.append(shapes[-1] @ edge)
        self.shapes = np.concatenate(shapes)
        """What one unit of each amount adds to its band's price in each step."""
        self.most = np.concatenate(most)
        self.edges = np.concatenate(edges)
        self.lengths = np.abs(self.shapes).sum(axis=1)
        self._band = np.concatenate(owners)
        self._owned = self._band == np.arange(len(bands))[:, None]
        peaks = [k for k, band in enumerate(bands) if band.peak and band.rate > 0]
        rates = np.array([bands[k].rate for k in peaks])
        self.shared = self._owned[peaks] * self.lengths / rates[:, None]
        """A row for each peak band: the share of its rate that one unit of each amount takes."""

    def amounts(self, prices: Floats) -> Floats:
        """The amounts that make up these prices."""
        return np.asarray(
            np.maximum((self.shapes * prices[self._band]).sum(axis=1), 0) / self.lengths
        )

    def prices(self, amounts: Floats) -> Floats:
        """A row of prices for each band."""
        return np.asarray((self._owned * amounts) @ self.shapes)
