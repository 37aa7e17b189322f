"""Values that each hold for an interval of time, and their means over other intervals."""

from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats, Ints


@dataclass(frozen=True)
class Samples:
    """In seconds since 1970, sorted and without overlap. There may be gaps between them."""

    starts: Floats
    ends: Floats
    values: Floats

    def means(self, edges: Floats | Ints) -> Floats:
        """Weighted by time, which conserves energy. NaN for a step that is not wholly covered."""
        near = slice(
            np.searchsorted(self.ends, edges[0], "right"), np.searchsorted(self.starts, edges[-1])
        )
        starts, ends = self.starts[near], self.ends[near]
        if not len(starts):
            return np.full(len(edges) - 1, np.nan)
        times = np.column_stack([starts, ends]).ravel()

        def per_step(rates: Floats | float) -> Floats:
            totals = np.concatenate([[0.0], np.cumsum(rates * (ends - starts))])
            return np.asarray(
                np.diff(np.interp(edges, times, totals.repeat(2)[1:-1])) / np.diff(edges)
            )

        return np.where(
            per_step(1.0) > 1 - 1e-9, per_step(self.values[near]).round(9) + 0.0, np.nan
        )
