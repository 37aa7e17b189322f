"""Belli et al. (2016): a week of one business's storage under each objective."""

from dataclasses import dataclass, field

from common import WEEKS, Keys, community, device, profile, show

import commonwatt

OFF_GRID = {"grid_charging": False, "grid_discharging": False}
MIDDAY = {"minimise": "exchange", "window": ["11:00", "15:00"]}
EXCHANGE = {"minimise": "exchange"}
PEAK = {"minimise": "peak"}


@dataclass(frozen=True, kw_only=True)
class Case:
    """One of the paper's cases, with the exchange and the peak that it reports."""

    peak_kw: float | None
    """Of the PV. None is just enough for the demand."""
    has_storage: bool = True
    battery: Keys = field(default_factory=dict)
    objective: Keys | None = None
    limit_kw: float | None = None
    paper_kwh: float | None = None
    paper_kw: float | None = None


CASES = [
    Case(peak_kw=45, has_storage=False, paper_kwh=1680),
    Case(peak_kw=45, battery={"control": "self_consumption"}, paper_kwh=690, paper_kw=23),
    Case(peak_kw=45, battery=OFF_GRID, objective=EXCHANGE, paper_kwh=680),
    Case(peak_kw=45, battery=OFF_GRID, objective=PEAK, paper_kw=8.2),
    Case(peak_kw=45, battery=OFF_GRID, objective=MIDDAY),
    Case(peak_kw=None, battery=OFF_GRID, objective=EXCHANGE, paper_kwh=410),
    Case(peak_kw=None, objective=EXCHANGE, limit_kw=10, paper_kwh=410, paper_kw=10),
    Case(peak_kw=None, objective=EXCHANGE, limit_kw=7, paper_kwh=410, paper_kw=7),
]


def business(peak_kw: float, storage: list[Keys], **keys: object) -> commonwatt.Community:
    """The business in an autumn week, with this much PV that cannot be curtailed."""
    roof = device("pv", power_kw={"peak_kw": peak_kw}, curtailable=False)
    member = {"id": "business", "devices": [profile("business", 25), roof, *storage], **keys}
    return community(WEEKS["autumn"], 7, 0.19, 0.04, [member])


def results() -> list[Keys]:
    """For each case, the energy exchanged and the peak, or why it has no plan."""
    rows = []
    [demand, roof] = business(1, []).members[0].devices
    for case in CASES:
        objective = case.objective
        peak_kw = case.peak_kw or demand.power_kw.sum() / roof.power_kw.sum()
        capacity = (
            float(commonwatt.storage_size(business(peak_kw, [])).capacity_kwh[0]) * case.has_storage
        )
        size = {"capacity_kwh": capacity, "charge_kw": 50, "discharge_kw": 50}
        lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
        levels = {"soc_min": 0.4 / 1.4, "soc_final": 0}
        storage = (
            [device("battery", **size, **lossless, **levels, **case.battery)]
            if case.has_storage
            else []
        )
        goal = (
            "-".join([objective["minimise"], *objective.get("window", [])])
            if objective
            else case.battery.get("control", "none")
        )
        row = {"kwp": peak_kw, "storage_kwh": capacity, "goal": goal, "limit_kw": case.limit_kw}
        row |= {"paper_kwh": case.paper_kwh, "paper_kw": case.paper_kw}
        try:
            week = business(
                peak_kw,
                storage,
                objective=objective,
                import_limit_kw=case.limit_kw,
                export_limit_kw=case.limit_kw,
            )
            plan = commonwatt.plan(week, gap=1e-5)
        except commonwatt.InfeasibleError as error:
            first_line, *_ = str(error).splitlines()
            _, reason, *_ = first_line.split(": ")
            note, _, _ = reason.partition(", when")
            rows.append(row | {"note": note})
            continue
        flow = plan.groups.set_index("time").net_kw.abs()
        midday = flow.between_time("11:00", "14:00").sum()
        rows.append(row | {"exchange_kwh": flow.sum(), "midday_kwh": midday, "peak_kw": flow.max()})
    return rows


if __name__ == "__main__":
    show(results())
