"""One simulated day's bills, which grow step by step as the meters are read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt.agents.member import Member
from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.community.schema import Community
from commonwatt.results.bills import bills_by, period_of
from commonwatt.results.meter_costs import MeterCosts
from commonwatt.settlement.period import Period
from commonwatt.settlement.rules import rule_named


@dataclass(frozen=True)
class Readings:
    """One step of the houses that are there, or of their twins."""

    net_kw: Floats
    running_cost: Floats
    ineligible_kw: Floats
    """The part of an export that earns no premium."""


@dataclass(frozen=True)
class Charged:
    """What one step adds for each of the day's members, also for those who have left."""

    bills: Floats
    alone: Floats
    sharing_saving: Floats
    """What the twins would gain by sharing, with nothing else changed."""
    shared_kwh: float
    """Among all of them. Where steps count together, it falls into the step that matches it."""


class _Meters:
    """The day so far, with a row for each member. The steps to come are zero."""

    def __init__(self, steps: int) -> None:
        self.net_kw = np.zeros((0, steps))
        self.ineligible_kw = np.zeros((0, steps))
        self.unshared = np.zeros(0)
        """What each has paid if nothing is shared."""

    def admit(self, count: int) -> None:
        self.net_kw = np.pad(self.net_kw, ((0, count), (0, 0)))
        self.ineligible_kw = np.pad(self.ineligible_kw, ((0, count), (0, 0)))
        self.unshared = np.pad(self.unshared, (0, count))

    def read(self, column: int, rows: Ints, readings: Readings, costs: MeterCosts) -> None:
        self.net_kw[rows, column] = readings.net_kw
        self.ineligible_kw[rows, column] = readings.ineligible_kw
        own = costs.by_member(self.net_kw.clip(min=0), -self.net_kw.clip(max=0))[rows, column]
        common = costs.of_community(self.net_kw)[column] / max(len(rows), 1)
        self.unshared[rows] += readings.running_cost + own + common


class DayBills:
    """Each day is one period of settlement, billed as `settle` and `plan` bill theirs.

    While the day is under way, shared energy is billed at the negotiated prices. In its last
    step the settlement `rule`, if there is one, divides the day's cost anew.
    """

    def __init__(self, whole: Community, steps: range, rule: str | None) -> None:
        self.steps = steps
        self._whole = whole
        self._rule = rule
        self._members: list[Member] = []
        self._sharing: Bools = np.zeros(0, bool)
        self._houses = _Meters(len(steps))
        self._twins = _Meters(len(steps))
        self._billed = np.zeros(0)
        self._twins_gains = np.zeros(0)
        self._shared_kwh = 0.0
        self._unused_keys_to_grid = whole.settlement.leaves_keys_unused(rule)
        self.admit([], [])

    def admit(self, members: Sequence[Member], sharing: Sequence[bool]) -> None:
        """Add a row for each of these members. `sharing` says who of them takes part today."""
        self._members += [member.contract_during(self.steps) for member in members]
        self._sharing = np.append(self._sharing, np.array(sharing, bool))
        self._billed = np.pad(self._billed, (0, len(members)))
        self._twins_gains = np.pad(self._twins_gains, (0, len(members)))
        self._houses.admit(len(members))
        self._twins.admit(len(members))
        self._costs = MeterCosts(self._whole.part(self.steps, self._members))
        sharers = [self._members[row] for row in np.flatnonzero(self._sharing)]
        self._sharers = self._whole.part(self.steps, sharers)

    def charge(
        self,
        step: int,
        rows: Ints,
        houses: Readings,
        twins: Readings,
        exporters_share: Floats,
    ) -> Charged:
        """`rows` are those of the members who are there. `exporters_share` covers the day."""
        column = self.steps.index(step)
        alone_before = self._twins.unshared.copy()
        self._houses.read(column, rows, houses, self._costs)
        self._twins.read(column, rows, twins, self._costs)
        bills = self._houses.unshared.copy()
        twins_gains = np.zeros(len(bills))
        shared_before_kwh = self._shared_kwh
        if self._sharing.any():
            period = self._period(self._houses, exporters_share)
            day_ends = step == self.steps[-1]
            bills[self._sharing] = self._divided(period, day_ends)
            self._shared_kwh = float(period.shared_kwh.sum())
            of_twins = self._period(self._twins, np.full(len(self.steps), 0.5))
            twins_gains[self._sharing] = of_twins.unshared - self._divided(of_twins, day_ends)
        charged = Charged(
            bills=bills - self._billed,
            alone=self._twins.unshared - alone_before,
            sharing_saving=twins_gains - self._twins_gains,
            shared_kwh=max(self._shared_kwh - shared_before_kwh, 0.0),
        )
        self._billed = bills
        self._twins_gains = twins_gains
        return charged

    def _period(self, meters: _Meters, exporters_share: Floats) -> Period:
        net_kw = meters.net_kw[self._sharing]
        renewable_only = self._whole.sharing.renewable_only
        return period_of(
            self._sharers,
            imports_kw=net_kw.clip(min=0),
            exports_kw=-net_kw.clip(max=0),
            price=exporters_share * self._sharers.sharing_band.above,
            unshared=meters.unshared[self._sharing],
            alone=self._twins.unshared[self._sharing],
            ineligible_kw=meters.ineligible_kw[self._sharing] if renewable_only else None,
            unused_keys_to_grid=self._unused_keys_to_grid,
        )

    def _divided(self, period: Period, day_ends: bool) -> Floats:
        if day_ends and self._rule is not None:
            return bills_by(rule_named(self._rule), period, self._rule)
        return period.bills_at(period.price)
