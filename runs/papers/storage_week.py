"""Belli et al. (2016): a week of one business's storage under each objective."""

from common import WEEKS, Keys, community, device, profile, show

import commonwatt

OFF_GRID = {"grid_charging": False, "grid_discharging": False}
MIDDAY = {"minimise": "exchange", "window": ["11:00", "15:00"]}
EXCHANGE, PEAK = {"minimise": "exchange"}, {"minimise": "peak"}
# kWp (None: enough for the demand), storage, its keys, objective, limit, the paper's kWh and kW
CASES = [
    (45, False, {}, None, None, 1680, None),
    (45, True, {"control": "self_consumption"}, None, None, 690, 23),
    (45, True, OFF_GRID, EXCHANGE, None, 680, None),
    (45, True, OFF_GRID, PEAK, None, None, 8.2),
    (45, True, OFF_GRID, MIDDAY, None, None, None),
    (None, True, OFF_GRID, EXCHANGE, None, 410, None),
    (None, True, {}, EXCHANGE, 10, 410, 10),
    (None, True, {}, EXCHANGE, 7, 410, 7),
]


def business(peak_kw: float, storage: list[Keys], **keys: object) -> commonwatt.Community:
    roof = device("pv", power_kw={"peak_kw": peak_kw}, curtailable=False)
    member = {"id": "business", "devices": [profile("business", 25), roof, *storage], **keys}
    return community(WEEKS["autumn"], 7, 0.19, 0.04, [member])


def results() -> list[Keys]:
    rows, [demand, roof] = [], business(1, []).members[0].devices
    for peak_kw, stored, keys, objective, limit, paper_kwh, paper_kw in CASES:
        peak_kw = peak_kw or demand.power_kw.sum() / roof.power_kw.sum()
        capacity = float(commonwatt.storage_size(business(peak_kw, [])).capacity_kwh[0]) * stored
        size = {"capacity_kwh": capacity, "charge_kw": 50, "discharge_kw": 50}
        lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
        levels = {"soc_min": 0.4 / 1.4, "soc_final": 0}
        storage = [device("battery", **size, **lossless, **levels, **keys)] * stored
        goal = (
            "-".join([objective["minimise"], *objective.get("window", [])])
            if objective
            else keys.get("control", "none")
        )
        row = {"kwp": peak_kw, "storage_kwh": capacity, "goal": goal, "limit_kw": limit}
        row |= {"paper_kwh": paper_kwh, "paper_kw": paper_kw}
        try:
            week = business(
                peak_kw, storage, objective=objective, import_limit_kw=limit, export_limit_kw=limit
            )
            plan = commonwatt.plan(week, gap=1e-5)
        except commonwatt.InfeasibleError as error:
            rows.append(
                row | {"note": str(error).splitlines()[0].split(": ")[1].split(", when")[0]}
            )
            continue
        flow = plan.groups.set_index("time").net_kw.abs()
        midday = flow.between_time("11:00", "14:00").sum()
        rows.append(row | {"exchange_kwh": flow.sum(), "midday_kwh": midday, "peak_kw": flow.max()})
    return rows


if __name__ == "__main__":
    show(results())
