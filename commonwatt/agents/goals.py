"""The charges and objectives on a net draw, of a member or of the community."""

from typing import Literal

import numpy as np

from commonwatt.inputs.documents.schema import NonNegative, Positive, Section
from commonwatt.inputs.series import Charge, SignedPower
from commonwatt.inputs.time.clock import MINUTES_A_DAY, Window
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.protocols.band import Band

_USUAL_WEIGHT = 200.0
"""In typical prices."""


class Objective(Section):
    """Minimises cost + weight * measure. The weight steers the plan, but nobody pays it."""

    minimise: Literal["cost", "exchange", "import", "export", "peak", "peak_import", "peak_export"]
    """Energy through the connection in kWh, or its highest power in kW: both ways or one."""
    window: Window = (0, MINUTES_A_DAY)
    """Only this time of each day counts."""
    weight: Positive | None = None
    """In money for each kWh or kW. By default 200 times the mean of `buy` (or of `sell`, if that is
    higher), so that cost only breaks ties."""

    def weight_at(self, typical_price: float) -> float:
        """The weight, under a tariff with this typical price per kWh."""
        return _USUAL_WEIGHT * typical_price if self.weight is None else self.weight

    def band(self, horizon: Horizon, typical_price: float) -> Band:
        """The weight as a charge on any net draw in the direction that is minimised."""
        peak = self.minimise.startswith("peak")
        share = horizon.share_in(*self.window)
        rate = self.weight_at(typical_price) * ((share > 0) / horizon.step_hours if peak else share)
        below, above = (rate * (not self.minimise.endswith(way)) for way in ("import", "export"))
        zero = np.zeros(horizon.steps)
        return Band(lower=zero, upper=zero, below=below, above=above, peak=peak)


class CapacityCharge(Section):
    """A charge on the highest import of the horizon."""

    per_kw: NonNegative
    """For the whole horizon."""
    paid_kw: NonNegative = 0.0
    """A peak that is already paid for; only more than this is charged."""

    def band(self, horizon: Horizon) -> Band:
        """A peak band that begins at `paid_kw`."""
        zero = np.zeros(horizon.steps)
        return Band(
            lower=zero,
            upper=zero + self.paid_kw,
            below=zero,
            above=zero + self.per_kw / horizon.step_hours,
            peak=True,
        )

    def after_peak(self, peak_kw: float) -> "CapacityCharge":
        """The charge on the rest of a period that has already had this peak."""
        return self.model_copy(update={"paid_kw": max(self.paid_kw, peak_kw)})


class Imbalance(Section):
    """A charge for leaving a declared profile, on top of the energy's price."""

    declared_kw: SignedPower
    """The net draw that was announced."""
    per_kwh: Charge
    """For drawing more than that."""
    below_per_kwh: Charge | None = None
    """For drawing less; by default the same."""

    def band(self, horizon: Horizon) -> Band:
        """A band of no width around the declared profile."""
        below = self.per_kwh if self.below_per_kwh is None else self.below_per_kwh
        return Band(lower=self.declared_kw, upper=self.declared_kw, below=below, above=self.per_kwh)


class Goals(Section):
    """The keys that a member and the community have in common: an objective and two charges."""

    objective: Objective | None = None
    capacity_charge: CapacityCharge | None = None
    imbalance: Imbalance | None = None

    def charges(self, horizon: Horizon) -> list[Band]:
        """The bands that cost money: the capacity charge, then the imbalance charge."""
        return [part.band(horizon) for part in (self.capacity_charge, self.imbalance) if part]

    def objective_terms(self, horizon: Horizon, typical_price: float) -> list[Band]:
        """The bands that steer the plan, but that nobody pays."""
        if self.objective is None or self.objective.minimise == "cost":
            return []
        return [self.objective.band(horizon, typical_price)]
