"""The audit of a whole run folder: balances, limits, the cost, the bound and the bills."""

from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.audit.files import read_bills, read_schedule, read_summary
from commonwatt.audit.members import audit_member, charges, weighed
from commonwatt.community.schema import Community
from commonwatt.devices.findings import TOLERANCE, Findings

_ROUNDING = 5e-7
"""The most that writing six decimals changes a number."""


def verify(community: Community, folder: str | PathLike[str]) -> list[str]:
    """Audit the run folder of a plan for this community. Returns the faults; none is good."""
    folder = Path(folder)
    summary, schedule = (
        read_summary(folder / "summary.json"),
        read_schedule(folder / "schedule.csv"),
    )
    check = Findings(community.horizon, "summary.json", [])
    rooms = summary.get("discomfort") or []
    reported = {(room["member"], room["device"], time) for room in rooms for time in room["times"]}
    audited = [audit_member(member, schedule, reported, check) for member in community.members]
    for member, device in schedule:
        check.at("schedule.csv").fault(f"member '{member}' has no device '{device}'")
    net_kw = np.array([net for net, _ in audited])
    for group in community.groups:
        inside = net_kw[community.members_under[group.id]]
        slack = TOLERANCE + 10 * _ROUNDING * len(inside)
        own = check.at(f"group '{group.id}'")
        own.between("the net draw", inside.sum(axis=0), *group.net_range_kw, tolerance=slack)
    cost = sum(running for _, running in audited) + _energy_cost(community, net_kw)
    cost += charges(community, net_kw.sum(axis=0), check)
    price = max(1.0, float(np.abs(community.tariff.buy).max()))
    slack = 1e-6 * abs(cost) + price * (TOLERANCE + 2 * _ROUNDING * net_kw.size)
    _audit_summary(summary, "cost", cost, slack, check)
    if objective := summary.get("objective"):
        owners = [(community, net_kw.sum(axis=0)), *zip(community.members, net_kw, strict=True)]
        value = cost + sum(weighed(owner, own, check) for owner, own in owners)
        weight = max((owner.objective.weight for owner, _ in owners if owner.objective), default=1)
        _audit_summary(objective, "value", value, slack * max(weight, 1), check.at("the objective"))
    if (folder / "bills.csv").exists():
        _audit_bills(community, read_bills(folder / "bills.csv"), summary, check.at("bills.csv"))
    return check.faults


def _energy_cost(community: Community, net_kw: Floats) -> float:
    tariff, sharing = community.tariff, community.sharing
    imports, exports = net_kw.clip(min=0), -net_kw.clip(max=0)
    cost: Any = 0.0
    for member, bought, sold in zip(community.members, imports, exports, strict=True):
        cost += bought @ (tariff.buy if member.tariff.buy is None else member.tariff.buy)
        cost -= sold @ (tariff.sell if member.tariff.sell is None else member.tariff.sell)
    value = sharing.incentive_per_kwh
    hours = [(time.date(), time.hour, time.fold) for time in community.horizon.times]

    def counted(values: Floats) -> Floats:
        """Italy's rule sees only the mean of each hour."""
        if sharing.rule != "italy":
            return values
        runs = [
            [value for _, value in run]
            for _, run in groupby(zip(hours, values, strict=True), lambda pair: pair[0])
        ]
        return np.concatenate([np.full(len(run), np.mean(run)) for run in runs])

    if value is None:
        fee: Floats | float = 0.0 if sharing.fee_per_kwh is None else counted(sharing.fee_per_kwh)
        value = tariff.buy - tariff.sell
        if sharing.rule == "italy":
            zonal = 1000 * counted(
                tariff.sell if sharing.zonal_price is None else sharing.zonal_price
            )
            premium = (sharing.base_per_mwh + (180 - zonal).clip(min=0)).clip(
                max=sharing.cap_per_mwh
            )
            value = (premium + sharing.extra_per_mwh) / 1000
        value = (value - fee).clip(min=0)
    cost -= value @ np.minimum(counted(imports.sum(axis=0)), counted(exports.sum(axis=0)))
    if carbon := community.carbon:
        cost += (
            counted(net_kw.sum(axis=0)).clip(min=0)
            @ counted(carbon.intensity_g_per_kwh)
            * carbon.price_per_tonne
            / 1e6
        )
    return float(cost) * community.horizon.step_hours


def _audit_summary(
    summary: dict[str, Any], key: str, cost: float, slack: float, check: Findings
) -> None:
    stated, bound = summary[key], summary.get("lower_bound")
    if not abs(stated - cost) <= slack:
        check.fault(f"{key} is {stated:.6f}, but the schedule gives {cost:.6f}")
    if bound is None:
        return
    if not bound <= cost + slack:
        check.fault(f"lower_bound is {bound:.6f}, above the schedule's cost of {cost:.6f}")
    gap = (stated - bound) / max(abs(stated), 1)
    if summary.get("gap") is not None and not abs(summary["gap"] - gap) <= 1e-6:
        check.fault(f"gap is {summary['gap']:.6f}, but cost and lower_bound give {gap:.6f}")


def _audit_bills(
    community: Community,
    bills: list[tuple[str, list[float]]],
    summary: dict[str, Any],
    check: Findings,
) -> None:
    if sorted(name for name, _ in bills) != sorted(member.id for member in community.members):
        check.fault("should have exactly one row for each member")
    for name, (alone, bill, saving) in bills:
        if not bill <= alone + TOLERANCE and name not in (summary.get("worse_off") or ()):
            check.fault(f"member '{name}' pays {bill:.6f}, more than {alone:.6f} alone")
        if not abs(alone - bill - saving) <= TOLERANCE:
            check.fault(f"the saving of member '{name}' is not its cost alone less its bill")
    for column, what, key in ((1, "bills", "cost"), (0, "costs alone", "separated_cost")):
        total, stated = sum(values[column] for _, values in bills), summary.get(key)
        if stated is not None and not abs(total - stated) <= TOLERANCE + _ROUNDING * len(bills):
            check.fault(f"the {what} sum to {total:.6f}, but {key} is {stated:.6f}")
