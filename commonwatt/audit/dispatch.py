"""Which checks a device gets, and where its running cost comes from.

A device gets the checks of the nearest built-in class that it derives from, and then those of
its own `audit` method if it has one. A number that `audit` returns is the device's whole running
cost, and so takes the place of the built-in class's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

from commonwatt.arrays import Floats
from commonwatt.audit import appliances, devices, stores
from commonwatt.community.schema import Community
from commonwatt.devices.appliance import Appliance
from commonwatt.devices.base import Device
from commonwatt.devices.battery import Battery
from commonwatt.devices.boiler import Boiler
from commonwatt.devices.chp import Chp
from commonwatt.devices.costs import CostRange, cost_range, costs_as
from commonwatt.devices.electric_boiler import ElectricBoiler
from commonwatt.devices.electric_vehicle import ElectricVehicle
from commonwatt.devices.findings import Findings, Rows
from commonwatt.devices.heat_demand import HeatDemand
from commonwatt.devices.heat_pump import HeatPump
from commonwatt.devices.load import Load
from commonwatt.devices.pv import Generation
from commonwatt.devices.room import Room
from commonwatt.devices.solar_thermal import SolarThermal
from commonwatt.devices.thermal_store import ThermalStore


@dataclass(frozen=True)
class _Rules:
    check: Callable[[Any, Rows, Findings], float]
    """Checks a schedule, and returns its running cost."""
    carries: Literal["electricity", "heat", "both"]


_RULES: dict[type[Device], _Rules] = {
    Load: _Rules(devices.load, carries="electricity"),
    Generation: _Rules(devices.generation, carries="electricity"),
    Battery: _Rules(stores.battery, carries="electricity"),
    ElectricVehicle: _Rules(stores.vehicle, carries="electricity"),
    Appliance: _Rules(appliances.appliance, carries="electricity"),
    HeatDemand: _Rules(devices.heat_demand, carries="heat"),
    SolarThermal: _Rules(devices.solar_thermal, carries="heat"),
    ThermalStore: _Rules(stores.tank, carries="heat"),
    Boiler: _Rules(devices.boiler, carries="heat"),
    Room: _Rules(devices.room, carries="heat"),
    HeatPump: _Rules(devices.heat_pump, carries="both"),
    ElectricBoiler: _Rules(devices.electric_boiler, carries="both"),
    Chp: _Rules(devices.generator, carries="both"),
}


def audit_device(device: Device, home: Sequence[Device], rows: Rows, check: Findings) -> CostRange:
    """Check the schedule of one of the devices in `home`. Returns its running cost."""
    if _optional(device, "circuit", None) == "cooling":
        rows = replace(rows, heat=-rows.heat)
    base = _built_in_base(device)
    base_cost = 0.0 if base is None else _check_as(base, device, rows, check)
    if (audit := _optional(device, "audit", None)) and (own_cost := audit(rows, check)) is not None:
        return CostRange.exactly(float(own_cost))
    if base and (_keeps_model(base, device) or costs_as(base, device, home, check.horizon)):
        return CostRange.exactly(base_cost)
    return cost_range(device, home, check.horizon)


def unchecked_devices(community: Community) -> list[str]:
    """A line for each device that has rules of its own, but no `audit` method to check them."""
    lines = []
    for member in community.members:
        for device in member.devices:
            base = _built_in_base(device)
            if _declares(type(device), "audit") or (base and _keeps_model(base, device)):
                continue
            what = f"what it adds to {base.__name__} was" if base else "its own rules were"
            lines.append(
                f"member '{member.id}', device '{device.id}': {what} not checked, "
                f"because {device.type} has no method 'audit'"
            )
    return lines


def by_circuit(device: Device, heat_kw: Floats) -> dict[str, Floats]:
    """For a device on two circuits, the sign says which one a step belongs to."""
    circuit = _optional(device, "circuit", "space")
    if isinstance(device, Room):
        return {circuit: heat_kw.clip(max=0), "cooling": heat_kw.clip(min=0)}
    if _optional(device, "eer", None) is not None:
        return {circuit: heat_kw.clip(min=0), "cooling": heat_kw.clip(max=0)}
    return {circuit: heat_kw}


def _optional(device: Device, name: str, default: Any) -> Any:
    """As `getattr`, which is slow to find that a pydantic model lacks a name."""
    return getattr(device, name) if _declares(type(device), name) else default


@cache
def _declares(kind: type[Device], name: str) -> bool:
    return name in kind.model_fields or hasattr(kind, name)


def _built_in_base(device: Device) -> type[Device] | None:
    return next((kind for kind in type(device).__mro__ if kind in _RULES), None)


def _keeps_model(base: type[Device], device: Device) -> bool:
    """Whether its constraints and costs are all the base's."""
    return type(device).build is base.build and type(device).couple is base.couple


def _check_as(base: type[Device], device: Device, rows: Rows, check: Findings) -> float:
    rules = _RULES[base]
    if rules.carries == "electricity":
        check.equal("heat_kw", rows.heat, 0.0)
    if rules.carries == "heat":
        check.equal("power_kw", rows.power, 0.0)
    return rules.check(device, rows, check)
