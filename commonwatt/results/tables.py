"""The tables of a run folder."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from commonwatt.agents.member import Member
from commonwatt.community.schema import Community
from commonwatt.devices.schedule import Schedule
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.output.tables import Labels, Table
from commonwatt.results.run_log import Progress
from commonwatt.results.sharing import flows, shared_kw
from commonwatt.results.solution import Solution


def by_step(horizon: Horizon, **names: Sequence[str]) -> Table:
    """The leading columns of a table with a row for each step of each named thing."""
    count = len(next(iter(names.values())))
    times = Labels(horizon.times, np.tile(np.arange(horizon.steps), count))
    things = np.arange(count).repeat(horizon.steps)
    return {"time": times, **{key: Labels(values, things) for key, values in names.items()}}


def schedule_table(horizon: Horizon, members: Sequence[Member], schedule: Schedule) -> Table:
    """It has temperatures only if some device has one."""
    devices = [device for member in members for device in member.devices]
    owners = [member.id for member in members for _ in member.devices]
    table = by_step(horizon, member=owners, device=[device.id for device in devices])
    table["power_kw"] = schedule.power_kw.ravel()
    table["heat_kw"] = schedule.heat_kw.ravel()
    table["stored_kwh"] = schedule.stored_kwh.ravel()
    known = {
        row: degrees
        for row in np.flatnonzero(schedule.is_store)
        if (degrees := devices[row].temperature_c(schedule.stored_kwh[row])) is not None
    }
    if known:
        temperature_c = np.full_like(schedule.stored_kwh, np.nan)
        temperature_c[list(known)] = list(known.values())
        table["temperature_c"] = temperature_c.ravel()
    return table


def prices_table(community: Community, solution: Solution, negotiated: bool) -> Table:
    """The prices in the community and in each group. Unless `negotiated`, they are the grid's."""
    buy = community.tariff.buy
    sell = community.tariff.sell
    if negotiated:
        price = solution.prices.sum(axis=0)
        buy = buy - community.sharing_value + price
        sell = sell + price
    names = [group.id for group in community.groups]
    congestion = np.zeros((1 + len(names), len(buy)))
    for row, name in enumerate(names, start=1):
        congestion[row] = sum(solution.congestion.get(g, 0.0) for g in community.lineage(name))
    return {
        **by_step(community.horizon, group=["", *names]),
        "import_price": (buy + congestion).ravel(),
        "export_price": (sell + congestion).ravel(),
        "congestion_price": congestion.ravel(),
    }


def rounds_table(rounds: Sequence[Progress]) -> Table:
    """A row for each round, and a column for each field of `Progress`."""
    table: Table = {}
    for column in fields(Progress):
        values = [getattr(entry, column.name) for entry in rounds]
        kind = int if column.type is int else float
        table[column.name] = Labels.each(values) if column.type is str else np.array(values, kind)
    return table


def groups_table(community: Community, solution: Solution) -> Table:
    """The net draw and the shared power in each step, of the community and of each group."""
    under = community.members_under
    parts = [list(range(len(community.members))), *under.values()]
    counted_kw = solution.counted_kw
    return {
        **by_step(community.horizon, group=["", *under]),
        "net_kw": np.concatenate([solution.net_kw[part].sum(axis=0) for part in parts]),
        "shared_kw": np.concatenate([shared_kw(counted_kw[part]) for part in parts]),
    }


def sharing_table(community: Community, solution: Solution) -> Table:
    """A row for each pair of groups between which energy is shared."""
    rows = flows(community, solution.counted_kw)
    return {
        "from_group": Labels.each([row.from_group for row in rows]),
        "to_group": Labels.each([row.to_group for row in rows]),
        "energy_kwh": np.array([row.energy_kwh for row in rows], float),
    }
