"""What meter readings cost if nothing is shared. `settle` and `simulate` both start from this."""

from collections.abc import Sequence

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.community.schema import Community
from commonwatt.protocols.band import Band


class MeterCosts:
    """Tables have a row of steps for each member. No step's cost depends on a later step."""

    def __init__(self, community: Community) -> None:
        horizon = community.horizon
        self._hours = horizon.step_hours
        self._buy = np.empty((len(community.members), horizon.steps))
        self._sell = np.empty_like(self._buy)
        self._own_charges: dict[int, list[Band]] = {}
        for row, member in enumerate(community.members):
            buy, self._sell[row] = member.tariff.over(community.tariff.buy, community.tariff.sell)
            self._buy[row] = buy + community.carbon_cost
            if charges := member.charges(horizon):
                self._own_charges[row] = charges
        self._common_charges = community.charges(horizon)

    def by_member(self, imports_kw: Floats, exports_kw: Floats) -> Floats:
        """Each member's energy at its tariff, and its own charges."""
        costs = self._hours * (self._buy * imports_kw - self._sell * exports_kw)
        for row, charges in self._own_charges.items():
            costs[row] += self._charged(charges, imports_kw[row] - exports_kw[row])
        return np.asarray(costs)

    def of_community(self, net_kw: Floats) -> Floats:
        """The charges on the net draw of all, by step. The members bear them in equal parts."""
        return self._charged(self._common_charges, net_kw.sum(axis=0))

    def _charged(self, bands: Sequence[Band], net_kw: Floats) -> Floats:
        return self._hours * sum((band.by_step(net_kw) for band in bands), np.zeros(len(net_kw)))
