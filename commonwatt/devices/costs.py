"""What a device's own model says of its running cost, without solving anything.

The audit falls back on this for a user's device that has no `audit` method to state its cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt.devices.base import Device
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.milp.model import Model
from commonwatt.milp.problem import Problem


@dataclass(frozen=True)
class CostRange:
    """The least and the most that a cost can be. They are equal for a cost that is known."""

    least: float
    most: float

    @staticmethod
    def exactly(cost: float) -> "CostRange":
        """A cost that is known."""
        return CostRange(least=cost, most=cost)

    def __add__(self, other: "CostRange") -> "CostRange":
        return CostRange(least=self.least + other.least, most=self.most + other.most)


def cost_range(device: Device, home: Sequence[Device], horizon: Horizon) -> CostRange:
    """What the bounds of its variables allow: exactly zero for a device that declares no cost."""
    problem = _built_as(type(device), device, home, horizon)
    priced = problem.cost != 0
    ends = problem.cost[priced] * np.array([problem.lower[priced], problem.upper[priced]])
    return CostRange(least=float(ends.min(axis=0).sum()), most=float(ends.max(axis=0).sum()))


def costs_as(base: type[Device], device: Device, home: Sequence[Device], horizon: Horizon) -> bool:
    """Whether the device declares just the costs that its base class would."""
    own = _built_as(type(device), device, home, horizon).cost
    inherited = _built_as(base, device, home, horizon).cost
    return np.array_equal(np.trim_zeros(own, "b"), np.trim_zeros(inherited, "b"))


def _built_as(
    kind: type[Device], device: Device, home: Sequence[Device], horizon: Horizon
) -> Problem:
    """The home's variables, with only the costs that `kind` declares for this device."""
    model = Model(horizon)
    flows = {other.id: other.build(model) for other in home if other is not device}
    cost_of_others = model.problem().cost
    flows[device.id] = kind.build(device, model)
    kind.couple(device, model, flows)
    problem = model.problem()
    problem.cost[: len(cost_of_others)] -= cost_of_others
    return problem
