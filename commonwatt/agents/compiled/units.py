"""The exact answer of each kind of unit to a staircase of prices, with the rest of its home given.

Each writes its rows of `plan`, which here is its home's part of a plan, as `rows` is of the rows.
"""

import math
from typing import Any

from commonwatt.agents.compiled import records
from commonwatt.agents.compiled.merging import Workspace, fill_store, offer_piece
from commonwatt.agents.compiled.records import Records
from commonwatt.agents.compiled.stairs import LOWEST, added_cost, next_edge, price_above
from commonwatt.arrays import Floats, Ints
from commonwatt.compiling import ZERO, compiled, inlined

_IDLE_KW = 1e-9


@compiled
def schedule_appliance(
    unit: Any,
    runs: Records,
    choices: Ints,
    series: Floats,
    stairs: Floats,
    others_kw: Floats,
    plan: Floats,
    costs: Floats,
) -> None:
    """For each run the cheapest start, or the cheapest steps."""
    row = unit.first_row
    steps = len(others_kw)
    for step in range(steps):
        plan[row, step] = 0.0
    for run in runs[unit.first_run : unit.end_run]:
        if run.in_pieces:
            for choice in range(run.first_choice, run.end_choice):
                step = choices[choice]
                costs[step] = added_cost(stairs, step, others_kw[step], unit.most_in_kw)
            for _ in range(run.length):
                best = choices[run.first_choice]
                for choice in range(run.first_choice, run.end_choice):
                    if costs[choices[choice]] < costs[best]:
                        best = choices[choice]
                plan[row, best] = unit.most_in_kw
                costs[best] = math.inf
            continue
        least = math.inf
        best = 0
        for choice in range(run.first_choice, run.end_choice):
            cost = 0.0
            for since in range(run.length):
                step = choices[choice] + since
                power_kw = unit.most_in_kw * series[unit.series, steps - run.length + since]
                cost += added_cost(stairs, step, others_kw[step], power_kw)
            if cost < least:
                least = cost
                best = choices[choice]
        for since in range(run.length):
            share = series[unit.series, steps - run.length + since]
            plan[row, best + since] = unit.most_in_kw * share


@inlined
def best_output(stairs: Floats, step: int, others_kw: float, most_kw: float, cost: float) -> float:
    """What a generator yields: down from all it can, while a kWh earns less than it costs."""
    net_kw = others_kw - most_kw
    while net_kw < others_kw and price_above(stairs, step, net_kw) < cost:
        net_kw = min(next_edge(stairs, step, net_kw), others_kw)
    return others_kw - net_kw


@compiled
def schedule_accumulator(
    unit: Any,
    wear: float,
    series: Floats,
    hours: float,
    stairs: Floats,
    others_kw: Floats,
    directions: Floats,
    plan: Floats,
    work: Workspace,
) -> float:
    """Returns by how much its cost may be above the least; infinite if it has no schedule.

    `directions` is empty, or says by its signs in which steps it only charges or only discharges.
    Where wasting energy would pay, the two directions are bridged by their chord. That gives a
    bound, and a real schedule with the same levels.
    """
    pieces = work.pieces
    count = ZERO
    bridged = False
    bound = 0.0
    for step in range(len(others_kw)):
        least_kw = -unit.most_out_kw * series[unit.series, step]
        most_kw = unit.most_in_kw * series[unit.series, step]
        if len(directions):
            least_kw = least_kw if directions[unit.first_row, step] < 0 else 0.0
            most_kw = most_kw if directions[unit.first_row, step] > 0 else 0.0
        plan[unit.first_row, step] = least_kw * hours * unit.gain_out  # for now, as an inflow
        work.by_step[step] = plan[unit.first_row, step] - series[unit.drain, step]
        bound += hours * (stairs[LOWEST, step] - wear) * least_kw
        first = count
        idle_kw = others_kw[step]
        net_kw = idle_kw + least_kw
        while net_kw < idle_kw + most_kw:
            charging = net_kw >= idle_kw
            end_kw = min(next_edge(stairs, step, net_kw), idle_kw + most_kw * charging)
            gain = unit.gain_in if charging else unit.gain_out
            kwh = (end_kw - net_kw) * hours * gain
            cost = (price_above(stairs, step, net_kw) - (0.0 if charging else wear)) / gain
            while count > first and pieces[count - 1].cost > cost:
                count -= 1
                before = pieces[count]
                cost = (cost * kwh + before.cost * before.kwh) / (kwh + before.kwh)
                kwh += before.kwh
                bridged = True
            count = offer_piece(pieces, count, step, unit.first_row, kwh, cost)
            net_kw = end_kw
    if not fill_store(unit, series, work, count):
        return math.inf
    for piece in pieces[:count]:
        plan[unit.first_row, piece.step] += piece.taken_kwh
        bound += piece.taken_kwh * piece.cost * piece.scale
    real = 0.0
    for step in range(len(others_kw)):
        inflow_kw = plan[unit.first_row, step] / hours
        power_kw = inflow_kw / (unit.gain_in if inflow_kw > 0 else unit.gain_out)
        plan[unit.first_row, step] = power_kw if abs(power_kw) > _IDLE_KW else 0.0
        real += hours * (stairs[LOWEST, step] * power_kw - wear * min(power_kw, 0.0))
    return max(real - bound, 0.0) if bridged else 0.0


