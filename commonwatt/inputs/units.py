"""Units of a series in a file, and their conversion to kW or currency per kWh."""

import re
from typing import Literal

Quantity = Literal["power", "price", "ratio"]

_KILO = {"": 1e-3, "k": 1.0, "m": 1e3}
_POWER = re.compile(r"([km]?)w(h?)")
_PRICE = re.compile(r"(.*?)(?:/|per)([km]?)wh")
_HUNDREDTHS = {"c", "ct", "cent", "cents", "p", "pence", "rp", "øre", "öre", "ore", "¢", "c€"}


def conversion(unit: str | None, quantity: Quantity) -> tuple[float, bool]:
    """The factor to kW, kWh or a price per kWh, and whether the values are energies."""
    if unit is None:
        return 1.0, False
    text = "".join(unit.lower().split())
    if quantity == "power" and (match := _POWER.fullmatch(text)):
        return _KILO[match[1]], bool(match[2])
    if quantity == "price" and (match := _PRICE.fullmatch(text)):
        in_hundredths = match[1] in _HUNDREDTHS or match[1].endswith(("cent", "cents", "ct"))
        return (0.01 if in_hundredths else 1.0) / _KILO[match[2]], False
    expected = {
        "power": "use W, kW, MW, Wh, kWh or MWh",
        "price": "use one such as EUR/kWh, ct/kWh or EUR/MWh",
        "ratio": "this series has no unit",
    }
    raise ValueError(f"unit '{unit}' does not fit a {quantity}; {expected[quantity]}")
