"""The Mesa agents: each member's prosumer, and the community's coordinator."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from mesa import Agent
from mesa.discrete_space import CellAgent

from commonwatt import tolerances
from commonwatt.agents.goals import CapacityCharge, Imbalance
from commonwatt.agents.member import Member
from commonwatt.arrays import Floats
from commonwatt.community.schema import Community
from commonwatt.control.house import House
from commonwatt.control.outlook import Outlook, during
from commonwatt.control.replanning import follow_prices, negotiate_anew, part_of
from commonwatt.devices.pv import Generation
from commonwatt.devices.running import SetPoint
from commonwatt.devices.schedule import Schedule
from commonwatt.errors import InfeasibleError
from commonwatt.planning.feasibility import check_members

if TYPE_CHECKING:
    from commonwatt.simulation.model import CommunityModel


class ProsumerAgent(CellAgent):  # type: ignore[misc]
    """A member. Subclass it and override `takes_part` or `set_points` to change its behaviour."""

    model: CommunityModel

    def __init__(self, model: CommunityModel, member: Member, earlier: Member) -> None:
        super().__init__(model)
        self.name, self.member = member.id, member
        self.cell = model.grid[member.group or ""]
        self.house = House(member, model.world.horizon)
        self._alone = House(member, model.world.horizon)
        """The same house outside the community, on the self-consumption rule."""
        self._tariff = model.outlook(member.tariff, earlier.tariff)
        self._devices = [
            model.outlook(*pair) for pair in zip(member.devices, earlier.devices, strict=True)
        ]
        self._plan: tuple[int, Floats, Floats] | None = None
        self.inside = True
        """Whether it takes part today."""
        self.declared_kw = np.full(model.world.horizon.steps, np.nan)
        self.net_kw = self.alone_kw = self.bill = self.alone = self.peak_kw = self.alone_peak_kw = (
            0.0
        )

    def takes_part(self) -> bool:
        """Asked at the start of each day. A member that does not neither plans nor shares."""
        return True

    def set_points(self) -> dict[str, SetPoint]:
        """What each device is told in this step: by default, the plan. A device that is left out
        runs as if nobody planned, so `{}` ignores the plan. Physics has the last word."""
        if self._plan is None:
            return {}
        first, power_kw, heat_kw = self._plan
        column = self.model.now - first
        points = zip(
            self.member.devices,
            power_kw[:, column].tolist(),
            heat_kw[:, column].tolist(),
            strict=True,
        )
        return {device.id: SetPoint(power, heat) for device, power, heat in points}

    def step(self) -> None:
        now = self.model.now
        self.house.run(now, self.set_points(), rule=self.model.policy != "uncontrolled")
        self._alone.run(now, {}, rule=True)
        self.net_kw, self.alone_kw = self.house.net_kw, self._alone.net_kw

    @property
    def stored_kwh(self) -> float:
        """In its batteries and vehicles."""
        return self.house.electric_kwh

    @property
    def running_costs(self) -> tuple[float, float]:
        """Of its devices in the last step: as it is, and alone."""
        return self.house.total("cost"), self._alone.total("cost")

    @property
    def state(self) -> list[dict[str, Any]]:
        return [d.state for house in (self.house, self._alone) for d in house.devices.values()]

    @state.setter
    def state(self, states: list[dict[str, Any]]) -> None:
        every = [d for house in (self.house, self._alone) for d in house.devices.values()]
        for running, state in zip(every, states, strict=True):
            running.state = state

    def expected(self, steps: int, imbalance: Imbalance | None) -> Member:
        """The member to plan with: its forecasts, and its devices in the state they are in."""
        now, member = self.model.now, self.member
        devices = [
            running.resumed(outlook.ahead(now, steps), now, steps)
            for running, outlook in zip(self.house.devices.values(), self._devices, strict=True)
        ]
        changes = {
            "devices": tuple(devices),
            "tariff": self._tariff.ahead(now, steps),
            "imbalance": imbalance,
        }
        return member.model_copy(update=changes | _paid(member.capacity_charge, self.peak_kw))

    def adopt(self, expected: Member | None, schedule: Schedule | None = None) -> None:
        if expected is None or schedule is None:
            self._plan = None
            return
        power_kw = schedule.power_kw.copy()
        for row, device in enumerate(expected.devices):
            if isinstance(
                device, Generation
            ):  # it yields all there is, unless the plan curtails it
                power_kw[row, power_kw[row] <= tolerances.WHOLE - device.power_kw] = -math.inf
        self._plan = self.model.now, power_kw, schedule.heat_kw


class CoordinatorAgent(Agent):  # type: ignore[misc]
    """Negotiates each day, declares its profile, and plans again as the policy says."""

    model: CommunityModel

    def __init__(self, model: CommunityModel) -> None:
        super().__init__(model)
        self._tariff: Outlook[Any] = model.outlook(
            model.world.community.tariff, model.world.earlier.tariff
        )
        self.prices: Floats | None = None
        """Of the last negotiation, by band and by step from `planned_at` on."""
        self.planned_at = 0
        self.share = np.full(model.world.horizon.steps, 0.5)
        """The exporters' part of the value of sharing."""
        self.rounds: list[tuple[float, float]] = []
        """The cost and the bound in each round of the last negotiation."""
        self.peak_kw = self.alone_peak_kw = 0.0

    def step(self) -> None:
        model, since = self.model, self.model.now - self.model.day_start
        if model.policy in ("uncontrolled", "self_consumption"):
            return
        if since == 0:
            self._plan(declare=True)
        elif model.policy in ("mpc", "renegotiate") and since % model.every == 0:
            self._plan(declare=False)

    def _plan(self, declare: bool) -> None:
        model, now = self.model, self.model.now
        steps = model.day_end + model.world.ahead - now
        own = model.policy == "mpc" and not declare
        agents = {
            agent: agent.expected(steps, self._imbalance([agent], steps) if own else None)
            for agent in model.prosumers
            if agent.inside
        }
        whole = model.world.community
        window = {
            "tariff": self._tariff.ahead(now, steps),
            "sharing": during(whole.sharing, now, steps),
            "carbon": whole.carbon and during(whole.carbon, now, steps),
            "imbalance": None if declare or own else self._imbalance(list(agents), steps),
        } | _paid(whole.capacity_charge, self.peak_kw)

        def community(members: list[Member]) -> Community:
            return part_of(whole, whole.horizon.part(now, steps), members, window)

        try:
            schedule = self._schedule(community(list(agents.values())), own)
        except InfeasibleError:
            for agent, member in list(agents.items()):
                try:
                    check_members(community([member]))
                except InfeasibleError as error:
                    model.warn(
                        f"'{agent.name}' ran unplanned at times; first because {error}", agent.name
                    )
                    agent.adopt(None)
                    del agents[agent]
            schedule = self._schedule(community(list(agents.values())), own)
        ends = np.cumsum([len(member.devices) for member in agents.values()])
        for (agent, member), end in zip(agents.items(), ends, strict=True):
            part = schedule.rows(slice(end - len(member.devices), end))
            agent.adopt(member, part)
            if declare:
                agent.declared_kw[now : model.day_end] = part.power_kw.sum(axis=0)[
                    : model.day_end - now
                ]

    def _schedule(self, community: Community, own: bool) -> Schedule:
        model, steps = self.model, community.horizon.steps
        if not community.members:
            return Schedule.empty(steps)
        start = None if self.prices is None else self.prices[:, model.now - self.planned_at :]
        if own and start is not None and start.shape[1] == steps:
            return follow_prices(community, start.sum(axis=0), model.options)
        schedule, self.prices, self.rounds = negotiate_anew(community, model.options, start)
        value, self.planned_at = community.sharing_band.above, model.now
        self.share[model.now :][:steps] = np.divide(
            self.prices[0], value, out=0.5 + 0 * value, where=value > 0
        )
        return schedule

    def _imbalance(self, agents: list[ProsumerAgent], steps: int) -> Imbalance:
        """Nothing is declared beyond midnight, nor for a member that came after the declaration."""
        part = slice(self.model.now, self.model.now + steps)
        declared = np.array([agent.declared_kw[part] for agent in agents]).reshape(-1, steps)
        price = self.model.imbalance_price[part] * ~np.isnan(declared).all(axis=0)
        return Imbalance.model_construct(declared_kw=np.nansum(declared, axis=0), per_kwh=price)


def _paid(charge: CapacityCharge | None, peak_kw: float) -> dict[str, Any]:
    """The day's peak so far is already paid for."""
    paid = charge and charge.model_copy(update={"paid_kw": max(charge.paid_kw, peak_kw)})
    return {"capacity_charge": paid}
