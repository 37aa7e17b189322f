"""What energy costs at the meter, and what sharing it is worth."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from commonwatt.arrays import Floats
from commonwatt.inputs.schema import NonNegative, Section
from commonwatt.inputs.series import Charge, Price, Ratio


class Tariff(Section):
    """Prices per kWh bought from the grid and sold to it."""

    buy: Price
    sell: Price


class MemberTariff(Section):
    """A member's own prices, where they differ from the community's."""

    buy: Price | None = None
    sell: Price | None = None

    def over(self, buy: Floats, sell: Floats) -> tuple[Floats, Floats]:
        return buy if self.buy is None else self.buy, sell if self.sell is None else self.sell


class Sharing(Section):
    """The rule that rewards energy exported by one member while another imports."""

    rule: Literal["netting", "incentive"] = "netting"
    fee_per_kwh: Charge | None = None
    incentive_per_kwh: Charge | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rule == "incentive") != (self.incentive_per_kwh is not None):
            raise ValueError("'rule: incentive' and incentive_per_kwh go together; give both")
        if self.rule == "incentive" and self.fee_per_kwh is not None:
            raise ValueError("fee_per_kwh belongs to 'rule: netting'")
        return self

    def value(self, tariff: Tariff) -> Floats:
        """What the community earns for each shared kWh."""
        if self.incentive_per_kwh is not None:
            return self.incentive_per_kwh
        fee = 0.0 if self.fee_per_kwh is None else self.fee_per_kwh
        return np.maximum(0.0, tariff.buy - tariff.sell - fee)


class Carbon(Section):
    """A price on the CO2 of electricity from the grid. Shared energy is free of it."""

    intensity_g_per_kwh: Ratio
    """Of the grid's electricity."""
    price_per_tonne: NonNegative = 0.0
    """With 0, emissions are only reported."""

    @property
    def per_kwh(self) -> Floats:
        return self.intensity_g_per_kwh * (self.price_per_tonne / 1e6)
