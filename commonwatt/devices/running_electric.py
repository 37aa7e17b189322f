"""Loads, generation, batteries, vehicles and appliances as they really run."""

import math
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from commonwatt import tolerances
from commonwatt.devices.accumulator import Accumulator
from commonwatt.devices.appliance import Appliance
from commonwatt.devices.battery import Battery
from commonwatt.devices.electric_vehicle import ElectricVehicle
from commonwatt.devices.pv import Generation
from commonwatt.devices.running import Running, SetPoint
from commonwatt.devices.runs import Run
from commonwatt.devices.store import Store
from commonwatt.inputs.time.clock import MINUTES_A_DAY
from commonwatt.inputs.time.horizon import Horizon

Stored = TypeVar("Stored", bound=Store)


class RunningGeneration(Running[Generation]):
    def run(self, step: int, wanted: SetPoint | None) -> None:
        """A set point is the most that it may yield."""
        self.power_kw = -float(self.device.power_kw[step])
        if wanted is not None and self.device.curtailable:
            self.power_kw = min(max(self.power_kw, wanted.power_kw), 0.0)


class RunningStore(Running[Stored]):
    def __init__(self, device: Stored, horizon: Horizon) -> None:
        super().__init__(device, horizon)
        self.state["level"] = device.soc_initial * device.capacity_kwh

    def resumed(self, expected: Stored, first: int, steps: int) -> Stored:
        """The look-ahead, not a floor, keeps it from being drained for the end of the day."""
        least, most, level = (
            kwh / expected.capacity_kwh for kwh in (*expected.range_kwh, self.stored_kwh)
        )
        levels = {"soc_min": least, "soc_max": most, "soc_initial": level, "soc_final": 0.0}
        return expected.model_copy(update=levels)


class RunningAccumulator(RunningStore[Accumulator]):
    def __init__(self, device: Accumulator, horizon: Horizon) -> None:
        super().__init__(device, horizon)
        self._trips = device.timetable(horizon) if isinstance(device, ElectricVehicle) else None

    def run(
        self,
        step: int,
        wanted: SetPoint | None,
        net_kw: float,
        meter: tuple[float, float],
        rule: bool,
    ) -> None:
        """`net_kw` is the house's draw without it. Without a set point a battery is idle or on
        the self-consumption `rule`, and a vehicle charges at once."""
        device, level = self.device, self.stored_kwh
        if isinstance(device, Battery) and (
            device.control != "planned" or (wanted is None and rule)
        ):
            power_kw = -net_kw
        else:
            power_kw = (math.inf if self._trips else 0.0) if wanted is None else wanted.power_kw
        power_kw = min(max(power_kw, meter[0] - net_kw), meter[1] - net_kw)
        if not device.grid_charging:
            power_kw = min(power_kw, max(-net_kw, 0.0))
        if not device.grid_discharging:
            power_kw = max(power_kw, min(-net_kw, 0.0))
        if self._trips is not None:
            assert isinstance(device, ElectricVehicle)
            driven = self._trips.driven_kwh[step] / max(device.kept(self.horizon), tolerances.WHOLE)
            self.unmet_kwh, level = max(driven - level, 0.0), max(level - driven, 0.0)
            if not self._trips.plugged[step] or (
                0
                < device.stepped(level, power_kw, self.horizon)[0]
                < device.min_charge_kw - tolerances.WHOLE
            ):
                power_kw = 0.0
        self.power_kw, self.state["level"] = map(
            float, device.stepped(level, power_kw, self.horizon)
        )
        self.cost = max(-self.power_kw, 0.0) * self.hours * device.wear_cost_per_kwh


class _Resumed(Appliance):
    left: Any

    def runs(self, horizon: Horizon) -> list[Run]:
        return list(self.left)


class RunningAppliance(Running[Appliance]):
    """It starts when told to, or at the last moment that its window allows. Once started it
    stops only where its programme lets it."""

    def __init__(self, device: Appliance, horizon: Horizon) -> None:
        super().__init__(device, horizon)
        self._runs = [run for run in device.runs(horizon) if run.earliest() is not None]
        self.state |= {"run": 0, "done": 0}

    def run(self, step: int, wanted: SetPoint | None, waiting: bool) -> None:
        self.power_kw = 0.0
        if (run := self.current(step)) is None or step < run.steps[0]:
            return
        allowed = run.steps[0] == step and (run.earliest() or [-1])[0] == step and not waiting
        last_chance = replace(run, steps=run.steps[1:]).earliest() is None
        told = wanted is None or wanted.power_kw > tolerances.WHOLE
        if run.begun or (allowed and (told or last_chance)):
            self.power_kw = float(run.parts[0][0])
            self.state["done"] += 1
            if sum(map(len, run.parts)) == 1:
                self.state = {"run": self.state["run"] + 1, "done": 0}

    def current(self, step: int) -> Run | None:
        """What is left of the next run. One that no longer fits is given up."""
        while self.state["run"] < len(self._runs):
            run, done = self._runs[int(self.state["run"])], self.state["done"]
            if step < run.steps[0]:
                return run
            ends = np.cumsum([len(part) for part in run.parts])
            parts = np.split(np.concatenate(run.parts)[done:], np.maximum(ends[:-1] - done, 0))
            begun = done > 0 and done not in ends and not run.in_pieces
            run = Run(
                run.day,
                run.steps[run.steps >= step],
                tuple(filter(len, parts)),
                run.in_pieces,
                begun,
            )
            if run.earliest() is not None:
                return run
            self.state = {"run": self.state["run"] + 1, "done": 0}
        return None

    def resumed(self, expected: Appliance, first: int, steps: int) -> Appliance:
        """Tomorrow's runs are planned only if their whole window is in view."""
        now, left = self.current(first), []
        today = self.horizon.clock[first] // MINUTES_A_DAY
        for run in [now, *self._runs[self.state["run"] + 1 :][:9]] if now else []:
            cut = replace(run, steps=run.steps[run.steps < first + steps] - first)
            if (
                run.steps[-1] < first + steps - 1 or run.day <= today
            ) and cut.earliest() is not None:
                left.append(cut)
        return _Resumed.model_construct(**vars(expected), left=left)
