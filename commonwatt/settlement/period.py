"""What a settlement rule is given."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats


@dataclass(frozen=True)
class Period:
    """Tables have a row for each member and a column for each step."""

    imports_kwh: Floats
    exports_kwh: Floats
    value: Floats
    """What a shared kWh earns the members in each step, after any fee."""
    sell: Floats
    """The grid's price for exports."""
    price: Floats
    """The exporters' part of the value, as negotiated."""
    unshared: Floats
    """What each member would pay for the same schedule if nothing were shared."""
    alone: Floats
    """What each would pay on its own best schedule."""
    keys: Floats
    """The members' weights, which sum to 1."""
    exporter_share: float

    @property
    def shared_kwh(self) -> Floats:
        """In each step."""
        return shared(self.imports_kwh, self.exports_kwh)

    @property
    def cost(self) -> float:
        """What the bills must sum to."""
        return float(self.unshared.sum() - self.value @ self.shared_kwh)

    def bills_at(self, price: Floats, received_kwh: Floats | None = None) -> Floats:
        """Exporters get `price` for a shared kWh and importers the rest of its value. Both sides
        take part pro rata, unless `received_kwh` says what each importer gets."""
        return self.unshared - gains(
            self.imports_kwh, self.exports_kwh, self.value, price, received_kwh
        )


class Rule(ABC):
    """Divides the cost of a period among the members."""

    standard_errors: Floats | None = None
    """Set by a rule that estimates its bills."""

    @abstractmethod
    def bills(self, period: Period) -> Floats:
        """One for each member, summing to `period.cost`."""


def shared(imports: Floats, exports: Floats) -> Floats:
    """In each step, the lesser of all imports and all exports."""
    return np.asarray(np.minimum(imports.sum(axis=0), exports.sum(axis=0)))


def pro_rata(amounts: Floats, total: Floats) -> Floats:
    """Each step's total, divided in proportion to the amounts."""
    sums = amounts.sum(axis=0)
    return np.asarray(amounts * (total / np.where(sums > 0, sums, 1.0)))


def gains(
    imports: Floats, exports: Floats, value: Floats, price: Floats, received: Floats | None = None
) -> Floats:
    """What each member earns by sharing, if exporters get `price` of a shared kWh's value."""
    total = shared(imports, exports)
    received = pro_rata(imports, total) if received is None else received
    return np.asarray(received @ (value - price) + pro_rata(exports, total) @ price)
