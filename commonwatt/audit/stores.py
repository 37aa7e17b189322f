"""The rules of batteries, vehicles and tanks."""

import math
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.audit.calendar import spans, steps_inside, windows
from commonwatt.devices.findings import TOLERANCE, Findings, Rows


def battery(device: Any, rows: Rows, check: Findings) -> float:
    """A battery keeps to its limits of power and level, and pays for its wear."""
    check.between("power_kw", rows.power, -device.discharge_kw, device.charge_kw)
    floor = _floor(device, len(rows.power)) * (device.control == "planned")
    return _electric(device, rows, 0.0, floor, check)


def vehicle(device: Any, rows: Rows, check: Findings) -> float:
    """A vehicle charges only while plugged in, and leaves with what each trip needs."""
    horizon = check.horizon
    capacity = device.capacity_kwh
    plugged = np.zeros(horizon.steps)
    driven = np.zeros(horizon.steps)
    floor = _floor(device, horizon.steps)
    lowest = min(device.soc_min, device.soc_initial) * capacity
    if device.soc_final is None:
        floor[-1] = lowest  # the default is soc_initial only as far as that is in reach
    for stay in device.plugged_in:
        for begin, end in windows(horizon, stay.opens, stay.closes, stay.days):
            plugged[steps_inside(horizon, begin, end)] = 1
            before = [k for k, (_, stop) in enumerate(spans(horizon)) if stop <= end]
            if before and end <= spans(horizon)[-1].stop:
                due = max(device.soc_departure * capacity, lowest + stay.energy_kwh)
                floor[before[-1]] = max(floor[before[-1]], due)
            gone = max(before, default=-1) + 1
            if end >= spans(horizon)[0].start and gone < horizon.steps:
                driven[gone] += stay.energy_kwh
    least = np.where(rows.power > TOLERANCE, device.min_charge_kw, -device.discharge_kw * plugged)
    check.between("power_kw", rows.power, least, device.charge_kw * plugged)
    return _electric(device, rows, driven / horizon.step_hours, floor, check)


def tank(device: Any, rows: Rows, check: Findings) -> float:
    """A tank keeps to its limits of heat flow, ramp and level."""
    most_in, most_out = (
        math.inf if kw is None else kw for kw in (device.charge_kw, device.discharge_kw)
    )
    check.between("heat_kw", rows.heat, -most_in, most_out)
    if device.ramp_c_per_hour is not None:
        ramp = rows.heat / device.capacity_kwh * (device.max_c - device.min_c)
        check.between("the ramp in °C an hour", np.abs(ramp), 0.0, device.ramp_c_per_hour, 1e-3)
    _levels(device, rows.stored, -rows.heat, _floor(device, len(rows.heat)), check)
    return 0.0


def grid_policy(device: Any, rows: Rows, net_kw: Floats, check: Findings) -> None:
    """A store that may not charge from the grid, or discharge to it, does not."""
    if not device.grid_charging:
        check.equal("charging from the grid", np.minimum(rows.power, net_kw).clip(min=0), 0.0)
    if not device.grid_discharging:
        check.equal("discharging to the grid", np.minimum(-rows.power, -net_kw).clip(min=0), 0.0)


def self_consumption(device: Any, rows: Rows, surplus_kw: Floats, check: Findings) -> None:
    """The self-consumption rule: all of the surplus or deficit, up to a limit of power or level."""
    hours = check.horizon.step_hours
    first = device.soc_initial
    level = (
        np.append(first * device.capacity_kwh, rows.stored[:-1])
        * (1 - device.loss_per_hour) ** hours
    )
    room = (max(device.soc_max, first) * device.capacity_kwh - level).clip(min=0)
    left = (level - min(device.soc_min, first) * device.capacity_kwh).clip(min=0)
    most = np.minimum(device.charge_kw, room / device.charge_efficiency / hours)
    least = -np.minimum(device.discharge_kw, left * device.discharge_efficiency / hours)
    check.equal(
        "power_kw under the self-consumption rule", rows.power, surplus_kw.clip(least, most)
    )


def _electric(
    device: Any, rows: Rows, drain_kw: Floats | float, floor: Floats, check: Findings
) -> float:
    factor = np.where(rows.power > 0, device.charge_efficiency, 1 / device.discharge_efficiency)
    _levels(device, rows.stored, rows.power * factor - drain_kw, floor, check)
    return check.kwh(np.maximum(-rows.power, 0)) * float(device.wear_cost_per_kwh)


def _floor(device: Any, steps: int) -> Floats:
    floor = np.full(steps, min(device.soc_min, device.soc_initial))
    floor[-1] = max(floor[-1], device.soc_initial if device.soc_final is None else device.soc_final)
    return np.asarray(floor * device.capacity_kwh)


def _levels(device: Any, stored: Floats, inflow_kw: Floats, floor: Floats, check: Findings) -> None:
    hours = check.horizon.step_hours
    first = device.soc_initial
    before = np.concatenate([[first * device.capacity_kwh], stored[:-1]])
    check.equal(
        "stored_kwh", stored, before * (1 - device.loss_per_hour) ** hours + inflow_kw * hours
    )
    check.between("stored_kwh", stored, floor, max(device.soc_max, first) * device.capacity_kwh)
