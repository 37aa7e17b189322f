"""The rules of each device, as checks on its schedule. Each returns its running cost."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.audit.findings import TOLERANCE, Findings
from commonwatt.inputs.horizon import Horizon


@dataclass(frozen=True)
class Rows:
    power: Floats
    heat: Floats
    stored: Floats


def _load(device: Any, rows: Rows, check: Findings) -> float:
    check.equal("power_kw", rows.power, device.power_kw)
    return 0.0


def _pv(device: Any, rows: Rows, check: Findings) -> float:
    most = 0.0 if device.curtailable else -device.power_kw
    check.between("power_kw", rows.power, -device.power_kw, most)
    return 0.0


def _store(device: Any, stored: Floats, inflow_kw: Floats, check: Findings) -> None:
    hours, first = check.horizon.step_hours, device.soc_initial
    before = np.concatenate([[first * device.capacity_kwh], stored[:-1]])
    check.equal(
        "stored_kwh", stored, before * (1 - device.loss_per_hour) ** hours + inflow_kw * hours
    )
    floor = np.full(len(stored), min(device.soc_min, first))
    floor[-1] = max(floor[-1], first if device.soc_final is None else device.soc_final)
    ceiling = max(device.soc_max, first)
    check.between("stored_kwh", stored, floor * device.capacity_kwh, ceiling * device.capacity_kwh)


def _battery(device: Any, rows: Rows, check: Findings) -> float:
    check.between("power_kw", rows.power, -device.discharge_kw, device.charge_kw)
    factor = np.where(rows.power > 0, device.charge_efficiency, 1 / device.discharge_efficiency)
    _store(device, rows.stored, rows.power * factor, check)
    return _kwh(np.maximum(-rows.power, 0), check) * float(device.wear_cost_per_kwh)


def _appliance(device: Any, rows: Rows, check: Findings) -> float:
    minutes, expected = check.horizon.step_minutes, np.zeros(len(rows.power))
    count = math.ceil(device.duration_minutes / minutes)
    for opening, steps in _openings(check.horizon, *device.window):
        running = [step for step in steps if rows.power[step] > 0]
        running = sorted(sorted(running, key=lambda step: -rows.power[step])[:count])
        if len(running) < count:
            check.fault(
                f"runs in {len(running)} steps, not {count}, after {opening:%Y-%m-%d %H:%M}"
            )
        elif not device.interruptible and running[-1] - running[0] != count - 1:
            check.fault(f"its run from {check.horizon.label(running[0])} is interrupted")
        for done, step in enumerate(running):
            expected[step] = device.power_kw * min(1, device.duration_minutes / minutes - done)
    check.equal("power_kw", rows.power, expected)
    return 0.0


@lru_cache(maxsize=1024)
def _openings(horizon: Horizon, opens: int, closes: int) -> list[tuple[datetime, list[int]]]:
    clocks = [moment.replace(tzinfo=None) for moment in horizon.times]
    step, result = timedelta(minutes=horizon.step_minutes), []
    for day in sorted({clock.date() for clock in clocks}):
        begin = datetime.combine(day, time()) + timedelta(minutes=opens % 1440)
        end = datetime.combine(day, time()) + timedelta(minutes=closes % 1440)
        end += timedelta(days=end <= begin)
        if clocks[0] <= begin <= max(clocks):
            result.append((begin, [k for k, at in enumerate(clocks) if begin <= at <= end - step]))
    return result


def _heat_demand(device: Any, rows: Rows, check: Findings) -> float:
    check.equal("heat_kw", rows.heat, -device.power_kw)
    return 0.0


def _solar_thermal(device: Any, rows: Rows, check: Findings) -> float:
    check.between("heat_kw", rows.heat, 0.0, device.power_kw)
    return 0.0


def _heat_pump(device: Any, rows: Rows, check: Findings) -> float:
    on = rows.power > TOLERANCE
    check.between(
        "power_kw", rows.power, on * device.min_load * device.electric_kw, device.electric_kw
    )
    check.equal("heat_kw", rows.heat, rows.power * device.cop)
    return float(np.sum(np.diff(on.astype(int), prepend=0) == 1) * device.startup_cost)


def _thermal_store(device: Any, rows: Rows, check: Findings) -> float:
    most_in, most_out = (
        math.inf if kw is None else kw for kw in (device.charge_kw, device.discharge_kw)
    )
    check.between("heat_kw", rows.heat, -most_in, most_out)
    _store(device, rows.stored, -rows.heat, check)
    return 0.0


def _boiler(device: Any, rows: Rows, check: Findings) -> float:
    check.between("heat_kw", rows.heat, 0.0, device.heat_kw)
    return _kwh(rows.heat, check) * float(device.cost_per_kwh)


def _chp(device: Any, rows: Rows, check: Findings) -> float:
    check.between("power_kw", rows.power, -device.electric_kw, 0.0)
    check.between("heat_kw", rows.heat, 0.0, -rows.power * device.heat_per_kwh)
    return _kwh(-rows.power, check) * float(device.cost_per_kwh)


def _kwh(kw: Floats, check: Findings) -> float:
    return float(kw.sum()) * check.horizon.step_hours


_ELECTRIC = {"load": _load, "pv": _pv, "battery": _battery, "appliance": _appliance}
_THERMAL = {
    "heat_demand": _heat_demand,
    "solar_thermal": _solar_thermal,
    "thermal_store": _thermal_store,
    "boiler": _boiler,
}
_RULES: dict[str, Callable[[Any, Rows, Findings], float]] = {
    **_ELECTRIC,
    **_THERMAL,
    "heat_pump": _heat_pump,
    "chp": _chp,
}


def audit_device(device: Any, rows: Rows, check: Findings) -> float:
    if device.type in _ELECTRIC:
        check.equal("heat_kw", rows.heat, 0.0)
    if device.type in _THERMAL:
        check.equal("power_kw", rows.power, 0.0)
    return _RULES[device.type](device, rows, check)