@compiled
def schedule_circuit(
    unit: Any,
    rows: Records,
    series: Floats,
    hours: float,
    cost_weight: float,
    stairs: Floats,
    others_kw: Floats,
    plan: Floats,
    work: Workspace,
) -> bool:
    """Each source offers pieces of heat to the tank. Returns whether the demand can be met."""
    pieces = work.pieces
    count = ZERO
    for step in range(len(others_kw)):
        first = count
        idle_kw = others_kw[step]
        for number in range(unit.first_row, unit.first_row + unit.rows):
            row = rows[number]
            plan[number, step] = 0.0
            if row.role == records.HEAT:
                kwh = row.most_kw * series[row.series, step] * hours
                count = offer_piece(pieces, count, step, number, kwh, cost_weight * row.cost_in)
            elif row.heat_per_kwh > 0:
                heating = row.role == records.HEATING_POWER
                ratio = row.heat_per_kwh * series[row.series, step]
                net_kw = idle_kw if heating else idle_kw - row.most_kw
                top_kw = idle_kw + row.most_kw if heating else idle_kw
                while net_kw < top_kw:
                    end_kw = min(next_edge(stairs, step, net_kw), top_kw)
                    cost = price_above(stairs, step, net_kw)
                    if not heating:  # its heat is free where its power pays for the fuel
                        cost = max(cost_weight * row.cost_out - cost, 0.0)
                    kwh = (end_kw - net_kw) * ratio * hours
                    count = offer_piece(pieces, count, step, number, kwh, cost / ratio)
                    net_kw = end_kw
        work.by_step[step] = -series[unit.series, step] * hours
        limited = unit.most_in_kw < math.inf or unit.most_out_kw < math.inf
        if limited and not _keep_rates(unit, hours, work, step, first, count):
            return False
    if not fill_store(unit, series, work, count):
        return False
    for piece in pieces[:count]:
        plan[piece.row, piece.step] += piece.taken_kwh / hours
    for number in range(unit.first_row, unit.first_row + unit.rows):
        row = rows[number]
        for step in range(len(others_kw)):
            heat_kw = plan[number, step]
            if row.role == records.HEATING_POWER:
                plan[number, step] = heat_kw / (row.heat_per_kwh * series[row.series, step])
            elif row.role == records.GENERATION:
                cost = cost_weight * row.cost_out
                output_kw = best_output(stairs, step, others_kw[step], row.most_kw, cost)
                for_heat_kw = heat_kw / row.heat_per_kwh if heat_kw > 0 else 0.0
                plan[number, step] = -max(output_kw, for_heat_kw)
                plan[number + 1, step] = heat_kw
    return True


@compiled
def _keep_rates(unit: Any, hours: float, work: Workspace, step: int, first: int, end: int) -> bool:
    """Takes the step's cheapest pieces at once, and drops its dearest, as the tank's rates ask."""
    pieces = work.pieces
    lacking_kwh = -unit.most_out_kw * hours - work.by_step[step]
    room_kwh = unit.most_in_kw * hours - work.by_step[step]
    for number in range(first, end):  # for now, each one's `scale` is what comes before it
        piece = pieces[number]
        piece.scale = 0.0
        for other in range(first, end):
            tied = pieces[other].cost == piece.cost and other < number
            if pieces[other].cost < piece.cost or tied:
                piece.scale += pieces[other].kwh
    total_kwh = 0.0
    for piece in pieces[first:end]:
        total_kwh += piece.kwh
        piece.taken_kwh = min(max(lacking_kwh - piece.scale, 0.0), piece.kwh)
        piece.kwh = min(max(room_kwh - piece.scale, 0.0), piece.kwh) - piece.taken_kwh
        work.by_step[step] += piece.taken_kwh
    return bool(total_kwh >= lacking_kwh - _IDLE_KW)
