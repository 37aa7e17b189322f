"""What a device in your own package is made of. See docs/extending.md."""

from commonwatt.devices.base import Device, Flows, Thermal
from commonwatt.devices.findings import Findings, Rows
from commonwatt.inputs.series import Plain, Power, Price
from commonwatt.milp.linear import Linear
from commonwatt.milp.model import Model

__all__ = [
    "Device",
    "Findings",
    "Flows",
    "Linear",
    "Model",
    "Plain",
    "Power",
    "Price",
    "Rows",
    "Thermal",
]
