"""Units of a series in a file, and their conversion to kW or currency per kWh."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from commonwatt.arrays import Floats

Quantity = Literal["power", "price", "ratio"]

_KILO = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_POWER = re.compile(r"(?P<prefix>[kmg]?)w(?P<hours>h?)")
_PRICE = re.compile(r"(?P<money>.*?)(?:/|per)(?P<prefix>[km]?)wh")
_HUNDREDTHS = r"c|ct|cts|p|pence|rp|øre|öre|ore|gr|snt|¢|c€|€c|ceur|.*cents?|(?:eur|euro|€)ct"
_CURRENCY = r"[€$£¥]|eur|euro|usd|gbp|chf|[dsn][eko]k|pln|czk|huf|ron|aud|cad|kr|z[lł]"
_STATED_PRICE = re.compile(
    rf"(?<![a-z])(?P<money>{_HUNDREDTHS.replace('.*', '[a-z€]*')}|{_CURRENCY}|per)"
    r"[ _]*(?:/|per|pro|par|je|[ _])[ _]*(?P<prefix>[km]?)wh(?![a-z])"
)
_RUN_TOGETHER = re.compile(  # loadkWh, EuroPerMWh
    r"(?<=[A-Za-z]{2}[a-z])(?P<per>[Pp]er)?(?P<unit>[KM]Wh?|kWh|(?<![kKM])Wh?)(?![A-Za-z])"
)
_PARTED = re.compile(  # kw h, k_w, kwhrs
    r"(?<![a-z])(?P<prefix>[kmg])[ _]?w[ _]?(?P<hours>h?)(?:(?<=h)rs?)?(?![a-z])"
)
_STATED_POWER = re.compile(
    r"(?<![a-z/])(?:(?P<symbol>[kmg]wh?|wh)|(?:^|(?<=[\[(_ ]))w(?:atts?)?(?=[\])]|$))"
    r"(?![a-z]| ?/ ?(?:m[2²]|kwp))(?P<per_hour>/h\b)?"
)
_PRICE_WORDS = re.compile(
    r"price|prijs|prix|preis|precio|prezz|pre[cç]o(?![no])|hinta|pris(?!e)|priser"
    r"|(?<![a-z])(cena|pun|lb?mp|rrp|spot|epex)(?![a-z]|.*volum)"
)
_REGISTER_WORDS = re.compile(
    r"tarif+[ae]?[ _]?\d|(hoch|nieder|nacht|tag)tarif|consum|usage|verbr|bezug|stand|reading"
)


class Conversion(NamedTuple):
    """How values in some unit become kW, kWh or a price per kWh."""

    factor: float
    is_energy: bool = False
    """If so, they still have to be divided by the hours that they cover."""


def conversion(unit: str | None, quantity: Quantity) -> Conversion:
    """Raises `ValueError` if the unit does not fit the quantity. No unit means kW or per kWh."""
    if unit is None:
        return Conversion(1.0)
    text = "".join(unit.lower().split())
    if quantity == "power" and (match := _POWER.fullmatch(text)):
        return Conversion(_KILO[match["prefix"]], is_energy=bool(match["hours"]))
    if quantity == "price" and (match := _PRICE.fullmatch(text)):
        money = 0.01 if re.fullmatch(_HUNDREDTHS, match["money"]) else 1.0
        return Conversion(money / _KILO[match["prefix"]])
    expected = {
        "power": "use W, kW, MW, Wh, kWh or MWh",
        "price": "use one such as EUR/kWh, ct/kWh or EUR/MWh",
        "ratio": "this series has no unit",
    }
    raise ValueError(f"unit '{unit}' does not fit a {quantity}; {expected[quantity]}")


def quantity_of(unit: str) -> Quantity:
    """A price if the unit is money per energy, else a power."""
    return "price" if _PRICE.fullmatch("".join(unit.lower().split())) else "power"


def unit_stated(text: str, quantity: Quantity | None) -> str | None:
    """The unit in a header such as `Price [€/MWh]` or `load_kwh`."""
    text = _RUN_TOGETHER.sub(r" \g<per> \g<unit>", text).lower()
    text = _PARTED.sub(_closed_up, text)
    if match := _STATED_PRICE.search(text):
        return f"{match['money']}/{match['prefix']}Wh"
    is_price = quantity == "price" or (quantity is None and names_a_price(text))
    if is_price and (match := re.search(r"(?<![a-z])(?P<prefix>[km])wh(?![a-z])", text)):
        return f"/{match['prefix']}Wh"
    if match := _STATED_POWER.search(text):
        unit = match["symbol"] or "w"
        return unit.removesuffix("h") if match["per_hour"] else unit
    return None


def names_a_price(text: str) -> bool:
    """Whether a header does. `Import, tariff 1` is a meter's register."""
    text = text.lower()
    is_tariff = "tarif" in text and not _REGISTER_WORDS.search(text)
    return is_tariff or bool(_PRICE_WORDS.search(text))


def _closed_up(parted: re.Match[str]) -> str:
    space = " " if parted.group().endswith((" ", "_")) else ""
    return f"{parted['prefix']}w{parted['hours']}{space}"


def implausible(values: Floats, quantity: Quantity) -> str | None:
    """Sizes that are more often a wrong unit than true. A price may have any size."""
    if quantity == "power" and (top := float(np.abs(values).max(initial=0))) > 250:
        return f"reaches {top:,.0f} kW; if these are watts, set the unit to W"
    return None


def any_implausible_power(series: Iterator[Floats]) -> bool:
    """Whether any of them is `implausible`. Far quicker than asking of each."""
    while batch := list(islice(series, 1000)):
        values = np.concatenate(batch, axis=None)
        if implausible(values[~np.isnan(values)], "power"):
            return True
    return False
