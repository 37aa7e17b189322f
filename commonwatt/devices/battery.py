"""A home battery."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.devices.accumulator import Accumulator, TwoWayFlows
from commonwatt.devices.base import Flows
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.milp.model import Model


class Battery(Accumulator):
    """inflow = charge * charge_efficiency - discharge / discharge_efficiency, at the house side"""

    control: Literal["planned", "self_consumption"] = "planned"
    """The rule stores each surplus of given generation over the loads and covers each deficit, as
    far as it can. It does not see planned devices, and ignores `soc_final`."""

    def build(self, model: Model) -> Flows:
        return self.flows(model, 1.0, 0.0)

    def floors(self, horizon: Horizon) -> tuple[Floats, dict[int, str]]:
        return (
            super().floors(horizon) if self.control == "planned" else (np.zeros(horizon.steps), {})
        )

    def couple(self, model: Model, home: Mapping[str, Flows]) -> None:
        if self.control == "planned":
            super().couple(model, home)
            return
        own, horizon = home[self.id], model.horizon
        assert isinstance(own, TwoWayFlows)
        given = (flow.given_kw for flow in home.values() if flow.given_kw is not None)
        power, level = -sum(given, np.zeros(horizon.steps)), self.soc_initial * self.capacity_kwh
        for step in range(horizon.steps):
            power[step], level = self.stepped(level, power[step], horizon)
        model.require(own.charge, np.maximum(power, 0), np.maximum(power, 0))
        model.require(own.discharge, np.maximum(-power, 0), np.maximum(-power, 0))
        own.given_kw = power  # the next battery on the rule gets what this one leaves
