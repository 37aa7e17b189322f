"""How a device runs that has a MILP but no dynamics of its own: by that MILP, a day at a time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats
from commonwatt.devices.base import Device, Flows
from commonwatt.devices.dynamics import Dynamics, SetPoint, Surroundings
from commonwatt.errors import InfeasibleError, InputError
from commonwatt.inputs.series import during
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.inputs.time.timeline import Timeline
from commonwatt.milp import integer
from commonwatt.milp.linear import Linear
from commonwatt.milp.model import Model, stack
from commonwatt.milp.solvers import get_solver
from commonwatt.milp.solvers.base import Search

_HURRY = 1e-3
"""The weight of drawing power early, against that of keeping to a set point."""


@dataclass(frozen=True)
class _Day:
    """A device over one local day, of which the first steps have been run."""

    device: Device
    horizon: Horizon
    drawn_kw: Floats

    def build(self, model: Model) -> Linear:
        """Its power over the whole day."""
        with model.over(self.horizon):
            flows = self.device.build(model)
        power = Linear(self.horizon.steps) + (0.0 if flows.power_kw is None else flows.power_kw)
        if len(self.drawn_kw):
            past = power[: len(self.drawn_kw)]
            model.require(past, self.drawn_kw - tolerances.ROW, self.drawn_kw + tolerances.ROW)
        return power


class _RestOfDay(Device):
    """Stands for the device in a plan that begins in the course of its day, or ends after it."""

    day: Any

    def build(self, model: Model) -> Flows:
        rest = self.day.build(model)[len(self.day.drawn_kw) :]
        return Flows(power_kw=rest.at(np.arange(rest.size), model.horizon.steps))


class DayByDay(Dynamics[Device]):
    """Each local day is one horizon of the device's `build`.

    It comes as near to a set point as its constraints allow for the rest of the day. Without
    one, it draws as early as it can. Its running cost is booked in the day's last step.
    """

    def __init__(self, device: Device, timeline: Timeline) -> None:
        super().__init__(device, timeline)
        self.state["drawn_kw"] = []
        first_day = self._day(0)
        flows = first_day.device.build(Model(first_day.horizon))
        others = (flows.heat_kw, flows.cold_kw, flows.stored_kwh)
        if any(flow is not None for flow in others) or type(device).couple is not Device.couple:
            raise InputError(
                "it stores energy, is on a circuit or depends on other devices, so to be "
                "simulated its class needs the method 'dynamics'; see docs/extending.md"
            )

    def run(self, step: int, set_point: SetPoint | None, house: Surroundings) -> None:
        """Solve the rest of the day, and carry out its first step."""
        day = self._day(step)
        done = len(day.drawn_kw)
        model = Model(day.horizon)
        power = day.build(model)
        aim = (power * np.linspace(0.0, _HURRY, power.size)).sum()
        if set_point is not None:
            miss = model.variables(size=1)
            model.require(miss + power[done], lower=set_point.power_kw)
            model.require(miss - power[done], lower=-set_point.power_kw)
            aim += miss
        cost = stack([aim]).weighted_columns(np.ones(1), model.width)
        self.power_kw = float(power.value(self._solved(model, cost, step))[done])
        drawn_kw = np.append(day.drawn_kw, self.power_kw)
        day_ends = len(drawn_kw) == day.horizon.steps
        self.cost = self._cost_of(replace(day, drawn_kw=drawn_kw), step) if day_ends else 0.0
        self.state["drawn_kw"] = [] if day_ends else drawn_kw.tolist()

    def resumed(self, expected: Device, steps: range) -> Device:
        """Only today is planned, lest today's work be put off to a tomorrow that starts afresh."""
        day = self._day(steps.start)
        return _RestOfDay.model_construct(type=expected.type, id=expected.id, day=day)

    def _day(self, step: int) -> _Day:
        """Before this step. The day of a member that joins after midnight begins then."""
        drawn_kw = np.array(self.state["drawn_kw"], float)
        steps = range(step - len(drawn_kw), self.timeline.day_of(step).stop)
        horizon = self.horizon.part(steps.start, len(steps))
        return _Day(during(self.device, steps), horizon, drawn_kw)

    def _cost_of(self, day: _Day, step: int) -> float:
        model = Model(day.horizon)
        day.build(model)
        cost = model.problem().cost
        return float(cost @ self._solved(model, cost, step))

    def _solved(self, model: Model, cost: Floats, step: int) -> Floats:
        problem = replace(model.problem(), cost=cost)
        solution = integer.solve(problem, get_solver("highs"), Search()).solution
        if solution is None:
            raise InfeasibleError(
                f"its constraints cannot be met on the day of {self.horizon.label(step)}"
            )
        return solution
