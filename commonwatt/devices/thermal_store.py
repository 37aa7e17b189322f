"""A tank of hot or cold water."""

import math
from typing import Self

from pydantic import model_validator

from commonwatt.arrays import Floats
from commonwatt.devices.base import Flows, Thermal
from commonwatt.devices.store import Store
from commonwatt.inputs.documents.schema import NonNegative, Number, Positive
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
        ramp_kw = math.inf
        if self.ramp_c_per_hour is not None and self.min_c is not None and self.max_c is not None:
            ramp_kw = self.ramp_c_per_hour * self.capacity_kwh / (self.max_c - self.min_c)
        out, into = (math.inf if kw is None else kw for kw in (self.discharge_kw, self.charge_kw))
        return -min(out, ramp_kw), min(into, ramp_kw)

    def build(self, model: Model) -> Flows:
        level, inflow = self.levels(model)
        if self.inflow_range_kw != (-math.inf, math.inf):
            model.require(inflow, *self.inflow_range_kw)
        return Flows(heat_kw=-inflow, stored_kwh=level)

    def temperature_c(self, stored_kwh: Floats) -> Floats | None:
        if self.min_c is None or self.max_c is None:
            return None
        rise = stored_kwh / self.capacity_kwh * (self.max_c - self.min_c)
        return self.max_c - rise if self.circuit == "cooling" else self.min_c + rise
