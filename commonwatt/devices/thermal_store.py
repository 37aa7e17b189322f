"""A tank of hot or cold water."""

import math
from typing import Any, Self

from pydantic import model_validator

from commonwatt.arrays import Floats
from commonwatt.devices.base import Flows, Thermal
from commonwatt.devices.circuits import Port, Role, ThermalDynamics
from commonwatt.devices.dynamics import Dynamics, SetPoint, Surroundings
from commonwatt.devices.store import Store, StoreDynamics
from commonwatt.inputs.documents.schema import NonNegative, Number, Positive
from commonwatt.inputs.time.timeline import Timeline
from commonwatt.milp.model import Model

_WATER_KWH_PER_LITRE_K = 4.186 / 3600


class ThermalStore(Store, Thermal):
    """Takes from its circuit and gives back, losing only `loss_per_hour`."""

    capacity_kwh: Positive = 0.0
    """When full. Give this or `litres`."""
    litres: Positive | None = None
    """Of water, between `min_c` and `max_c`."""
    min_c: Number | None = None
    """The coldest it may be."""
    max_c: Number | None = None
    """The warmest it may be."""
    ramp_c_per_hour: NonNegative | None = None
    """How fast charging or discharging may change its temperature."""
    charge_kw: NonNegative | None = None
    """The most it takes."""
    discharge_kw: NonNegative | None = None
    """The most it gives."""

    @model_validator(mode="after")
    def _capacity_of_water(self) -> Self:
        capacity_kwh = None
        if self.litres is not None or self.ramp_c_per_hour is not None:
            if self.min_c is None or self.max_c is None or self.min_c >= self.max_c:
                raise ValueError("litres and ramp_c_per_hour need a min_c, and a max_c above it")
            if self.litres is not None:
                capacity_kwh = self.litres * _WATER_KWH_PER_LITRE_K * (self.max_c - self.min_c)
        self._derive("capacity_kwh", "litres", capacity_kwh)
        return self

    @property
    def inflow_range_kw(self) -> tuple[float, float]:
        """The least inflow, which is negative, and the most."""
        ramp_kw = math.inf
        if self.ramp_c_per_hour is not None and self.min_c is not None and self.max_c is not None:
            ramp_kw = self.ramp_c_per_hour * self.capacity_kwh / (self.max_c - self.min_c)
        out, into = (math.inf if kw is None else kw for kw in (self.discharge_kw, self.charge_kw))
        return -min(out, ramp_kw), min(into, ramp_kw)

    def build(self, model: Model) -> Flows:
        """heat = -inflow"""
        level, inflow = self.levels(model)
        if self.inflow_range_kw != (-math.inf, math.inf):
            model.require(inflow, *self.inflow_range_kw)
        return Flows(heat_kw=-inflow, stored_kwh=level)

    def temperature_c(self, stored_kwh: Floats) -> Floats | None:
        """If it has `min_c` and `max_c`. A full tank of cold water is at the lower."""
        if self.min_c is None or self.max_c is None:
            return None
        rise = stored_kwh / self.capacity_kwh * (self.max_c - self.min_c)
        return self.max_c - rise if self.circuit == "cooling" else self.min_c + rise

    def dynamics(self, timeline: Timeline) -> Dynamics[Any]:
        """Without a set point it only bridges what the sources cannot deliver."""
        return TankDynamics(self, timeline)


class TankDynamics(StoreDynamics[ThermalStore], ThermalDynamics[ThermalStore]):
    """Takes any surplus of its circuit first."""

    def port(self, step: int, set_point: SetPoint | None, cold: bool) -> Port:
        """Within its limits of level and of power."""
        lowest_kwh, highest_kwh = self.limits_kwh()
        least_inflow_kw, most_inflow_kw = self.device.inflow_range_kw
        level_kwh = self.stored_kwh * self.kept
        least_kw = max(-most_inflow_kw, (level_kwh - highest_kwh) / self.hours)
        most_kw = min(-least_inflow_kw, (level_kwh - lowest_kwh) / self.hours)
        if set_point is None:
            # It asks to be topped up: to `soc_min`, or by its loss if it has yet to get there.
            due_kwh = lowest_kwh if self.device.starts_below else self.device.min_kwh
            wanted_kw = min((level_kwh - due_kwh) / self.hours, 0.0)
        else:
            wanted_kw = -set_point.heat_kw if cold else set_point.heat_kw
        return Port(
            role=Role.TANK, kw=wanted_kw, least_kw=min(least_kw, 0.0), most_kw=max(most_kw, 0.0)
        )

    def run(self, step: int, set_point: SetPoint | None, house: Surroundings) -> None:
        """Lose its share, and give or take."""
        self.state["level"] = self.stored_kwh * self.kept - self.delivered_kw * self.hours
