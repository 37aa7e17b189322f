"""The loops over all homes of a fleet. They run outside Python's lock."""

import math
from typing import NamedTuple

import numpy as np

from commonwatt.agents.compiled import records
from commonwatt.agents.compiled.home import (
    MOST_SWEEPS,
    Scratch,
    Task,
    add_rows,
    descend,
    move_appliances,
    schedule_units,
    search,
)
from commonwatt.agents.compiled.merging import PIECE, Workspace
from commonwatt.agents.compiled.records import Tables
from commonwatt.agents.compiled.stairs import LOWEST
from commonwatt.arrays import Floats, Ints
from commonwatt.compiling import ZERO, compiled, inlined


class Pricing(NamedTuple):
    """What the homes pay, on top of their running costs."""

    lowest: Floats
    """By tariff and step: the price below all edges."""
    kinks: Floats
    """By tariff and step: the jump at zero. Empty if there is none."""
    bands: Floats
    """Pairs of rows, as in a staircase, whose edges count from each home's `origin_kw`."""
    origin_kw: Floats
    barrier: float
    """The jump at a meter's limit."""
    cost_weight: float
    directions: Floats
    """Empty, or a table like a plan. Then appliances stay, and batteries keep to its signs."""


def room_for(tables: Tables, edges: int) -> tuple[Workspace, Scratch, Floats]:
    """The arrays with which any one home can be solved, and last its staircase."""
    _, steps = tables.fixed_kw.shape
    rows = int((tables.homes["end_row"] - tables.homes["first_row"]).max())
    pieces = steps * (int(tables.units["rows"].max(initial=0)) + 1) * (edges + 2)
    stairs = np.zeros((1 + 2 * edges, steps))
    work = Workspace(np.zeros(pieces, PIECE), np.zeros(pieces, np.int64), np.zeros(steps))
    scratch = Scratch(
        net_kw=np.zeros(steps),
        saved=np.zeros((rows, steps)),
        trial=np.zeros((rows, steps)),
        flat=np.zeros((1, steps)),
        multipliers=stairs.copy(),
        slopes=stairs.copy(),
    )
    return work, scratch, stairs


@inlined
def task_of(tables: Tables, pricing: Pricing, number: int) -> Task:
    """The part of the tables that is about one home."""
    home = tables.homes[number]
    return Task(
        tables.units[home.first_unit : home.end_unit],
        tables.rows[home.first_row : home.end_row],
        tables.fixed_kw[number],
        pricing.directions[home.first_row : home.end_row],
        pricing.cost_weight,
    )


@compiled
def answer(
    tables: Tables,
    pricing: Pricing,
    plan: Floats,
    net_kw: Floats,
    running: Floats,
    doubts: Floats,
    work: Workspace,
    scratch: Scratch,
) -> None:
    """Each home's best plan at its `lowest` price, whatever its meter allows.

    With an empty `plan`, only the net draws, running costs and doubts are kept.
    """
    for number in range(len(tables.homes)):
        home = tables.homes[number]
        task = task_of(tables, pricing, number)
        own = plan[home.first_row : home.end_row] if len(plan) else scratch.trial
        flat = pricing.lowest[home.tariff : home.tariff + 1]
        count = len(task.units)
        doubts[number] = schedule_units(tables, task, ZERO, count, flat, task.fixed_kw, own, work)
        own_kw = net_kw[number]
        for step in range(len(own_kw)):
            own_kw[step] = task.fixed_kw[step]
        running[number] = tables.hours * add_rows(task.rows, ZERO, len(task.rows), 1.0, own, own_kw)


@compiled
def add_up(tables: Tables, plan: Floats, net_kw: Floats, running: Floats) -> None:
    """Adds each home's rows to its `net_kw`, and sets its running cost."""
    for number in range(len(tables.homes)):
        first = ZERO + tables.homes[number].first_row
        end = ZERO + tables.homes[number].end_row
        running[number] = tables.hours * add_rows(
            tables.rows, first, end, 1.0, plan, net_kw[number]
        )


