"""Belli et al., IEEE Transactions on Smart Grid: heat and power planned apart or together."""

from common import NO_SHARING, PRICES, Keys, community, device, hot_water, profile, show

import commonwatt

SEASONS = {"spring": ("2020-04-15", 23), "summer": ("2020-07-15", 20), "winter": ("2020-02-18", 20)}
PLANTS = {
    "heat pump": device("heat_pump", electric_kw=10 / 3, cop=3),
    "gas boiler": device(
        "boiler", heat_kw=25, fuel={"price": 0.85, "heating_value_kwh": 9.6, "efficiency": 0.92}
    ),
    "biomass CHP": device(
        "chp",
        electric_kw=2,
        heat_per_kwh=3,
        fuel={"price": 0.25, "heating_value_kwh": 4.7, "efficiency": 0.22},
    ),
}
PAPER = {  # daily cost apart and together, tables III and IV
    "heat pump": [(-0.441, -1.102), (-1.186, -1.187), (0.916, 0.141)],
    "gas boiler": [(-0.331, -0.558), (-1.176, -1.187), (2.374, 2.373)],
    "biomass CHP": [(-0.303, -0.551), (-1.175, -1.187), (2.487, 2.433)],
}
TASKS = {
    "washer": {"power_kw": 1.5, "duration_minutes": 120, "window": ["11:00", "19:00"]},
    "dryer": {"power_kw": 1.2, "duration_minutes": 60, "window": ["16:00", "23:00"]},
    "dishwasher": {"power_kw": 1.9, "duration_minutes": 60, "window": ["10:00", "18:00"]},
    "car": {"power_kw": 0.2, "duration_minutes": 180, "window": ["9:00", "20:00"]},
}
POWER = [
    profile("household", 3.3 / 24),
    device("pv", power_kw={"peak_kw": 6}),
    device("battery", capacity_kwh=6, charge_kw=3, discharge_kw=3),
    *(device("appliance", id=name, **keys) for name, keys in TASKS.items()),
]
HOUSE = {"floor_m2": 100, "wall_m2": 150, "wall_u": 0.4, "window_m2": 12, "window_u": 2}
TANK = device("thermal_store", litres=250, min_c=40, max_c=70, ramp_c_per_hour=20)


def results() -> list[Keys]:
    """For each plant and season, a day's cost apart and together, beside the paper's."""
    rows = []
    for name, plant in PLANTS.items():
        for (season, (day, set_point)), paper in zip(SEASONS.items(), PAPER[name], strict=True):
            heat = [
                device("heat_demand", power_kw=HOUSE | {"heating_c": set_point}),
                hot_water(8.7),
                device("solar_thermal", power_kw={"area_m2": 4}),
                plant,
            ]
            cases = {
                "apart": [
                    {"id": "power", "import_limit_kw": 6, "devices": POWER},
                    {"id": "heat", "devices": heat},
                ],
                "together": [
                    {"id": "home", "import_limit_kw": 6, "devices": [*POWER, *heat, TANK]}
                ],
            }
            row = {"plant": name, "season": season}
            for (case, members), theirs in zip(cases.items(), paper, strict=True):
                home = community(day, 1, PRICES.PUN + 0.15, PRICES.SUD, members, sharing=NO_SHARING)
                row |= {case: commonwatt.plan(home, gap=1e-5).cost, f"paper_{case}": theirs}
            rows.append(row)
    return rows


if __name__ == "__main__":
    show(results())
