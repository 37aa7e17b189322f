"""The Mesa model of a community."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

import mesa
import networkx as nx
import numpy as np
from mesa.discrete_space import Network

from commonwatt import forecasting
from commonwatt.agents.member import Member
from commonwatt.community.generator import generate
from commonwatt.control.outlook import Outlook, Part
from commonwatt.devices.battery import Battery
from commonwatt.devices.pv import Pv
from commonwatt.errors import InputError, suggestion
from commonwatt.inputs.time.clock import MINUTES_A_DAY
from commonwatt.output.tables import to_frame
from commonwatt.planning.options import Options
from commonwatt.simulation import results
from commonwatt.simulation.accounts import STEP_FIGURES, Accounts
from commonwatt.simulation.agents import CoordinatorAgent, ProsumerAgent
from commonwatt.simulation.world import Source, World

if TYPE_CHECKING:
    from pandas import DataFrame

POLICIES = ("uncontrolled", "self_consumption", "day_ahead", "mpc", "renegotiate")


class CommunityModel(mesa.Model):  # type: ignore[misc]
    """One Mesa step is one time step of the community. docs/simulation.md has the arguments."""

    def __init__(
        self,
        community: Source | None = None,
        days: int | None = None,
        policy: str = "day_ahead",
        forecaster: str = forecasting.DEFAULT,
        *,
        price_forecaster: str | None = None,
        every: int = 1,
        look_ahead_hours: float = 12,
        method: str = "dual",
        gap: float = 0.002,
        homes: int = 12,
        pv_scale: float = 1.0,
        storage_scale: float = 1.0,
        agent_class: type[ProsumerAgent] = ProsumerAgent,
        collect: bool = True,
        rng: Any = None,
        **kwargs: Any,
    ) -> None:
        # Were `seed` a named argument, Mesa 3.5's `batch_run` would overwrite the user's with None.
        seed = kwargs.pop("seed", None)
        for name in kwargs.keys() - {"scenario"}:  # its dashboard adds an empty one
            raise TypeError(f"CommunityModel() got an unexpected keyword argument '{name}'")
        super().__init__(rng=rng if seed is None else int(seed))
        _check(policy, method, every, look_ahead_hours, pv_scale, storage_scale)
        self.policy, self.every, self.options = policy, every, Options(method, gap=gap)
        self._forecasters = {
            "load": forecaster,
            "pv": forecaster,
            "price": price_forecaster or forecaster,
        }
        self._learning_seed = int(self.rng.integers(2**31))
        for name in self._forecasters.values():
            forecasting.create(name, "load", 0)
        if community is None:
            community = generate(homes, self._learning_seed, days=days or 7, feeders=homes // 6)
        self.world = world = World(community, days, look_ahead_hours)
        self._scales, self._agent_class = (pv_scale, storage_scale), agent_class
        self._warnings: dict[Any, str] = dict(
            enumerate([*world.warnings, *world.community.warnings()])
        )
        price = world.community.simulation.imbalance_per_kwh
        self.imbalance_price = 0.1 * np.abs(world.community.tariff.buy) if price is None else price
        self.network: nx.Graph[str] = nx.Graph(
            [(g.parent or "", g.id) for g in world.community.groups]
        )
        self.network.add_node("")
        self.grid = Network(self.network, random=self.random)
        self.now = self.day_start = self.day_end = 0
        """Steps from the start: the next to run, today's first, and tomorrow's first."""
        self.accounts, self.cost, self.alone = Accounts(), 0.0, 0.0
        self.coordinator = CoordinatorAgent(self)
        for member in world.community.members:
            if self._belongs(member.id):
                self.join(member.id)
        self.datacollector = mesa.DataCollector(
            {"cost": "cost", "saving": "saving"} | {name: _latest(name) for name in _COLLECTED},
            agent_reporters={name: _own(name) for name in ("name", "net_kw", "stored_kwh", "bill")},
        )
        self._collect = collect
        if collect:
            self.datacollector.collect(self)

    @property
    def prosumers(self) -> Any:
        """The members who are there now, as a Mesa `AgentSet`."""
        return self.agents.select(agent_type=ProsumerAgent)

    @property
    def today(self) -> date:
        return self.world.horizon.times[min(self.now, self.world.steps - 1)].date()

    @property
    def saving(self) -> float:
        return self.alone - self.cost

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())

    def step(self) -> None:
        """One call more than there are steps ends the run, so that `batch_run` reports the last."""
        if self.now == self.world.steps:
            self.running = False
            return
        if self.now == self.day_end:
            self._begin_day()
        self.coordinator.step()
        self.prosumers.do("step")
        self.accounts.settle(self)
        self.cost, self.alone = np.add(
            (self.cost, self.alone), self.accounts.steps[-1][-2:]
        ).tolist()
        self.now += 1
        if self._collect:
            self.datacollector.collect(self)

    def join(
        self, member: str | Mapping[str, Any], agent_class: type[ProsumerAgent] | None = None
    ) -> ProsumerAgent:
        """Add a member of the file by its id, or a new one by its keys. `remove()` undoes it."""
        world = self.world
        if isinstance(member, str):
            ids = [known.id for known in world.community.members]
            if member not in ids:
                raise InputError(f"there is no member '{member}'; {suggestion(member, ids)}")
            pair = (
                world.community.members[ids.index(member)],
                world.earlier.members[ids.index(member)],
            )
        else:
            pair = world.admit(member)
        if any(agent.name == pair[0].id for agent in self.prosumers):
            raise InputError(f"member '{pair[0].id}' is already there")
        return (agent_class or self._agent_class)(self, *map(self._scaled, pair))

    def table(self, name: str) -> DataFrame:
        """The results so far: `days`, `members`, `member_days` or `steps`."""
        tables = results.tables(self.accounts, self.world.horizon)
        if name not in tables:
            raise InputError(f"there is no table '{name}'; {suggestion(name, tables)}")
        return to_frame(tables[name])

    def outlook(self, now: Part, earlier: Part) -> Outlook[Part]:
        outlook = Outlook(self.world, now, earlier, self._forecasters, self._learning_seed)
        if outlook.blind and self.policy in POLICIES[2:]:
            self.warn(
                "some series have no history, so their first day is forecast as zero",
                "blind",
            )
        return outlook

    def warn(self, text: str, topic: Any) -> None:
        """Only the first warning on a topic is kept."""
        self._warnings.setdefault(topic, text)

    def _begin_day(self) -> None:
        days, settings = self.world.horizon.clock // MINUTES_A_DAY, self.world.community.simulation
        self.day_start = self.now
        self.day_end = min(int(np.searchsorted(days, days[self.now], "right")), self.world.steps)
        self.prosumers.select(lambda agent: settings.leaves.get(agent.name) == self.today).do(
            "remove"
        )
        there = set(self.prosumers.get("name"))
        for name, day in settings.joins.items():
            if day == self.today and name not in there and self._belongs(name):
                self.join(name)
        for agent in self.agents:
            agent.peak_kw = agent.alone_peak_kw = 0.0
        for agent in self.prosumers:
            agent.inside = agent.takes_part()
            agent.adopt(None)

    def _belongs(self, name: str) -> bool:
        joins, leaves = (
            self.world.community.simulation.joins,
            self.world.community.simulation.leaves,
        )
        return joins.get(name, date.min) <= self.today < leaves.get(name, date.max)

    def _scaled(self, member: Member) -> Member:
        (pv, storage), devices = self._scales, []
        for device in member.devices:
            if isinstance(device, Pv) and pv != 1:
                device = device.model_copy(update={"power_kw": pv * device.power_kw})
            elif isinstance(device, Battery) and storage != 1:
                sizes = {
                    k: storage * getattr(device, k)
                    for k in ("capacity_kwh", "charge_kw", "discharge_kw")
                }
                if not storage:
                    continue
                device = device.model_copy(update=sizes)
            devices.append(device)
        return member.model_copy(update={"devices": tuple(devices)})


_COLLECTED = STEP_FIGURES[:-2]


def _latest(name: str) -> Any:
    column = STEP_FIGURES.index(name)
    return lambda model: model.accounts.steps[-1][column] if model.accounts.steps else np.nan


def _own(name: str) -> Any:
    """The coordinator has none of these, and from Mesa 3.5 a missing attribute is an error."""
    return lambda agent: getattr(agent, name, None)


def _check(policy: str, method: str, every: int, look_ahead_hours: float, *scales: float) -> None:
    for key, value, choices in (("policy", policy, POLICIES), ("method", method, ("dual", "admm"))):
        if value not in choices:
            raise InputError(f"{key}: there is no '{value}'; {suggestion(value, choices)}")
    if every < 1 or not 0 <= look_ahead_hours <= 144 or not all(scale >= 0 for scale in scales):
        raise InputError(
            "every should be 1 or more, look_ahead_hours 0 to 144, and a scale 0 or more"
        )
