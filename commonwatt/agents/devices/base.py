"""What every device provides."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import model_validator

from commonwatt.agents.linear import Linear
from commonwatt.agents.model import Model
from commonwatt.arrays import Floats
from commonwatt.inputs.horizon import Horizon
from commonwatt.inputs.schema import Name, Section


@dataclass(slots=True)
class Flows:
    """What a device exchanges with its house in each step."""

    power_kw: Linear | Floats | None = None
    """Electricity; drawn is positive."""
    heat_kw: Linear | Floats | None = None
    """Heat; delivered to the house is positive."""
    stored_kwh: Linear | None = None
    """The level at the end of each step."""
    running_kw: tuple[float, float] = (0.0, np.inf)
    """The least and most it draws when it draws at all. Optional: it only tightens the model."""


class Device(Section):
    """A device's parameters and its constraints."""

    type: str
    id: Name

    @model_validator(mode="before")
    @classmethod
    def _named_after_type(cls, data: Any) -> Any:
        if isinstance(data, dict) and "id" not in data:
            return {**data, "id": data.get("type")}
        return data

    @abstractmethod
    def build(self, model: Model) -> Flows:
        """Add this device's variables, constraints and running costs to the model."""

    def obstacles(self, horizon: Horizon) -> list[str]:
        """Reasons, visible without a solver, why this device has no schedule."""
        return []

    def warnings(self, horizon: Horizon) -> list[str]:
        """What is allowed, but may not be what the user meant."""
        return []
