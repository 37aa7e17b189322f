"""The rules of each device, as checks on its schedule. Each returns its running cost."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.audit import appliances, stores
from commonwatt.devices.findings import TOLERANCE, Findings, Rows


def _load(device: Any, rows: Rows, check: Findings) -> float:
    check.equal("power_kw", rows.power, device.power_kw)
    return 0.0


def _generation(device: Any, rows: Rows, check: Findings) -> float:
    most = 0.0 if device.curtailable else -device.power_kw
    check.between("power_kw", rows.power, -device.power_kw, most)
    return 0.0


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
    ratio = device.cop if device.eer is None else np.where(rows.heat < 0, -device.eer, device.cop)
    check.equal("heat_kw", rows.heat, rows.power * ratio)
    starts = np.sum(np.diff(on.astype(int), prepend=int(device.running)) == 1)
    return float(starts * device.startup_cost)


def _boiler(device: Any, rows: Rows, check: Findings) -> float:
    check.between("heat_kw", rows.heat, 0.0, device.heat_kw)
    return check.kwh(rows.heat) * float(device.cost_per_kwh)


def _electric_boiler(device: Any, rows: Rows, check: Findings) -> float:
    check.between("power_kw", rows.power, 0.0, device.electric_kw)
    check.equal("heat_kw", rows.heat, rows.power * device.efficiency)
    return 0.0


def _generator(device: Any, rows: Rows, check: Findings) -> float:
    least = (rows.power < -TOLERANCE) * device.min_load * device.electric_kw
    check.between("power_kw", rows.power, -device.electric_kw, -least)
    check.between("heat_kw", rows.heat, 0.0, -rows.power * device.heat_per_kwh)
    return check.kwh(-rows.power) * float(device.cost_per_kwh)


def _room(device: Any, rows: Rows, check: Findings) -> float:
    most = math.inf if device.heat_kw is None else device.heat_kw
    check.between("heat_kw", rows.heat, -most, device.cooling_kw)
    inside = rows.stored / device.capacity_kwh_per_c
    steady = device.outdoor_c + (device.gains_kw - rows.heat) / device.loss_kw_per_c
    fade = math.exp(-check.horizon.step_hours * device.loss_kw_per_c / device.capacity_kwh_per_c)
    expected = steady + (np.append(device.initial_c, inside[:-1]) - steady) * fade
    check.between("the temperature", inside, expected, expected, 1e-3)
    return 0.0


Rule = Callable[[Any, Rows, Findings], float]
_ELECTRIC: dict[str, Rule] = {
    "load": _load,
    "pv": _generation,
    "generation": _generation,
    "battery": stores.battery,
    "electric_vehicle": stores.vehicle,
    "appliance": appliances.appliance,
}
_THERMAL: dict[str, Rule] = {
    "heat_demand": _heat_demand,
    "solar_thermal": _solar_thermal,
    "thermal_store": stores.tank,
    "boiler": _boiler,
    "room": _room,
}
_RULES: dict[str, Rule] = {
    **_ELECTRIC,
    **_THERMAL,
    "heat_pump": _heat_pump,
    "electric_boiler": _electric_boiler,
    "chp": _generator,
    "fuel_cell": _generator,
}


def audit_device(device: Any, rows: Rows, check: Findings) -> float:
    if getattr(device, "circuit", None) == "cooling":
        rows = replace(rows, heat=-rows.heat)
    if device.type in _ELECTRIC:
        check.equal("heat_kw", rows.heat, 0.0)
    if device.type in _THERMAL:
        check.equal("power_kw", rows.power, 0.0)
    if device.type in _RULES:
        return _RULES[device.type](device, rows, check)
    if hasattr(device, "audit"):
        return float(device.audit(rows, check))
    check.fault(f"cannot be audited, because {device.type} has no method 'audit'")
    return 0.0


def by_circuit(device: Any, heat_kw: Floats) -> dict[str, Floats]:
    """For a device on two circuits, the sign says which one a step belongs to."""
    circuit = getattr(device, "circuit", "space")
    if device.type == "room":
        return {circuit: heat_kw.clip(max=0), "cooling": heat_kw.clip(min=0)}
    if getattr(device, "eer", None) is not None:
        return {circuit: heat_kw.clip(min=0), "cooling": heat_kw.clip(max=0)}
    return {circuit: heat_kw}
