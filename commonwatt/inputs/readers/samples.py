"""Values that each hold for an interval of time, and their means over other intervals."""

from calendar import isleap
from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats, Ints

_DAY = 86400
_COMMON = np.datetime64("2025-01")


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

    @staticmethod
    def added(parts: "list[Samples]") -> "Samples":
        """Their sum, wherever at least one of them has a value."""
        if len(parts) == 1:
            return parts[0]
        edges = np.unique(
            np.concatenate([side for part in parts for side in (part.starts, part.ends)])
        )
        table = np.array([part.means(edges) for part in parts])
        known = ~np.isnan(table).all(axis=0)
        return Samples(edges[:-1][known], edges[1:][known], np.nansum(table, axis=0)[known])

    @staticmethod
    def joined(parts: "list[Samples]") -> "Samples":
        """Of samples that do not overlap."""
        starts, ends, values = (
            np.concatenate(side) for side in zip(*(vars(p).values() for p in parts), strict=True)
        )
        order = np.argsort(starts)
        return Samples(starts[order], ends[order], values[order])

    def gaps(self, begin: float, end: float) -> list[tuple[float, float]]:
        """Those that reach in between two times. Before the first and after the last they are
        cut there."""
        lefts = np.append(min(begin, self.starts[0]), self.ends)
        rights = np.append(self.starts, max(end, self.ends[-1]))
        found = (rights - lefts > 1e-3) & (rights > begin) & (lefts < end)
        return list(zip(lefts[found].tolist(), rights[found].tolist(), strict=True))

    def laid_onto(self, years: range) -> "Samples":
        """The same dates and UTC times in other years. 29 February repeats the day before."""
        if self.ends[-1] - self.starts[0] > 367 * _DAY:
            raise ValueError("typical_year: the file covers more than a year")
        days = (self.starts // _DAY).astype(int)
        common = common_year(days)
        into = (common - _COMMON.astype("datetime64[D]").astype(int)) * _DAY + self.starts % _DAY
        _, kept = np.unique(into, return_index=True)
        into, lengths, values = into[kept], (self.ends - self.starts)[kept], self.values[kept]
        parts, march = [], 59 * _DAY
        for year in years:
            first = float(np.datetime64(str(year), "s").astype(int))
            for rows, shift in (
                (into < march, 0),
                (into >= march - _DAY * isleap(year), _DAY * isleap(year)),
            ):
                starts = first + into[rows] + shift
                parts.append(Samples(starts, starts + lengths[rows], values[rows]))
        return Samples.joined(parts)


def common_year(days: Ints) -> Ints:
    """The same dates in a year without a leap day, which falls on 28 February."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    within, month = (dates - months).astype(int), months.astype(int) % 12
    first = (_COMMON + month).astype("datetime64[D]").astype(int)
    return np.asarray(first + np.where(month == 1, within.clip(max=27), within))
