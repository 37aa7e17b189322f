"""A member's side of the control loop."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from commonwatt import tolerances
from commonwatt.agents.eligibility import Eligibility
from commonwatt.agents.goals import Imbalance
from commonwatt.agents.member import Member
from commonwatt.arrays import Floats
from commonwatt.control.house import House
from commonwatt.control.outlook import Forecasters, Outlook
from commonwatt.control.plant import Measurement, Plant
from commonwatt.devices.dynamics import SetPoint
from commonwatt.devices.pv import Generation
from commonwatt.devices.schedule import Schedule
from commonwatt.forecasting.history import History
from commonwatt.inputs.series import during
from commonwatt.inputs.time.timeline import Timeline


@dataclass(frozen=True)
class _Plan:
    steps: range
    power_kw: Floats
    heat_kw: Floats


class HomeController:
    """Reads one plant, says what it expects of the next steps, and carries out their plan."""

    def __init__(
        self,
        member: Member,
        plant: Plant,
        timeline: Timeline,
        history: History,
        forecasters: Forecasters,
    ) -> None:
        self.member = member
        self.plant = plant
        self.takes_part = True
        """Today. A member that does not neither plans nor shares."""
        self.declared_kw = np.full(timeline.horizon.steps, np.nan)
        """The net draw that it announced for each step; NaN where it announced none."""
        self.measured = Measurement()
        """In the last step."""
        self.stored_renewable_kwh = Eligibility(member, timeline.horizon).initial_kwh
        """What its batteries can give of its own renewable generation, where that is counted."""
        self._likeness = House(member, timeline)
        """What it knows of its devices' physics. The plant supplies the state."""
        self._tariff = Outlook(member.tariff, history, forecasters)
        self._devices = [Outlook(device, history, forecasters) for device in member.devices]
        self._plan: _Plan | None = None
        self._peak_kw = 0.0

    @property
    def lacks_history(self) -> bool:
        """Whether some forecast has nothing at all to start from."""
        return self._tariff.lacks_history or any(each.lacks_history for each in self._devices)

    def begin_day(self, takes_part: bool) -> None:
        """Yesterday's plan and peak no longer count."""
        self.takes_part = takes_part
        self._peak_kw = 0.0
        self.drop_plan()

    def expected(self, steps: range, imbalance: Imbalance | None = None) -> Member:
        """The member to plan with: its forecasts, and its devices in the state they are in.

        `imbalance` is charged unless the member has a declared profile of its own.
        """
        member = self.member
        self._likeness.restore(self.plant.read())
        devices = tuple(
            self._likeness.devices[device.id].resumed(outlook.over(steps), steps)
            for device, outlook in zip(member.devices, self._devices, strict=True)
        )
        charge = member.capacity_charge
        changes = {
            "devices": devices,
            "stored_renewable_kwh": self.stored_renewable_kwh,
            "tariff": self._tariff.over(steps),
            "capacity_charge": charge and charge.after_peak(self._peak_kw),
            "imbalance": during(member.imbalance, steps) if member.imbalance else imbalance,
        }
        return member.model_copy(update=changes)

    def adopt(self, steps: range, expected: Member, schedule: Schedule) -> None:
        """Follow this schedule, which was planned for the `expected` member."""
        power_kw = schedule.power_kw.copy()
        for row, device in enumerate(expected.devices):
            if isinstance(device, Generation):  # it yields all there is, unless the plan curtails
                uncurtailed = power_kw[row] <= tolerances.WHOLE - device.power_kw
                power_kw[row, uncurtailed] = -math.inf
        self._plan = _Plan(steps=steps, power_kw=power_kw, heat_kw=schedule.heat_kw)

    def drop_plan(self) -> None:
        """Leave the devices to their own rules."""
        self._plan = None

    def set_points(self, step: int) -> dict[str, SetPoint]:
        """What the plan tells each device in this step; nothing if there is no plan."""
        if self._plan is None:
            return {}
        column = self._plan.steps.index(step)
        power_kw = self._plan.power_kw[:, column].tolist()
        heat_kw = self._plan.heat_kw[:, column].tolist()
        return {
            device.id: SetPoint(power_kw=power_kw[row], heat_kw=heat_kw[row])
            for row, device in enumerate(self.member.devices)
        }

    def act(self, step: int, set_points: Mapping[str, SetPoint]) -> None:
        """Run the plant for one step, and note what it did."""
        self.measured = self.plant.apply(step, set_points)
        self._peak_kw = max(self._peak_kw, self.measured.net_kw)
