"""Units of a series in a file, and their conversion to kW or currency per kWh."""

import re
from typing import Literal

import numpy as np

from commonwatt.arrays import Floats

Quantity = Literal["power", "price", "ratio"]

_KILO = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_POWER = re.compile(r"([kmg]?)w(h?)")
_PRICE = re.compile(r"(.*?)(?:/|per)([km]?)wh")
_HUNDREDTHS = r"c|ct|cts|p|pence|rp|øre|öre|ore|gr|snt|¢|c€|€c|ceur|.*cents?|(?:eur|euro|€)ct"
_CURRENCY = r"[€$£¥]|eur|euro|usd|gbp|chf|[dsn][eko]k|pln|czk|huf|ron|aud|cad|kr|z[lł]"
_STATED_PRICE = re.compile(
    rf"(?<![a-z])({_HUNDREDTHS.replace('.*', '[a-z€]*')}|{_CURRENCY}|per)[ _]*(?:/|per"
    r"|pro|par|je|[ _])[ _]*([km]?)wh(?![a-z])"
)
_RUN_TOGETHER = re.compile(r"(?<=[A-Za-z]{2}[a-z])([Pp]er)?([KM]Wh?|kWh|(?<![kKM])Wh?)(?![A-Za-z])")
_STATED_POWER = re.compile(
    r"(?<![a-z/])(?:([kmg]wh?|wh)|(?:^|(?<=[\[(_ ]))(w)(?:atts?)?(?=[\])]"
    r"|$))(?![a-z]| ?/ ?(?:m[2²]|kwp))(/h\b)?"
)


def conversion(unit: str | None, quantity: Quantity) -> tuple[float, bool]:
    """The factor to kW, kWh or a price per kWh, and whether the values are energies."""
    if unit is None:
        return 1.0, False
    text = "".join(unit.lower().split())
    if quantity == "power" and (match := _POWER.fullmatch(text)):
        return _KILO[match[1]], bool(match[2])
    if quantity == "price" and (match := _PRICE.fullmatch(text)):
        return (0.01 if re.fullmatch(_HUNDREDTHS, match[1]) else 1.0) / _KILO[match[2]], False
    expected = {
        "power": "use W, kW, MW, Wh, kWh or MWh",
        "price": "use one such as EUR/kWh, ct/kWh or EUR/MWh",
        "ratio": "this series has no unit",
    }
    raise ValueError(f"unit '{unit}' does not fit a {quantity}; {expected[quantity]}")


def quantity_of(unit: str) -> Quantity:
    return "price" if _PRICE.fullmatch("".join(unit.lower().split())) else "power"


def unit_stated(text: str, quantity: Quantity | None) -> str | None:
    """The unit in a header such as `Price [€/MWh]` or `load_kwh`."""
    text = _RUN_TOGETHER.sub(r" \1 \2", text)
    text = re.sub(
        r"(?<![a-z])([kmg])[ _]?w[ _]?(h?)(?:(?<=h)rs?)?(?![a-z])",
        lambda m: f"{m[1]}w{m[2]}" + " " * (m[0][-1] in " _"),
        text.lower(),
    )
    if match := _STATED_PRICE.search(text):
        return f"{match[1]}/{match[2]}Wh"
    priced = quantity == "price" or (
        quantity is None and re.search("pri[cjxs]|pre[icz]|tarif", text)
    )
    if priced and (match := re.search(r"(?<![a-z])([km])wh(?![a-z])", text)):
        return f"/{match[1]}Wh"
    if match := _STATED_POWER.search(text):
        return (match[1] or match[2]).removesuffix("h" if match[3] else "")
    return None


def implausible(values: Floats, quantity: Quantity) -> str | None:
    """Sizes that are more often a wrong unit than true."""
    if quantity == "power" and (top := float(np.abs(values).max(initial=0))) > 250:
        return f"reaches {top:,.0f} kW; if these are watts, set the unit to W"
    if quantity == "price" and len(values):
        if (usual := float(np.median(np.abs(values)))) > 5:
            return (
                f"is typically {usual:,.1f} per kWh; if that is per MWh or in cents, set the unit"
            )
        if 0 < np.abs(values).max() < 0.002:
            return "is under 0.002 per kWh throughout; check that its unit is really per MWh"
    return None