@compiled
def improve(
    tables: Tables,
    pricing: Pricing,
    chosen: Ints,
    effort: int,
    slack: float,
    share_of_slack: float,
    try_moves: bool,
    plan: Floats,
    bounds: Floats,
    work: Workspace,
    scratch: Scratch,
    stairs: Floats,
) -> None:
    """Searches on from the plan of each chosen home. With any `effort`, it also sets its bound."""
    for number in chosen:
        home = tables.homes[number]
        task = task_of(tables, pricing, number)
        own = plan[home.first_row : home.end_row]
        used = stairs[: _build_stairs(tables, pricing, number, stairs)]
        if effort:
            bounds[number] = search(
                tables, task, used, effort, slack, share_of_slack, own, work, scratch
            )
            if try_moves:
                move_appliances(tables, task, used, own, work, scratch)
        else:
            descend(tables, task, used, MOST_SWEEPS, own, work, scratch)


@compiled
def _build_stairs(tables: Tables, pricing: Pricing, number: int, stairs: Floats) -> int:
    """Of one home. Returns how many rows they take."""
    home = tables.homes[number]
    row = 1
    for step in range(stairs.shape[1]):
        stairs[LOWEST, step] = pricing.lowest[home.tariff, step]
        row = 1
        if len(pricing.kinks):
            stairs[row, step] = 0.0
            stairs[row + 1, step] = pricing.kinks[home.tariff, step]
            row += 2
        for band in range(0, len(pricing.bands), 2):
            stairs[row, step] = pricing.origin_kw[number, step] + pricing.bands[band, step]
            stairs[row + 1, step] = pricing.bands[band + 1, step]
            row += 2
        if home.most_kw < math.inf:
            stairs[row, step] = home.most_kw
            stairs[row + 1, step] = pricing.barrier
            row += 2
        if home.least_kw > -math.inf:
            stairs[LOWEST, step] -= pricing.barrier
            stairs[row, step] = home.least_kw
            stairs[row + 1, step] = pricing.barrier
            row += 2
    return row


@compiled
def choose_answers(
    answers: Floats, targets: Floats, usable: Floats, order: Ints, chosen: Ints
) -> None:
    """One answer for each home, so that the running total stays nearest to that of the targets.

    `answers` is by answer, home and step, and `usable` is positive by answer and home.
    """
    count, _, width = answers.shape
    behind = np.zeros(width)
    for home in order:
        for column in range(width):
            behind[column] += targets[home, column]
        least = math.inf
        for number in range(count):
            distance = 0.0
            for column in range(width):
                distance += (behind[column] - answers[number, home, column]) ** 2
            if usable[number, home] > 0 and distance < least:
                least = distance
                chosen[home] = number
        for column in range(width):
            behind[column] -= answers[chosen[home], home, column]


@compiled
def write_schedule(
    tables: Tables, plan: Floats, power_kw: Floats, heat_kw: Floats, stored_kwh: Floats
) -> None:
    """The rows of the devices that are decided, and of the tanks. Each table starts as zero."""
    for home in tables.homes:
        for unit in tables.units[home.first_unit : home.end_unit]:
            first = home.first_row + unit.first_row
            level_kwh = unit.initial_kwh
            for step in range(plan.shape[1]):
                inflow_kw = -tables.series[unit.series, step]
                for number in range(first, first + unit.rows):
                    row = tables.rows[number]
                    delivered_kw = plan[number, step]
                    if row.role <= records.GENERATION:
                        power_kw[row.device, step] = plan[number, step]
                        delivered_kw *= row.heat_per_kwh * tables.series[row.series, step]
                    if row.role >= records.HEAT or row.role == records.HEATING_POWER:
                        heat_kw[row.device, step] = unit.heat_sign * delivered_kw
                        inflow_kw += delivered_kw
                if unit.store < 0:
                    continue
                if unit.kind == records.CIRCUIT:
                    heat_kw[unit.store, step] = -unit.heat_sign * inflow_kw
                else:
                    drawn_kw = plan[first, step]
                    inflow_kw = drawn_kw * (unit.gain_in if drawn_kw > 0 else unit.gain_out)
                level_kwh *= unit.kept
                level_kwh += inflow_kw * tables.hours - tables.series[unit.drain, step]
                stored_kwh[unit.store, step] = level_kwh
