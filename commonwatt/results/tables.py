"""The tables of a run folder."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from itertools import chain

import numpy as np

from commonwatt.agents.member import Member
from commonwatt.arrays import Floats
from commonwatt.community.schema import Community
from commonwatt.devices.base import Device
from commonwatt.devices.schedule import Schedule
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.output.step_tables import StepTable
from commonwatt.output.tables import Labels, Table
from commonwatt.results.run_log import Progress
from commonwatt.results.sharing import flows, shared_kw
from commonwatt.results.solution import Solution


def schedule_table(horizon: Horizon, members: Sequence[Member], schedule: Schedule) -> Table:
    """It has temperatures only if some device has one."""
    (whole,) = schedule_parts(horizon, members, schedule, rows=schedule.power_kw.size)
    return whole.flat()


def schedule_parts(
    horizon: Horizon, members: Sequence[Member], schedule: Schedule, *, rows: int
) -> Iterator[StepTable]:
    """The `schedule_table` in parts of at most so many rows, which share the schedule's memory.

    There is at least one part, and no device is split between two.
    """
    homes = [member.devices for member in members]
    devices = list(chain.from_iterable(homes))
    ids = np.array([member.id for member in members], object)
    owners = ids.repeat(list(map(len, homes)))
    stores = np.flatnonzero(schedule.is_store)
    has_temperature = any(
        devices[row].temperature_c(schedule.stored_kwh[row]) is not None for row in stores.tolist()
    )
    size = max(1, rows // horizon.steps)
    for first in range(0, max(len(devices), 1), size):
        part = slice(first, first + size)
        values = {
            "power_kw": schedule.power_kw[part],
            "heat_kw": schedule.heat_kw[part],
            "stored_kwh": schedule.stored_kwh[part],
        }
        if has_temperature:
            values["temperature_c"] = _temperatures_c(devices[part], schedule.stored_kwh[part])
        names = {"member": owners[part].tolist(), "device": [device.id for device in devices[part]]}
        yield StepTable(horizon.times, names, values)


def _temperatures_c(devices: Sequence[Device], stored_kwh: Floats) -> Floats:
    temperatures_c = np.full_like(stored_kwh, np.nan)
    for row in np.flatnonzero(~np.isnan(stored_kwh).all(axis=1)).tolist():
        if (degrees := devices[row].temperature_c(stored_kwh[row])) is not None:
            temperatures_c[row] = degrees
    return temperatures_c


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
    values = {
        "import_price": buy + congestion,
        "export_price": sell + congestion,
        "congestion_price": congestion,
    }
    return StepTable(community.horizon.times, {"group": ["", *names]}, values).flat()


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
    parts: list[slice | list[int]] = [slice(None), *under.values()]
    counted_kw = solution.counted_kw
    values = {
        "net_kw": np.array([solution.net_kw[part].sum(axis=0) for part in parts]),
        "shared_kw": np.array([shared_kw(counted_kw[part]) for part in parts]),
    }
    return StepTable(community.horizon.times, {"group": ["", *under]}, values).flat()


def sharing_table(community: Community, solution: Solution) -> Table:
    """A row for each pair of groups between which energy is shared."""
    rows = flows(community, solution.counted_kw)
    return {
        "from_group": Labels.each([row.from_group for row in rows]),
        "to_group": Labels.each([row.to_group for row in rows]),
        "energy_kwh": np.array([row.energy_kwh for row in rows], float),
    }
