"""The devices a member can own, by the `type` that names them in a community file."""

from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from commonwatt import plugins
from commonwatt.devices.appliance import Appliance
from commonwatt.devices.base import Device
from commonwatt.devices.battery import Battery
from commonwatt.devices.boiler import Boiler
from commonwatt.devices.chp import Chp, FuelCell
from commonwatt.devices.electric_boiler import ElectricBoiler
from commonwatt.devices.electric_vehicle import ElectricVehicle
from commonwatt.devices.heat_demand import HeatDemand
from commonwatt.devices.heat_pump import HeatPump
from commonwatt.devices.load import Load
from commonwatt.devices.pv import Generation, Pv
from commonwatt.devices.room import Room
from commonwatt.devices.solar_thermal import SolarThermal
from commonwatt.devices.thermal_store import ThermalStore

DEVICE_TYPES: dict[str, type[Device]] = {
    "load": Load,
    "pv": Pv,
    "battery": Battery,
    "appliance": Appliance,
    "heat_demand": HeatDemand,
    "solar_thermal": SolarThermal,
    "heat_pump": HeatPump,
    "thermal_store": ThermalStore,
    "boiler": Boiler,
    "chp": Chp,
    "generation": Generation,
    "electric_vehicle": ElectricVehicle,
    "electric_boiler": ElectricBoiler,
    "fuel_cell": FuelCell,
    "room": Room,
}


def _by_type(data: object, info: ValidationInfo) -> Device:
    if not isinstance(data, dict) or "type" not in data:
        raise ValueError("a device is a mapping with a type, such as {type: load, power_kw: 1}")
    try:
        kind: type[Device] = plugins.find(
            str(data["type"]), DEVICE_TYPES, "commonwatt.devices", Device
        )
    except ValueError as error:
        raise ValueError(f"type {error}") from None
    return kind.model_validate(data, context=info.context)


AnyDevice = Annotated[Device, PlainValidator(_by_type)]
"""A device of the class that its `type` names."""
