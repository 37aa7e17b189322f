"""What batteries and heat tanks have in common."""

from typing import Self

import numpy as np
from pydantic import model_validator

from commonwatt.agents.devices.base import Device
from commonwatt.agents.linear import Linear
from commonwatt.agents.model import Model
from commonwatt.inputs.horizon import Horizon
from commonwatt.inputs.schema import Positive, Share


class Store(Device):
    """level = previous level * (1 - loss_per_hour)^hours + inflow * hours"""

    capacity_kwh: Positive
    soc_min: Share = 0.0
    soc_max: Share = 1.0
    soc_initial: Share = 0.5
    soc_final: Share | None = None
    loss_per_hour: Share = 0.0

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.soc_min > self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min:g}) is above soc_max ({self.soc_max:g})")
        if (self.soc_final or 0) > max(self.soc_max, self.soc_initial):
            raise ValueError(f"soc_final ({self.soc_final:g}) is above soc_max ({self.soc_max:g})")
        return self

    def warnings(self, horizon: Horizon) -> list[str]:
        if self.soc_min <= self.soc_initial <= self.soc_max:
            return []
        side, key = (
            ("below", "soc_min") if self.soc_initial < self.soc_min else ("above", "soc_max")
        )
        return [
            f"soc_initial ({self.soc_initial:g}) is {side} {key} ({getattr(self, key):g}), "
            f"so {key} is taken as {self.soc_initial:g}"
        ]

    def levels(self, model: Model) -> tuple[Linear, Linear]:
        """The level after each step in kWh, and the inflow in kW that it takes."""
        horizon, capacity = model.horizon, self.capacity_kwh
        lowest = min(self.soc_min, self.soc_initial)
        final = self.soc_initial if self.soc_final is None else self.soc_final
        floor = np.full(horizon.steps, lowest * capacity)
        floor[-1] = max(lowest, final) * capacity

        def explain(step: int, short_kwh: float) -> str:
            key = "soc_final" if step == horizon.steps - 1 and final >= lowest else "soc_min"
            return (
                f"{key} asks for {_percent(floor[step] / capacity)} after the step at "
                f"{horizon.label(step)}, but {_percent((floor[step] - short_kwh) / capacity)} "
                f"is the most it can reach ({short_kwh:.6g} kWh short)"
            )

        level = model.floored(floor, max(self.soc_max, self.soc_initial) * capacity, explain)
        kept = (1 - self.loss_per_hour) ** horizon.step_hours
        before = level.previous(self.soc_initial * capacity)
        return level, (level + before * -kept) / horizon.step_hours


def _percent(share: float) -> str:
    return f"{round(100 * share, 2) + 0.0:g}%"
