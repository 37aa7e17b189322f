"""The devices a member can own, by the `type` that names them in a community file."""

from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from commonwatt.agents.devices.appliance import Appliance
from commonwatt.agents.devices.base import Device
from commonwatt.agents.devices.battery import Battery
from commonwatt.agents.devices.boiler import Boiler
from commonwatt.agents.devices.chp import Chp
from commonwatt.agents.devices.heat_demand import HeatDemand
from commonwatt.agents.devices.heat_pump import HeatPump
from commonwatt.agents.devices.load import Load
from commonwatt.agents.devices.pv import Pv
from commonwatt.agents.devices.solar_thermal import SolarThermal
from commonwatt.agents.devices.thermal_store import ThermalStore
from commonwatt.inputs.schema import suggestion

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
}


def _by_type(data: object, info: ValidationInfo) -> Device:
    if not isinstance(data, dict) or "type" not in data:
        raise ValueError("a device is a mapping with a type, such as {type: load, power_kw: 1}")
    kind = str(data["type"])
    if kind not in DEVICE_TYPES:
        raise ValueError(f"unknown type '{kind}'; {suggestion(kind, DEVICE_TYPES)}")
    return DEVICE_TYPES[kind].model_validate(data, context=info.context)


AnyDevice = Annotated[Device, PlainValidator(_by_type)]
