"""A battery that drives away."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt.arrays import Floats
from commonwatt.devices.accumulator import Accumulator
from commonwatt.devices.base import Flows
from commonwatt.inputs.documents.schema import NonNegative, Section, Share
from commonwatt.inputs.time.clock import EVERY_DAY, MINUTES_A_DAY, Clock, Weekday, window_minutes
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.milp.model import Model


class Stay(Section):
    """A daily time at the plug. It may cross midnight, and may have begun before the horizon."""

    opens: Clock = Field(alias="from")
    """When it arrives."""
    closes: Clock = Field(alias="to")
    """When it leaves."""
    energy_kwh: NonNegative = 0.0
    """Due in the battery by then, above `soc_min`. The trip uses it up."""
    days: tuple[Weekday, ...] = EVERY_DAY
    """The days on which it arrives."""


@dataclass(frozen=True)
class Timetable:
    """By step: 1 if it is plugged in throughout, the energy driven, and the level due after it."""

    plugged: Floats
    driven_kwh: Floats
    due_kwh: Floats


class ElectricVehicle(Accumulator):
    """Charges while plugged in. By default it ends at `soc_initial`, if that is in reach."""

    plugged_in: tuple[Stay, ...]
    """When it is at home, and what each trip needs."""
    soc_departure: Share = 0.0
    """The least level at every departure."""
    min_charge_kw: NonNegative = 0.0
    """It charges at this or more, or not at all."""
    discharge_kw: NonNegative = 0.0
    """Above 0, it can supply the home."""
    grid_discharging: bool = False
    """Whether it may discharge in a step in which the member exports."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_charge_kw > self.charge_kw:
            raise ValueError("min_charge_kw is above charge_kw")
        if self.soc_departure > self.soc_max:
            raise ValueError("soc_departure is above soc_max")
        usable_kwh = (self.soc_max - self.soc_min) * self.capacity_kwh
        if any(stay.energy_kwh > usable_kwh + 1e-9 for stay in self.plugged_in):
            raise ValueError(f"plugged_in: energy_kwh is more than the usable {usable_kwh:g} kWh")
        return self

    def build(self, model: Model) -> Flows:
        table = self.timetable(model.horizon)
        flows = self.flows(model, table.plugged, table.driven_kwh / model.horizon.step_hours)
        if self.min_charge_kw:
            model.switched(flows.charge, self.min_charge_kw, self.charge_kw)
        return flows

    def floors(self, horizon: Horizon) -> tuple[Floats, dict[int, str]]:
        table, (floor, reasons) = self.timetable(horizon), super().floors(horizon)
        if self.soc_final is None:
            level, gain_kwh = self.soc_initial * self.capacity_kwh, self._gain_kwh(horizon)
            # The last bit below full may be out of reach of a charger with a minimum.
            top = self.range_kwh[1] - gain_kwh * self.min_charge_kw / (self.charge_kw or 1.0)
            for plugged, driven in zip(table.plugged, table.driven_kwh, strict=True):
                level = level * self.kept(horizon) - driven
                level = max(level, min(level + plugged * gain_kwh, top))
            floor[-1] = max(self.range_kwh[0], min(floor[-1], level))
        leaving = np.flatnonzero(table.due_kwh > floor).tolist()
        return np.maximum(floor, table.due_kwh), reasons | dict.fromkeys(leaving, "its departure")

    def timetable(self, horizon: Horizon) -> Timetable:
        clock, minutes = horizon.clock, horizon.step_minutes
        plugged, driven, due = np.zeros((3, horizon.steps))
        end = int(clock[-1]) + minutes
        for stay in self.plugged_in:
            least = max(self.soc_departure * self.capacity_kwh, self.range_kwh[0] + stay.energy_kwh)
            for day in range(-1, end // MINUTES_A_DAY + 1):
                opens = day * MINUTES_A_DAY + stay.opens % MINUTES_A_DAY
                closes = opens + window_minutes(stay.opens, stay.closes)
                if horizon.weekday(day) not in stay.days or opens >= end or closes < clock[0]:
                    continue
                plugged[(clock >= opens) & (clock + minutes <= closes)] = 1.0
                last = int(np.flatnonzero(clock + minutes <= closes).max(initial=-1))
                later = max(closes - end, 0) // minutes  # steps left to charge after the horizon
                if last >= 0:
                    due[last] = max(due[last], least - later * self._gain_kwh(horizon))
                if last + 1 < horizon.steps:
                    driven[last + 1] += stay.energy_kwh
        return Timetable(plugged, driven, due)

    def _gain_kwh(self, horizon: Horizon) -> float:
        return self.charge_kw * self.charge_efficiency * horizon.step_hours
