"""The rules of batteries, vehicles and tanks."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.audit.calendar import Span, spans, steps_inside, windows
from commonwatt.devices.findings import TOLERANCE, Findings, Rows
from commonwatt.inputs.time.horizon import Horizon


def battery(device: Any, rows: Rows, check: Findings) -> float:
    """A battery keeps to its limits of power and level, and pays for its wear."""
    check.between("power_kw", rows.power, -device.discharge_kw, device.charge_kw)
    floor = _floor(device, rows.stored, _final(device)) * (device.control == "planned")
    return _electric(device, rows, 0.0, floor, check)


def vehicle(device: Any, rows: Rows, check: Findings) -> float:
    """A vehicle charges only while plugged in, and leaves with what each trip needs."""
    horizon = check.horizon
    capacity = device.capacity_kwh
    plugged = np.zeros(horizon.steps)
    driven = np.zeros(horizon.steps)
    due = np.zeros(horizon.steps)
    for (begin, end), trip_kwh in _stays(device, horizon):
        plugged[steps_inside(horizon, begin, end)] = 1
        before = [k for k, (_, stop) in enumerate(spans(horizon)) if stop <= end]
        if before and end <= spans(horizon)[-1].stop:
            for_trip = device.soc_min * capacity + trip_kwh if trip_kwh else 0.0
            due[before[-1]] = max(due[before[-1]], device.soc_departure * capacity, for_trip)
        gone = max(before, default=-1) + 1
        if end >= spans(horizon)[0].start and gone < horizon.steps:
            driven[gone] += trip_kwh
    held = np.where(plugged, 1.0, (1 - device.loss_per_hour) ** horizon.step_hours)
    # The default of soc_final holds only as far as it is in reach.
    floor = np.maximum(_floor(device, rows.stored, device.soc_final or 0.0, held), due)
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
    _levels(device, rows.stored, -rows.heat, _floor(device, rows.stored, _final(device)), check)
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
    before = _before(device, rows.stored)
    level = before * (1 - device.loss_per_hour) ** hours
    room = np.maximum(device.soc_max * device.capacity_kwh, before) - level
    left = (level - device.soc_min * device.capacity_kwh).clip(min=0)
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


def _stays(device: Any, horizon: Horizon) -> Iterator[tuple[Span, float]]:
    """Each unbroken time at the plug, and the energy of the trip that follows it."""
    given = [
        (span, stay.energy_kwh)
        for stay in device.plugged_in
        for span in windows(horizon, stay.opens, stay.closes, stay.days)
    ]
    ends = {span.stop for span, _ in given}
    departures = [end for end in ends if not any(s.start <= end < s.stop for s, _ in given)]
    left = given
    for end in sorted(departures):
        begin = min(span.start for span, _ in left)
        yield Span(begin, end), max(kwh for span, kwh in left if span.stop == end)
        left = [(span, kwh) for span, kwh in left if span.start > end]


def _before(device: Any, stored: Floats) -> Floats:
    return np.append(device.soc_initial * device.capacity_kwh, stored[:-1])


def _final(device: Any) -> float:
    default = min(device.soc_initial, device.soc_max)
    return float(default if device.soc_final is None else device.soc_final)


def _floor(device: Any, stored: Floats, soc_final: float, held: Floats | float = 1.0) -> Floats:
    """`soc_min` once it has been inside. Until then, the share `held` of the level before."""
    least = device.soc_min * device.capacity_kwh
    before = _before(device, stored)
    been_inside = np.maximum.accumulate(before) > least + TOLERANCE
    been_inside |= device.soc_initial >= device.soc_min
    floor = np.where(been_inside, least, np.minimum(before, least) * held)
    floor[-1] = max(floor[-1], soc_final * device.capacity_kwh)
    return np.asarray(floor)


def _levels(device: Any, stored: Floats, inflow_kw: Floats, floor: Floats, check: Findings) -> None:
    hours = check.horizon.step_hours
    before = _before(device, stored)
    check.equal(
        "stored_kwh", stored, before * (1 - device.loss_per_hour) ** hours + inflow_kw * hours
    )
    ceiling = np.maximum(device.soc_max * device.capacity_kwh, np.minimum.accumulate(before))
    check.between("stored_kwh", stored, floor, ceiling)
