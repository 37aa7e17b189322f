"""The devices a member can own, by the `type` that names them in a community file."""

from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from commonwatt import plugins
from commonwatt.agents.devices.appliance import Appliance
from commonwatt.agents.devices.base import Device
from commonwatt.agents.devices.battery import Battery
from commonwatt.agents.devices.boiler import Boiler
from commonwatt.agents.devices.chp import Chp, FuelCell
from commonwatt.agents.devices.electric_boiler import ElectricBoiler
from commonwatt.agents.devices.electric_vehicle import ElectricVehicle
from commonwatt.agents.devices.heat_demand import HeatDemand
from commonwatt.agents.devices.heat_pump import HeatPump
from commonwatt.agents.devices.load import Load
from commonwatt.agents.devices.pv import Generation, Pv
from commonwatt.agents.devices.room import Room
from commonwatt.agents.devices.solar_thermal import SolarThermal
from commonwatt.agents.devices.thermal_store import ThermalStore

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
