"""Random homes of every device that a fleet knows, on prices that may be negative."""

import numpy as np

import commonwatt
from tests.support import battery, demand, device, document, load, pv, washer

STEPS = 12
KINDS = ["appliance", "pv", "battery", "vehicle", "heat_pump", "boilers", "chp", "cooling"]


def _series(luck, low, high):
    return luck.uniform(low, high, STEPS).round(3).tolist()


def _store(luck):
    return {"soc_initial": luck.uniform(0.2, 0.8), "loss_per_hour": luck.choice([0, 0.02])}


def _accumulator(luck, **keys):
    losses = {
        "charge_efficiency": luck.choice([1, 0.9]),
        "discharge_efficiency": luck.choice([1, 0.95]),
        "wear_cost_per_kwh": luck.choice([0, 0.02]),
    }
    return battery(capacity_kwh=luck.uniform(3, 9), **_store(luck), **losses, **keys)


def _circuit(luck, *sources, circuit="heating"):
    tank = [device("thermal_store", capacity_kwh=luck.uniform(2, 9), **_store(luck))]
    parts = [demand(_series(luck, 0, 3)), *tank[: int(luck.random() < 0.8)], *sources]
    if circuit == "heating":
        return parts
    return [part | {"circuit": circuit} for part in parts]


def devices_of(kind, luck, minutes):
    pump = device("heat_pump", electric_kw=2, cop=_series(luck, 2, 4))
    boiler = device("boiler", heat_kw=5, cost_per_kwh=0.09)
    if kind == "appliance":
        steps = luck.choice([1, 2, 3])
        in_pieces = washer(luck.uniform(1, 3), minutes * int(steps), interruptible=True)
        return [in_pieces, washer(luck.uniform(1, 3), minutes * (steps + 0.5), id="dryer")]
    if kind == "pv":
        return [pv(_series(luck, 0, 5), curtailable=bool(luck.random() < 0.7))]
    if kind == "battery":
        return [_accumulator(luck)]
    if kind == "vehicle":
        stays = [
            {"from": "20:00", "to": "01:00", "energy_kwh": 0.3},
            {"from": "02:00", "to": "09:00", "energy_kwh": 0.5},
        ]
        car = _accumulator(luck, discharge_kw=luck.choice([0, 3]), plugged_in=stays)
        return [car | {"type": "electric_vehicle", "grid_discharging": True}]
    if kind == "heat_pump":
        return _circuit(luck, pump)
    if kind == "boilers":
        rod = device("electric_boiler", electric_kw=2)
        return _circuit(luck, boiler, rod, device("solar_thermal", power_kw=_series(luck, 0, 2)))
    if kind == "chp":
        chp = device("chp", electric_kw=1, heat_per_kwh=2, cost_per_kwh=luck.uniform(0.1, 0.4))
        return _circuit(luck, chp, boiler, pump)
    return _circuit(luck, pump, circuit="cooling")


def homes(seed, kinds=None, count=6, limits=None, **keys):
    """Each home has the devices of these `kinds`, or else of three drawn at random."""
    luck = np.random.default_rng(seed)
    minutes = int(luck.choice([30, 60]))
    members = {}
    for number in range(count):
        own = kinds or [*luck.choice(KINDS[:4], 2, replace=False), luck.choice(KINDS[4:])]
        devices = [load(_series(luck, 0, 2))]
        devices += [part for kind in own for part in devices_of(kind, luck, minutes)]
        members[f"home-{number}"] = {"devices": devices, **(limits or {})}
    sell = np.array(_series(luck, -0.15, 0.15))
    buy = sell + _series(luck, 0.1, 0.3)
    return commonwatt.build(document(members, STEPS, buy.tolist(), sell.tolist(), minutes, **keys))
