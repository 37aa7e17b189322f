"""One plain home: its answer to one price, and a search where its meter ties its units together."""

import math
from typing import Any, NamedTuple

from commonwatt.agents.compiled import records
from commonwatt.agents.compiled.merging import Workspace
from commonwatt.agents.compiled.records import Records, Tables
from commonwatt.agents.compiled.stairs import LOWEST, added_cost
from commonwatt.agents.compiled.units import (
    best_output,
    schedule_accumulator,
    schedule_appliance,
    schedule_circuit,
)
from commonwatt.arrays import Floats
from commonwatt.compiling import ZERO, compiled, variable

MOST_SWEEPS = variable(4)
_ONE_SWEEP = variable(1)
_PATIENCE = 3
"""Steps of the multipliers that do not raise the bound, before the steps are halved."""


class Task(NamedTuple):
    """What stays the same while one home is solved."""

    units: Records
    rows: Records
    fixed_kw: Floats
    directions: Floats
    """Empty, or the home's rows of a table whose signs hold its batteries' directions."""
    cost_weight: float
    """0 if running costs do not count, else 1."""


class Scratch(NamedTuple):
    """Room for a search, large enough for any home of the fleet."""

    net_kw: Floats
    saved: Floats
    trial: Floats
    flat: Floats
    """A staircase without edges."""
    multipliers: Floats
    slopes: Floats


@compiled
def schedule_units(
    tables: Tables,
    task: Task,
    first: int,
    end: int,
    stairs: Floats,
    others_kw: Floats,
    plan: Floats,
    work: Workspace,
) -> float:
    """Some of its units, each by itself. Without edges, all of them give the home's best plan.

    Returns by how much the cost may then be above the least; infinite if a unit has no schedule.
    """
    series = tables.series
    doubt = 0.0
    for unit in task.units[first:end]:
        if unit.kind == records.APPLIANCE:
            if len(task.directions) == 0:
                schedule_appliance(
                    unit, tables.runs, tables.choices, series, stairs, others_kw, plan, work.by_step
                )
        elif unit.kind == records.GENERATOR:
            available = task.rows[unit.first_row].series
            for step in range(len(others_kw)):
                most_kw = series[available, step]
                plan[unit.first_row, step] = -best_output(
                    stairs, step, others_kw[step], most_kw, 0.0
                )
        elif unit.kind == records.ACCUMULATOR:
            wear = task.cost_weight * task.rows[unit.first_row].cost_out
            doubt += schedule_accumulator(
                unit, wear, series, tables.hours, stairs, others_kw, task.directions, plan, work
            )
        elif not schedule_circuit(
            unit, task.rows, series, tables.hours, task.cost_weight, stairs, others_kw, plan, work
        ):
            doubt = math.inf
    return doubt


@compiled
def add_rows(
    rows: Records, first: int, end: int, sign: float, plan: Floats, net_kw: Floats
) -> float:
    """Adds the draw of these rows to `net_kw`, or takes it off. Returns their cost for an hour."""
    cost = 0.0
    for number in range(first, end):
        row = rows[number]
        if row.role <= records.GENERATION:
            for step in range(len(net_kw)):
                net_kw[step] += sign * plan[number, step]
        if row.cost_in or row.cost_out:
            for step in range(len(net_kw)):
                value = plan[number, step]
                cost += value * (row.cost_in if value > 0 else -row.cost_out)
    return cost


@compiled
def cost_of(task: Task, hours: float, stairs: Floats, plan: Floats, net_kw: Floats) -> float:
    """Of the home's plan, against drawing nothing. Leaves its net draw in `net_kw`."""
    for step in range(len(net_kw)):
        net_kw[step] = task.fixed_kw[step]
    cost = task.cost_weight * add_rows(task.rows, ZERO, len(task.rows), 1.0, plan, net_kw)
    for step in range(len(net_kw)):
        cost += added_cost(stairs, step, 0.0, net_kw[step])
    return hours * cost


@compiled
def copy_rows(source: Floats, target: Floats, first: int, end: int) -> None:
    """A plain loop, which compiles and runs faster than assigning a slice."""
    for number in range(first, end):
        for step in range(source.shape[1]):
            target[number, step] = source[number, step]


@compiled
def descend(
    tables: Tables,
    task: Task,
    stairs: Floats,
    sweeps: int,
    plan: Floats,
    work: Workspace,
    scratch: Scratch,
) -> float:
    """Gives each unit in turn its best answer to the others, stores first. Returns the cost."""
    net_kw = scratch.net_kw
    cost = cost_of(task, tables.hours, stairs, plan, net_kw)
    count = len(task.units)
    unchanged = 0
    for turn in range(sweeps * count):
        number = count - 1 - turn % count
        unit = task.units[number]
        first = ZERO + unit.first_row
        end = first + unit.rows
        copy_rows(plan, scratch.saved, first, end)
        add_rows(task.rows, first, end, -1.0, plan, net_kw)
        doubt = schedule_units(tables, task, number, number + 1, stairs, net_kw, plan, work)
        tried = cost_of(task, tables.hours, stairs, plan, net_kw)
        if doubt < math.inf and tried < cost - 1e-10 * abs(cost):
            cost = tried
            unchanged = 1
        else:
            add_rows(task.rows, first, end, -1.0, plan, net_kw)
            copy_rows(scratch.saved, plan, first, end)
            add_rows(task.rows, first, end, 1.0, plan, net_kw)
            unchanged += 1
        if unchanged == count:
            break
    return cost


