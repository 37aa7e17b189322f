"""What the members minimise once their group's limits have proved too tight for the usual.

An offer's name says under which aim it is made. Coordinators hand names down and only append to
them, and an agent that knows no aims answers as usual, so every release can take part.
"""

import re
from dataclasses import dataclass

_COMFORT = re.compile(r"comfort=(\d\.\d+e[+-]\d\d):")
_LIMITS = "limits:"


@dataclass(frozen=True)
class Aim:
    """By default a member minimises its cost, and has no more discomfort than it would alone."""

    comfort_price: float | None = None
    """It may have more discomfort, and counts this much for each further degree-hour."""
    limits_only: bool = False
    """Neither cost nor comfort counts: it minimises only what the price charges."""

    def name(self, number: int) -> str:
        """The name of an offer under this aim."""
        if self.limits_only:
            return f"{_LIMITS}{number}"
        if self.comfort_price is not None:
            return f"comfort={self.comfort_price:.6e}:{number}"
        return str(number)

    @staticmethod
    def of(name: str) -> "Aim":
        """The aim under which the offer of this name is made."""
        if match := _COMFORT.match(name):
            return Aim(comfort_price=float(match[1]))
        return Aim(limits_only=name.startswith(_LIMITS))
