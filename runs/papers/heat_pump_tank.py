"""Energies 12 (2019): an apartment block without a tank, and with one at fixed or variable COP."""

import numpy as np
from common import WEEKS, Keys, community, device, profile, show

import commonwatt

DAYS = 3
COP = [[-10, 1.98], [-7, 2.13], [0, 2.47], [2, 2.59], [7, 3.23], [10, 3.40], [15, 3.84], [18, 3.81]]
EER = [[20, 5.23], [25, 4.40], [30, 3.73], [35, 3.13], [40, 2.64], [45, 2.30]]
PAPER = {"winter": (478.2, 371.2, 334.7), "summer": (-646.6, -672.1, -680.7)}  # a month, table 2
START = 0.25
POWER = [
    profile("household", 8 * 0.3),
    device("pv", power_kw={"peak_kw": 34.2}),
    device(
        "battery", capacity_kwh=8 * 13.44, charge_kw=28, discharge_kw=28, wear_cost_per_kwh=0.035
    ),
    device(
        "fuel_cell",
        electric_kw=9.6,
        fuel={"price": 6.5, "heating_value_kwh": 33.3, "efficiency": 0.46},
    ),
]


def block(season: str, devices: list[Keys]) -> commonwatt.Community:
    """The apartment block with its electric plant and these devices, on a two-rate tariff."""

    def rate(share: float) -> Keys:
        return {
            "default": 0.21 * share,
            "periods": [{"from": "20:00", "to": "08:00", "value": 0.17 * share}],
        }

    return community(
        WEEKS[season], DAYS, rate(1), rate(0.5), [{"id": "block", "devices": [*POWER, *devices]}]
    )


def heating(season: str, tank: bool, cop: object) -> list[Keys]:
    """The room, the heat pump and perhaps a tank. In summer they cool."""
    cooling = season == "summer"
    if cooling:
        circuit = "cooling"
        set_c = 24
        band = {"min_c": set_c - 0.5, "max_c": set_c, "cooling_kw": 40}
        water = {"min_c": 7, "max_c": 16}
    else:
        circuit = "space"
        set_c = 20
        band = {"min_c": set_c, "max_c": set_c + 0.5}
        water = {"min_c": 28, "max_c": 40}
    tanks = [device("thermal_store", circuit=circuit, litres=2000, **water)] if tank else []
    return [
        device(
            "room",
            capacity_kwh_per_c=33,
            loss_kw_per_c=0.55,
            gains_kw=2.2 + 3 * cooling,
            initial_c=set_c,
            **band,
        ),
        device(
            "heat_pump", circuit=circuit, electric_kw=6, cop=cop, min_load=0.4, startup_cost=START
        ),
        *tanks,
    ]


def results() -> list[Keys]:
    """For each season and case, the cost at the true COP, the starts and the discomfort."""
    rows = []
    for season, table in (("winter", {"table": COP}), ("summer", {"table": EER})):
        cases = {"no tank": (False, table), "fixed COP": (True, 3), "variable COP": (True, table)}
        for (case, (tank, cop)), paper in zip(cases.items(), PAPER[season], strict=True):
            plan = commonwatt.plan(
                block(season, heating(season, tank, cop)), "central", gap=0.002, plan_only=True
            )
            heat_kw = plan.schedule.query("device == 'heat_pump'").heat_kw.abs().to_numpy()
            # Whatever COP the plan believed in, this heat is paid for at the true one.
            [owner] = block(season, heating(season, tank, table)).members
            [true_cop] = [own.cop for own in owner.devices if own.id == "heat_pump"]
            real = commonwatt.plan(
                block(season, [device("load", id="pump", power_kw=heat_kw / true_cop)])
            )
            starts = int((np.diff(heat_kw > 1e-6, prepend=False) & (heat_kw > 1e-6)).sum())
            cold = sum(room["degree_hours"] for room in plan.summary["discomfort"])
            figures = {"cost": real.cost + START * starts, "starts": starts, "degree_hours": cold}
            rows.append({"season": season, "case": case, **figures, "paper_month": paper})
    return rows


if __name__ == "__main__":
    show(results())
