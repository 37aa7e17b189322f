"""Severini (2016): the tasks of table 4.1, and the eight configurations of section 4.2."""

from common import NO_SHARING, PRICES, WEEKS, Keys, community, device, hot_water, profile, show

import commonwatt

PAPER = (1975.54, 1973.58, 1830.57, 1780.69, 1732.79, 1230.56, 856.08, 818.30)  # table 4.8, daily
BUY = {"default": 0.129, "periods": [{"from": "08:00", "to": "19:00", "value": 0.139}]}
BUILDING = {"floor_m2": 480, "wall_m2": 700, "wall_u": 0.3, "window_m2": 60, "window_u": 1.4}


def staged(name: str, powers: list[float], window: list[str], **keys: object) -> Keys:
    """An appliance with an hour at each of these powers, which may pause between them."""
    stages = [{"power_kw": kw, "duration_minutes": 60} for kw in powers]
    return device("appliance", id=name, stages=stages, window=window, interruptible=True, **keys)


def tasks() -> list[Keys]:
    """The hours in which each task runs in the cheapest plan."""
    siesta = {"forbidden": [["14:00", "16:00"]]}
    jobs = [
        staged("washer", [0.8, 1.0, 0.9], ["08:00", "22:00"], **siesta),
        device(
            "appliance",
            id="dryer",
            power_kw=2.5,
            duration_minutes=120,
            window=["08:00", "22:00"],
            after="washer",
            **siesta,
        ),
        device("appliance", id="oven", power_kw=2, duration_minutes=120, window=["10:00", "13:00"]),
        staged("dishwasher", [0.8, 1.0, 0.5], ["14:00", "22:00"]),
        device("appliance", id="tv", power_kw=0.1, duration_minutes=600, window=["08:00", "18:00"]),
    ]
    efficiency = {"charge_efficiency": 0.85, "discharge_efficiency": 0.85}
    plants = [
        device("pv", power_kw={"area_m2": 20, "efficiency": 0.2}),
        device("battery", capacity_kwh=5, soc_min=0.2, charge_kw=2, discharge_kw=2, **efficiency),
    ]
    home = community(
        "2020-02-18", 1, 10 * PRICES.PUN, 0.01, [{"id": "home", "devices": jobs + plants}]
    )
    running = commonwatt.plan(home, gap=0).schedule.query("power_kw > 1e-6")
    return [
        {"task": job["id"], "hours": list(running[running.device == job["id"]].time.dt.hour)}
        for job in jobs
    ]


def thermal(number: int, share: float) -> list[Keys]:
    """This share of the building's thermal plant."""
    size = {key: value * share if key.endswith("m2") else value for key, value in BUILDING.items()}
    tanks = {"space": 7, "cooling": 7, "hot_water": 50} if number not in (1, 3) else {}
    return [
        device("heat_demand", id="heating", power_kw=size),
        device("heat_demand", id="cooling", circuit="cooling", power_kw=size | {"need": "cooling"}),
        hot_water(36 * share, circuit="hot_water"),
        device("solar_thermal", circuit="hot_water", power_kw={"area_m2": 12 * share}),
        device("electric_boiler", circuit="hot_water", electric_kw=15 * share),
        device("heat_pump", id="heater", electric_kw=16.6 / 3.4 * share, cop=3.4),
        device("heat_pump", id="chiller", circuit="cooling", electric_kw=16.6 / 3 * share, cop=3),
        *(
            device("thermal_store", id=f"{c}-tank", circuit=c, capacity_kwh=kwh * share)
            for c, kwh in tanks.items()
        ),
    ]


def configuration(number: int, day: str) -> commonwatt.Community:
    """The paper's configuration of this number, from 1 to 8, for the week from `day`."""
    policy = dict.fromkeys(("grid_charging", "grid_discharging"), number >= 5)
    battery = device("battery", capacity_kwh=5.8, charge_kw=3, discharge_kw=3, **policy)
    roof = device("pv", power_kw={"peak_kw": 6})
    parts = {
        f"block-{k}": [profile("household", 0.6), roof, *[battery] * (number >= 3 and k < 3)]
        for k in (1, 2, 3)
    }
    if number == 7:
        parts = {name: devices + thermal(number, 1 / 3) for name, devices in parts.items()}
    else:
        parts["thermal"] = thermal(number, 1)
    members = [
        {"id": name, "merge_circuits": number >= 6, "devices": own} for name, own in parts.items()
    ]
    return community(day, 7, BUY, 0, members, sharing={} if number == 8 else NO_SHARING)


def results() -> list[Keys]:
    """Each configuration's yearly cost, from a week of each season, beside the paper's."""
    rows = []
    for number, paper in enumerate(PAPER, start=1):
        costs = [
            commonwatt.plan(configuration(number, day), plan_only=True, gap=1e-4).cost
            for day in WEEKS.values()
        ]
        rows.append({"configuration": number, "year": 13 * sum(costs), "paper": paper})
    return rows


if __name__ == "__main__":
    show(tasks())
    show(results())
