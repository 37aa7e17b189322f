"""Settles each step from the meters, and keeps the results by step, by day and by member."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from commonwatt.agents.goals import CapacityCharge
from commonwatt.arrays import Floats
from commonwatt.community.schema import Community
from commonwatt.results.sharing import shared_kw
from commonwatt.settlement.period import gains

if TYPE_CHECKING:
    from commonwatt.simulation.agents import ProsumerAgent
    from commonwatt.simulation.model import CommunityModel

FIGURES = (
    "cost",
    "alone",
    "import_kwh",
    "export_kwh",
    "generated_kwh",
    "consumed_kwh",
    "peak_kw",
    "imbalance_kwh",
    "imbalance_cost",
    "starts",
    "discomfort_degree_hours",
    "unmet_kwh",
    "co2_kg",
)
PEAK = FIGURES.index("peak_kw")
STEP_FIGURES = (
    "consumed_kw",
    "generated_kw",
    "storage_kw",
    "net_kw",
    "declared_kw",
    "alone_kw",
    "shared_kw",
    "stored_kwh",
    "buy",
    "sell",
    "import_price",
    "cost",
    "alone",
)


class Accounts:
    """Rows are plain lists, so that a checkpoint can hold them exactly."""

    def __init__(self) -> None:
        self.steps: list[list[float]] = []
        self._block: dict[str, Any] = {}
        self.days: dict[str, dict[str, list[float]]] = {}
        """By day and member; the community is the empty name."""

    def settle(self, model: CommunityModel) -> None:
        agents: Sequence[ProsumerAgent] = list(model.prosumers)
        community, now, hours = model.world.community, model.now, model.world.horizon.step_hours
        net, alone_kw, declared, inside, generated, storage, running, running_alone = _columns(
            [
                (
                    a.net_kw,
                    a.alone_kw,
                    a.declared_kw[now],
                    a.inside,
                    a.house.generated_kw,
                    a.house.storage_kw,
                    *a.running_costs,
                )
                for a in agents
            ],
            8,
        )
        tariffs = [
            a.member.tariff.over(community.tariff.buy, community.tariff.sell) for a in agents
        ]
        buy, sell = _columns([(own_buy[now], own_sell[now]) for own_buy, own_sell in tariffs], 2)
        buy, value = buy + community.carbon_cost[now], community.sharing_band.above[now : now + 1]

        def at_the_meter(kw: Floats) -> Floats:
            return np.asarray(np.where(kw > 0, buy, sell) * kw * hours)

        shared_net, price = (net * inside)[:, None], value * model.coordinator.share[now]
        off_kw = np.nan_to_num(net - declared)
        to_blame = (off_kw * np.sign(off_kw.sum())).clip(min=0)
        imbalance_kwh = hours * abs(off_kw.sum()) * to_blame / (to_blame.sum() or 1.0)
        imbalance = imbalance_kwh * model.imbalance_price[now]
        bills = running + at_the_meter(net) + imbalance
        bills -= self._gained(model, agents, hours * shared_net[:, 0], value, price)
        alone = running_alone + at_the_meter(alone_kw)
        self._charge_peaks(model, agents, bills, alone)
        consumed = net - storage + generated
        rows = np.column_stack(
            [
                bills,
                alone,
                hours * net.clip(min=0),
                -hours * net.clip(max=0),
                hours * generated,
                hours * consumed,
                net.clip(min=0),
                imbalance_kwh,
                imbalance,
                *(
                    [a.house.total(f) for a in agents]
                    for f in ("starts", "degree_hours", "unmet_kwh")
                ),
                _co2_kg(community, now, net.clip(min=0), net.sum()),
            ]
        )
        total, total_kw = rows.sum(axis=0), float(net.sum())
        total[[2, 3, PEAK]] = hours * max(total_kw, 0), hours * max(-total_kw, 0), max(total_kw, 0)
        today = self.days.setdefault(str(model.today), {})
        for name, row in (("", total), *zip((a.name for a in agents), rows, strict=True)):
            today[name] = combined([today.get(name, 0 * row), row]).tolist()
        for agent, bill, own in zip(agents, bills.tolist(), alone.tolist(), strict=True):
            agent.bill, agent.alone = agent.bill + bill, agent.alone + own
        grid = community.tariff.buy[now], community.tariff.sell[now]
        figures = (
            consumed.sum(),
            generated.sum(),
            storage.sum(),
            total_kw,
            np.nan if np.isnan(declared).all() else np.nansum(declared),
            alone_kw.sum(),
            shared_kw(shared_net)[0],
            sum(a.stored_kwh for a in agents),
            *grid,
            grid[0] - community.sharing_value[now] + price[0],
            total[0],
            total[1],
        )
        self.steps.append([float(figure) for figure in figures])

    def _gained(
        self,
        model: CommunityModel,
        agents: Sequence[ProsumerAgent],
        kwh: Floats,
        value: Floats,
        price: Floats,
    ) -> Floats:
        """Where steps share as a block, each books what it adds to the block's gains so far."""
        blocks = model.world.community.sharing_band.blocks
        if blocks is None or blocks[model.now] == model.now:
            self._block = {}
        imported, exported, booked = _columns(
            [self._block.get(a.name, (0, 0, 0)) for a in agents], 3
        )
        imported, exported = imported + kwh.clip(min=0), exported - kwh.clip(max=0)
        total = gains(imported[:, None], exported[:, None], value, price)
        self._block = {
            a.name: row for a, *row in zip(agents, imported, exported, total, strict=True)
        }
        return np.asarray(total - booked)

    @staticmethod
    def _charge_peaks(
        model: CommunityModel, agents: Sequence[ProsumerAgent], bills: Floats, alone: Floats
    ) -> None:
        """A capacity charge is due each day, and is booked as the day's peak rises."""
        payers: list[tuple[Any, CapacityCharge | None, Any, float, float]] = [
            (a, a.member.capacity_charge, k, a.net_kw, a.alone_kw) for k, a in enumerate(agents)
        ]
        if agents:
            sums = sum(a.net_kw for a in agents), sum(a.alone_kw for a in agents)
            payers.append(
                (model.coordinator, model.world.community.capacity_charge, slice(None), *sums)
            )
        for payer, charge, who, net_kw, alone_kw in payers:
            if charge is not None:
                for account, key, kw in (
                    (bills, "peak_kw", net_kw),
                    (alone, "alone_peak_kw", alone_kw),
                ):
                    rise = max(kw - max(getattr(payer, key), charge.paid_kw), 0.0)
                    account[who] += charge.per_kw * rise / np.size(account[who])
                    setattr(payer, key, max(getattr(payer, key), kw))


def combined(rows: Any) -> Floats:
    """Figures add up, but for the peak."""
    table = np.array(rows)
    total = table.sum(axis=0)
    total[PEAK] = table[:, PEAK].max()
    return np.asarray(total)


def _columns(rows: list[Any], width: int) -> Floats:
    return np.array(rows, float).reshape(-1, width).T


def _co2_kg(community: Community, now: int, imports_kw: Floats, total_kw: float) -> Floats:
    """That of the community's import, by each member's part in it."""
    if community.carbon is None:
        return imports_kw * np.nan
    kg = (
        community.horizon.step_hours
        * max(total_kw, 0)
        * community.carbon.intensity_g_per_kwh[now]
        / 1000
    )
    return np.asarray(kg * imports_kw / (imports_kw.sum() or 1.0))
