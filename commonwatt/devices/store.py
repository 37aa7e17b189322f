"""What batteries, vehicles and heat tanks have in common."""

from typing import Self, TypeVar

import numpy as np
from pydantic import model_validator

from commonwatt.arrays import Floats
from commonwatt.devices.base import Device
from commonwatt.devices.dynamics import Dynamics
from commonwatt.inputs.documents.schema import Positive, Share
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.inputs.time.timeline import Timeline
from commonwatt.milp.linear import Linear
from commonwatt.milp.model import Model


class Store(Device):
    """level = previous level * (1 - loss_per_hour)^hours + inflow * hours"""

    capacity_kwh: Positive
    """When full."""
    soc_min: Share = 0.0
    """The lowest level, as a share of the capacity."""
    soc_max: Share = 1.0
    """The highest level."""
    soc_initial: Share = 0.5
    """The level before the first step. Outside the limits, it widens them."""
    soc_final: Share | None = None
    """The least level after the last step; by default `soc_initial`."""
    loss_per_hour: Share = 0.0
    """The share of the level that an hour takes."""

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.soc_min > self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min:g}) is above soc_max ({self.soc_max:g})")
        if (self.soc_final or 0) > max(self.soc_max, self.soc_initial):
            raise ValueError(f"soc_final ({self.soc_final:g}) is above soc_max ({self.soc_max:g})")
        return self

    @property
    def range_kwh(self) -> tuple[float, float]:
        """The lowest and the highest level."""
        lowest = min(self.soc_min, self.soc_initial)
        highest = max(self.soc_max, self.soc_initial)
        return lowest * self.capacity_kwh, highest * self.capacity_kwh

    def kept(self, horizon: Horizon) -> float:
        """The share of the level that a step leaves."""
        return float((1 - self.loss_per_hour) ** horizon.step_hours)

    def warnings(self, horizon: Horizon) -> list[str]:
        """Of a start outside the limits."""
        if self.soc_min <= self.soc_initial <= self.soc_max:
            return []
        side, key = (
            ("below", "soc_min") if self.soc_initial < self.soc_min else ("above", "soc_max")
        )
        return [
            f"soc_initial ({self.soc_initial:g}) is {side} {key} ({getattr(self, key):g}), "
            f"so {key} is taken as {self.soc_initial:g}"
        ]

    def floors(self, horizon: Horizon) -> tuple[Floats, dict[int, str]]:
        """The least level after each step, and what asks for it where that is not `soc_min`."""
        floor = np.full(horizon.steps, self.range_kwh[0])
        final = self.capacity_kwh * (self.soc_initial if self.soc_final is None else self.soc_final)
        if final < floor[-1]:
            return floor, {}
        floor[-1] = final
        return floor, {horizon.steps - 1: "soc_final"}

    def levels(self, model: Model) -> tuple[Linear, Linear]:
        """The level after each step in kWh, and the inflow in kW that it takes."""
        horizon, capacity = model.horizon, self.capacity_kwh
        floor, reasons = self.floors(horizon)

        def explain(step: int, short_kwh: float) -> str:
            return (
                f"{reasons.get(step, 'soc_min')} asks for {_percent(floor[step] / capacity)} after "
                f"the step at {horizon.label(step)}, but "
                f"{_percent((floor[step] - short_kwh) / capacity)} is the most it can reach "
                f"({short_kwh:.6g} kWh short)"
            )

        level = model.floored(floor, self.range_kwh[1], explain)
        before = level.previous(self.soc_initial * capacity)
        return level, (level + before * -self.kept(horizon)) / horizon.step_hours


Stored = TypeVar("Stored", bound=Store)


class StoreDynamics(Dynamics[Stored]):
    """Carries a store's level from step to step."""

    def __init__(self, device: Stored, timeline: Timeline) -> None:
        super().__init__(device, timeline)
        self.state["level"] = device.soc_initial * device.capacity_kwh
        self.kept = device.kept(self.horizon)

    def resumed(self, expected: Stored, steps: range) -> Stored:
        """The look-ahead, not a floor, keeps it from being drained for the end of the day."""
        lowest_kwh, highest_kwh = expected.range_kwh
        levels = {
            "soc_min": lowest_kwh / expected.capacity_kwh,
            "soc_max": highest_kwh / expected.capacity_kwh,
            "soc_initial": self.stored_kwh / expected.capacity_kwh,
            "soc_final": 0.0,
        }
        return expected.model_copy(update=levels)


def _percent(share: float) -> str:
    return f"{round(100 * share, 2) + 0.0:g}%"
