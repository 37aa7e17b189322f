"""A battery that drives away."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from commonwatt import tolerances
from commonwatt.arrays import Floats
from commonwatt.devices.accumulator import Accumulator, AccumulatorDynamics
from commonwatt.devices.base import Flows
from commonwatt.devices.dynamics import Dynamics, SetPoint, StockPrices, Surroundings, Turn
from commonwatt.inputs.documents.schema import NonNegative, Section, Share
from commonwatt.inputs.time.clock import EVERY_DAY, MINUTES_A_DAY, Clock, Weekday, window_minutes
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.inputs.time.timeline import Timeline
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
        """A battery that is connected only while plugged in, and drained by its trips."""
        table = self.timetable(model.horizon)
        flows = self.flows(model, table.plugged, table.driven_kwh / model.horizon.step_hours)
        if self.min_charge_kw:
            model.switched(flows.charge, self.min_charge_kw, self.charge_kw)
        return flows

    def floors(self, horizon: Horizon) -> tuple[Floats, dict[int, str]]:
        """Each departure adds one."""
        table = self.timetable(horizon)
        floor, reasons = super().floors(horizon)
        if self.soc_final is None:
            level = self.soc_initial * self.capacity_kwh
            gain_kwh = self._gain_kwh(horizon)
            # The last bit below full may be out of reach of a charger with a minimum.
            top = self.range_kwh[1] - gain_kwh * self.min_charge_kw / (self.charge_kw or 1.0)
            for plugged, driven in zip(table.plugged, table.driven_kwh, strict=True):
                level = level * self.kept(horizon) - driven
                level = max(level, min(level + plugged * gain_kwh, top))
            floor[-1] = max(self.range_kwh[0], min(floor[-1], level))
        leaving = np.flatnonzero(table.due_kwh > floor).tolist()
        return np.maximum(floor, table.due_kwh), reasons | dict.fromkeys(leaving, "its departure")

    def timetable(self, horizon: Horizon) -> Timetable:
        """Its stays and trips, step by step."""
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

    def dynamics(self, timeline: Timeline) -> Dynamics[Any]:
        """Without a set point it charges at once."""
        return VehicleDynamics(self, timeline)

    def _gain_kwh(self, horizon: Horizon) -> float:
        return self.charge_kw * self.charge_efficiency * horizon.step_hours


class VehicleDynamics(AccumulatorDynamics[ElectricVehicle]):
    """Leaves on time, with whatever it has by then."""

    turn = Turn.VEHICLE

    def __init__(self, device: ElectricVehicle, timeline: Timeline) -> None:
        super().__init__(device, timeline)
        self.timetable = device.timetable(self.horizon)

    def run(self, step: int, set_point: SetPoint | None, house: Surroundings) -> None:
        """Drive, or charge."""
        vehicle = self.device
        driven_kwh = float(self.timetable.driven_kwh[step]) / max(self.kept, tolerances.WHOLE)
        self.unmet_kwh = max(driven_kwh - self.stored_kwh, 0.0)
        level_kwh = max(self.stored_kwh - driven_kwh, 0.0)
        power_kw = 0.0
        if self.timetable.plugged[step]:
            power_kw = self.allowed_kw(math.inf if set_point is None else set_point.power_kw, house)
            possible_kw, _ = vehicle.stepped(level_kwh, power_kw, self.horizon)
            if 0 < possible_kw < vehicle.min_charge_kw - tolerances.WHOLE:
                power_kw = 0.0
        self.exchange(level_kwh, power_kw)

    def stock_value(self, prices: StockPrices) -> float:
        """What charging it this far would cost."""
        return self.stored_kwh / self.device.charge_efficiency * prices.buy