@compiled
def search(
    tables: Tables,
    task: Task,
    stairs: Floats,
    effort: int,
    slack: float,
    share_of_slack: float,
    plan: Floats,
    work: Workspace,
    scratch: Scratch,
) -> float:
    """Improves the plan, and returns a lower bound on the cost of any plan.

    Each edge gets a multiplier between zero and its jump. At the prices that these add up to, the
    units' answers give the bound, and a new start for the descent. The multipliers take up to
    `effort` steps of Polyak's length, until the plan is within `slack` plus `share_of_slack` of
    its cost.
    """
    best = descend(tables, task, stairs, MOST_SWEEPS, plan, work, scratch)
    steps = len(task.fixed_kw)
    multipliers = scratch.multipliers
    for edge in range(1, len(stairs), 2):
        for step in range(steps):
            edge_kw = stairs[edge, step]
            above = scratch.net_kw[step] > edge_kw + (1e-7 if edge_kw > 0 else -1e-7)
            multipliers[edge, step] = stairs[edge + 1, step] if above else 0.0
    bound = -math.inf
    stride = 1.0
    fruitless = 0
    for _ in range(effort):
        value = _priced(stairs, tables.hours, scratch)
        flat = scratch.flat
        trial = scratch.trial
        value -= schedule_units(
            tables, task, ZERO, len(task.units), flat, task.fixed_kw, trial, work
        )
        value += cost_of(task, tables.hours, flat, trial, scratch.net_kw)
        length = _note_slopes(stairs, tables.hours, scratch)
        fruitless = 0 if value > bound else fruitless + 1
        bound = max(bound, value)
        if best - bound <= slack + share_of_slack * abs(best):
            break
        if descend(tables, task, stairs, _ONE_SWEEP, trial, work, scratch) < best:
            best = descend(tables, task, stairs, MOST_SWEEPS, trial, work, scratch)
            copy_rows(trial, plan, ZERO, len(task.rows))
        if length == 0:
            break
        stride /= 2 if fruitless and fruitless % _PATIENCE == 0 else 1
        for edge in range(1, len(stairs), 2):
            for step in range(steps):
                move = stride * (best - value) / length * scratch.slopes[edge, step]
                multiplier = min(multipliers[edge, step] + move, stairs[edge + 1, step])
                multipliers[edge, step] = max(multiplier, 0.0)
    return min(bound, best)


@compiled
def move_appliances(
    tables: Tables, task: Task, stairs: Floats, plan: Floats, work: Workspace, scratch: Scratch
) -> None:
    """Tries each appliance in each hour of its window, with the stores answering to that.

    The descent misses such moves, since neither part pays without the other. The rest of a run
    goes where the last multipliers of `search` make it cheapest.
    """
    first_other = ZERO
    while first_other < len(task.units) and task.units[first_other].kind < records.ACCUMULATOR:
        first_other += 1
    if first_other == len(task.units):
        return
    net_kw = scratch.net_kw
    flat = scratch.flat
    trial = scratch.trial
    best = cost_of(task, tables.hours, stairs, plan, net_kw)
    for number in range(first_other):
        unit = task.units[number]
        for run in tables.runs[unit.first_run : unit.end_run]:
            for choice in range(run.first_choice, run.end_choice, max(int(1 / tables.hours), 1)):
                step = tables.choices[choice] + (0 if run.in_pieces else run.length // 2)
                if plan[unit.first_row, step]:
                    continue
                copy_rows(plan, trial, ZERO, len(task.rows))
                price = flat[LOWEST, step]
                flat[LOWEST, step] = -1e6 * (1 + abs(price))
                schedule_units(tables, task, number, number + 1, flat, net_kw, trial, work)
                flat[LOWEST, step] = price
                tried = descend(tables, task, stairs, _ONE_SWEEP, trial, work, scratch)
                if tried < best - 1e-10 * abs(best):
                    best = descend(tables, task, stairs, MOST_SWEEPS, trial, work, scratch)
                    copy_rows(trial, plan, ZERO, len(task.rows))


@compiled
def _priced(stairs: Floats, hours: float, scratch: Scratch) -> float:
    """Sets the flat prices of the multipliers. Returns the constant of the Lagrangian."""
    constant = 0.0
    for step in range(stairs.shape[1]):
        price = stairs[LOWEST, step]
        for edge in range(1, len(stairs), 2):
            multiplier = scratch.multipliers[edge, step]
            edge_kw = stairs[edge, step]
            price += multiplier
            constant += stairs[edge + 1, step] * min(edge_kw, 0.0) - multiplier * edge_kw
        scratch.flat[LOWEST, step] = price
    return hours * constant


@compiled
def _note_slopes(stairs: Floats, hours: float, scratch: Any) -> float:
    """The bound's slope in each multiplier that can move that way. Returns their squared length."""
    length = 0.0
    for edge in range(1, len(stairs), 2):
        for step in range(stairs.shape[1]):
            slope = hours * (scratch.net_kw[step] - stairs[edge, step])
            multiplier = scratch.multipliers[edge, step]
            if multiplier >= stairs[edge + 1, step] if slope > 0 else multiplier <= 0:
                slope = 0.0
            scratch.slopes[edge, step] = slope
            length += slope * slope
    return length
