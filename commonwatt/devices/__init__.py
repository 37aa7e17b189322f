"""The built-in devices, and what a device of your own is made of. See docs/extending.md."""

from commonwatt.devices.appliance import Appliance
from commonwatt.devices.base import Device, Flows, Thermal
from commonwatt.devices.battery import Battery
from commonwatt.devices.boiler import Boiler
from commonwatt.devices.chp import Chp, FuelCell
from commonwatt.devices.circuits import Port, Role, ThermalDynamics
from commonwatt.devices.dynamics import Dynamics, SetPoint
from commonwatt.devices.electric_boiler import ElectricBoiler
from commonwatt.devices.electric_vehicle import ElectricVehicle
from commonwatt.devices.findings import Findings, Rows
from commonwatt.devices.heat_demand import HeatDemand
from commonwatt.devices.heat_pump import HeatPump
from commonwatt.devices.load import Load
from commonwatt.devices.pv import Generation, Pv
from commonwatt.devices.room import Room
from commonwatt.devices.solar_thermal import SolarThermal
from commonwatt.devices.thermal_store import ThermalStore
from commonwatt.inputs.series import Plain, Power, Price
from commonwatt.milp.linear import Linear
from commonwatt.milp.model import Model

__all__ = [
    "Appliance",
    "Battery",
    "Boiler",
    "Chp",
    "Device",
    "Dynamics",
    "ElectricBoiler",
    "ElectricVehicle",
    "Findings",
    "Flows",
    "FuelCell",
    "Generation",
    "HeatDemand",
    "HeatPump",
    "Linear",
    "Load",
    "Model",
    "Plain",
    "Port",
    "Power",
    "Price",
    "Pv",
    "Role",
    "Room",
    "Rows",
    "SetPoint",
    "SolarThermal",
    "Thermal",
    "ThermalDynamics",
    "ThermalStore",
]
