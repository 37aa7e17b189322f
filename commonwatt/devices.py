"""What a device in your own package is made of. See docs/extending.md."""

from commonwatt.agents.devices.base import Device, Flows, Thermal
from commonwatt.agents.linear import Linear
from commonwatt.agents.model import Model
from commonwatt.audit.findings import Findings, Rows
from commonwatt.inputs.series import Plain, Power, Price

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
