"""The devices of one or more members as a single problem, the members side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt.agents.formulation.member_devices import (
    MemberDevices,
    add_members,
)
from commonwatt.agents.member import Member
from commonwatt.arrays import Floats, Ints
from commonwatt.devices.base import Flows
from commonwatt.devices.schedule import Schedule
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.milp.linear import Linear
from commonwatt.milp.model import Model, stack
from commonwatt.milp.sparse import Sparse


@dataclass(frozen=True)
class Profiles:
    """Series that depend on the solution: `constant + matrix @ x`, a row of steps for each."""

    matrix: Sparse
    constant: Floats

    @staticmethod
    def of(series: Sequence[Linear | Floats | None], steps: int, absent: float = 0.0) -> "Profiles":
        """These series as rows. One that is None has the value `absent` in every step."""
        constant = np.full((len(series), steps), absent)
        nothing = Linear(steps)
        for row, entry in enumerate(series):
            if entry is not None:
                constant[row] = entry.constant if isinstance(entry, Linear) else entry
        return Profiles(stack([e if isinstance(e, Linear) else nothing for e in series]), constant)

    def __add__(self, other: "Profiles") -> "Profiles":
        return Profiles(self.matrix + other.matrix, self.constant + other.constant)

    def followed_by(self, other: "Profiles") -> "Profiles":
        """Each series with the other's of the same row appended to it."""
        count, steps = self.constant.shape
        first_half = (2 * steps * np.arange(count)[:, None] + np.arange(steps)).ravel()
        matrix = self.matrix.summed_into(first_half, 2 * count * steps)
        matrix += other.matrix.summed_into(first_half + steps, 2 * count * steps)
        return Profiles(matrix, np.hstack([self.constant, other.constant]))

    def value(self, solution: Floats) -> Floats:
        """The series as they are in this solution."""
        return self.constant + (self.matrix @ solution).reshape(self.constant.shape)


class DeviceModel:
    """Members share no variable and no row, so solving them together changes no one's answer.

    It only spreads the solver's overhead, which for one member exceeds the work itself.
    """

    def __init__(self, added: Sequence[MemberDevices], model: Model) -> None:
        members = [own.member for own in added]
        flows = [flow for own in added for flow in own.flows]
        steps = model.horizon.steps
        self.members = members
        self.flows = flows
        """Of each device."""
        self.horizon = model.horizon
        self.problem = model.problem()
        self.owner: Ints = np.repeat(np.arange(len(members)), [own.width for own in added])
        """The member of each variable."""
        self.concessions: Ints = stack(model.concessions).columns
        """The variables for comfort that members give up."""
        self.device_owner = np.repeat(np.arange(len(members)), [len(m.devices) for m in members])
        self.power = Profiles.of([flow.power_kw for flow in flows], steps)
        self._heat = Profiles.of([_delivered(flow) for flow in flows], steps)
        self._stored = Profiles.of([flow.stored_kwh for flow in flows], steps, absent=np.nan)
        running_kw = np.array([flow.running_kw for flow in flows]).reshape(-1, 2)
        self.least_running_kw, self.most_running_kw = np.hsplit(running_kw, 2)
        """What a device draws while it is on: a column with a row for each device."""
        self.net = Profiles(self.per_member(self.power.matrix), self.summed(self.power.constant))

    @staticmethod
    def of(members: Sequence[Member], horizon: Horizon) -> "DeviceModel":
        """Build these members' devices in a model of their own."""
        model = Model(horizon)
        return DeviceModel(add_members(members, model), model)

    def per_member(self, by_device: Sparse) -> Sparse:
        """Rows by device and step, added into rows by member and step."""
        steps = self.horizon.steps
        targets = (self.device_owner[:, None] * steps + np.arange(steps)).ravel()
        return by_device.summed_into(targets, len(self.members) * steps)

    def summed(self, by_device: Floats) -> Floats:
        """A row of steps for each device, added into one for each member."""
        total = np.zeros((len(self.members), self.horizon.steps))
        np.add.at(total, self.device_owner, by_device)
        return total

    def power_range(self) -> tuple[Floats, Floats]:
        """The least and the most that each device can draw in each step."""
        least, most = (
            self.power.constant + extreme.reshape(self.power.constant.shape)
            for extreme in self.power.matrix.extremes(self.problem.lower, self.problem.upper)
        )
        switched = self.least_running_kw > 0
        return np.where(switched, 0.0, least), np.minimum(most, self.most_running_kw)

    def schedule(self, solution: Floats) -> Schedule:
        """What each device does in this solution."""
        return Schedule(
            power_kw=self.power.value(solution),
            heat_kw=self._heat.value(solution),
            stored_kwh=self._stored.value(solution),
        )


def _delivered(flow: Flows) -> Linear | Floats | None:
    """In the schedule, cold is negative heat."""
    if flow.cold_kw is None:
        return flow.heat_kw
    return -flow.cold_kw if flow.heat_kw is None else -flow.cold_kw + flow.heat_kw
