"""What every device provides."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import model_validator

from commonwatt.arrays import Floats
from commonwatt.devices.dynamics import Dynamics
from commonwatt.inputs.documents.schema import Name, Section
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.inputs.time.timeline import Timeline
from commonwatt.milp.linear import Linear
from commonwatt.milp.model import Model


@dataclass(slots=True)
class Flows:
    """What a device exchanges with its house in each step."""

    power_kw: Linear | Floats | None = None
    """Electricity; drawn is positive."""
    heat_kw: Linear | Floats | None = None
    """What it delivers to its circuit; taking is negative."""
    stored_kwh: Linear | None = None
    """The level at the end of each step."""
    running_kw: tuple[float, float] = (0.0, np.inf)
    """The least and most it draws when it draws at all. Optional: it only tightens the model."""
    cold_kw: Linear | Floats | None = None
    """What it delivers to the cooling circuit besides."""
    given_kw: Floats | None = None
    """Its draw, if that is given by the weather or by habit rather than planned."""


class Device(Section):
    """A device's parameters and its constraints."""

    type: str
    id: Name
    """Unique within the member; by default the type."""
    uncertain: ClassVar[Mapping[str, str]] = {}
    """The series that nobody knows ahead, each with its topic for the forecasters."""

    @model_validator(mode="before")
    @classmethod
    def _named_after_type(cls, data: Any) -> Any:
        if isinstance(data, dict) and "id" not in data:
            return {**data, "id": str(data.get("type")).rpartition(":")[2].lower()}
        return data

    @abstractmethod
    def build(self, model: Model) -> Flows:
        """Add this device's variables, constraints and running costs to the model."""

    def dynamics(self, timeline: Timeline) -> Dynamics[Any] | None:
        """How it really runs, step by step. With None, it runs by its `build`, a day at a time."""
        return None

    def couple(self, model: Model, home: Mapping[str, Flows]) -> None:
        """Add constraints that involve other devices. `home` has all flows, by id."""

    def check_among(self, devices: Sequence[Device]) -> None:
        """Raise `ValueError` if this device does not fit the member's others."""

    def obstacles(self, horizon: Horizon) -> list[str]:
        """Reasons, visible without a solver, why this device has no schedule."""
        return []

    def warnings(self, horizon: Horizon) -> list[str]:
        """What is allowed, but may not be what the user meant."""
        return []

    def temperature_c(self, stored_kwh: Floats) -> Floats | None:
        """What its stored energy means in degrees, if it means any."""
        return None


class Thermal(Device):
    """A device on any one circuit. On the cooling circuit, what it delivers or takes is cold."""

    circuit: Literal["space", "hot_water", "cooling"] = "space"
    """Each circuit balances on its own."""


class Heater(Thermal):
    """A device that cannot be on the cooling circuit."""

    circuit: Literal["space", "hot_water"] = "space"
    """Each circuit balances on its own."""


def runs_as(device: Device, built_in: type[Any]) -> bool:
    """Whether it is of this class, without rules of its own that only its plan would keep."""
    methods = ("build", "couple", "dynamics")
    return isinstance(device, built_in) and all(
        getattr(type(device), name) is getattr(built_in, name) for name in methods
    )
