"""Anything that turns electricity now into a level for later: a battery, a car, a heated tank."""

from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.control.realtime.worth import CELLS, worth_backwards
from commonwatt.coordinator.scenarios import SCARCITY
from commonwatt.protocols.bids import PriceScenarios, Threshold

_PERSISTENCE_AN_HOUR = 0.9
"""The chance that a day goes on as its scenario does."""
_FINAL_WORTH = np.linspace(1.2, 0.5, CELLS)
"""Of a kWh at the end of the view, from empty to full, as a share of the usual price."""
_HOURS_OF_HELP = 2.0
"""A reservoir's weight is what it can take in so many hours, if that is less than it holds."""


@dataclass(frozen=True, kw_only=True)
class Reservoir:
    """level = kept * level before - drain + gain * power * hours, over the steps in view."""

    hours: float
    kept: float
    drain_kwh: Floats
    floor_kwh: Floats
    ceiling_kwh: Floats
    least_kw: Floats
    most_kw: Floats
    gain_in: Floats
    """The level that a kWh drawn adds."""
    gain_out: float = 1.0
    """The level that a kWh given takes."""
    wear: float = 0.0
    planned_kw: Floats
    in_reserve: bool = False
    """It has no task but to move energy in time, so any other like it could take its place."""
    grid_charging: bool = True
    grid_discharging: bool = True

    @property
    def weight_kwh(self) -> float:
        """Its part in making up for the errors of forecasts."""
        holds_kwh = float(((self.ceiling_kwh - self.floor_kwh) / self.gain_in).max())
        if self.in_reserve:
            return holds_kwh
        return min(holds_kwh, _HOURS_OF_HELP * float((self.most_kw - self.least_kw).mean()))

    def worth(
        self, prices: PriceScenarios, meter: Threshold, usual_price: float, typical_price: float
    ) -> Floats:
        """Of a kWh of its level, by step, scenario and cell.

        `meter` is the threshold at which its own home begins to import.
        """
        balanced_kw = self._power_at(meter)
        least_kw = np.broadcast_to(self.least_kw, balanced_kw.shape)
        most_kw = np.broadcast_to(self.most_kw, balanced_kw.shape)
        if not self.grid_charging:
            most_kw = np.clip(balanced_kw, least_kw.clip(min=0), most_kw)
        if not self.grid_discharging:
            least_kw = np.clip(balanced_kw, least_kw, most_kw.clip(max=0).clip(min=least_kw))
        mean_gain = float(self.gain_in.mean())
        return worth_backwards(
            kept=self.kept,
            drain_kwh=self.drain_kwh,
            floor_kwh=self.floor_kwh,
            ceiling_kwh=self.ceiling_kwh,
            least_kw=np.array(least_kw, order="C"),
            most_kw=np.array(most_kw, order="C"),
            gain_in=self.gain_in,
            gain_out=self.gain_out,
            wear=self.wear,
            hours=self.hours,
            lowest_price=prices.lowest,
            thresholds_kw=np.array([self._power_at(each) for each in prices.thresholds]),
            jumps=np.array([each.jump for each in prices.thresholds]),
            final=_FINAL_WORTH * usual_price / mean_gain,
            penalty=2 * SCARCITY * typical_price / mean_gain,
            persistence=_PERSISTENCE_AN_HOUR**self.hours,
        )

    def _power_at(self, threshold: Threshold) -> Floats:
        """Its own power at the threshold, if all who share that use the headroom by their weights.

        A plan may give two like batteries quite unlike tasks, so the reserve is divided anew.
        """
        among = threshold.among
        if self.in_reserve:
            share = self.weight_kwh / (among.reserve_kwh or 1.0)
            return share * (among.reserve_kw + threshold.headroom_kw)
        share = self.weight_kwh / (among.flexible_kwh or 1.0)
        return self.planned_kw + share * threshold.headroom_kw
