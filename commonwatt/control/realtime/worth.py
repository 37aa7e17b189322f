"""What a kWh in a store is worth, by dynamic programming over scenarios.

The range of the level after each step is cut into cells. With w the worth of a kWh after a step,
and a step whose inflow costs c[k] a kWh between the inflows b[k] and b[k + 1], a kWh before it is
worth

    kept * max over k of min(c[k], w(kept * level - drain + b[k]))

where the last c is infinite. That is where rising costs meet the falling worth.
"""

import math

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.compiling import compiled

CELLS = 16
_SAME_KWH = 1e-9


@compiled
def worth_backwards(
    kept: float,
    drain_kwh: Floats,
    floor_kwh: Floats,
    ceiling_kwh: Floats,
    least_kw: Floats,
    most_kw: Floats,
    gain_in: Floats,
    gain_out: float,
    wear: float,
    hours: float,
    lowest_price: Floats,
    thresholds_kw: Floats,
    jumps: Floats,
    final: Floats,
    penalty: float,
    persistence: float,
) -> Floats:
    """By step, scenario and cell: a kWh's worth after the step, if the next follows the scenario.

    `least_kw` and `most_kw` are by scenario and step. `thresholds_kw` adds a first axis to that,
    and `jumps` has a row of steps for each threshold. A kWh that is missing counts for `penalty`.
    With the chance `persistence`, a scenario goes on for another step; else any may follow.
    """
    scenarios, steps = least_kw.shape
    count = len(jumps)
    worth = np.empty((steps, scenarios, CELLS))
    worth[steps - 1] = final
    after = np.empty(CELLS)
    edges_kw = np.empty(count + 2)
    inflows_kwh = np.empty(count + 3)
    costs = np.empty(count + 3)
    for step in range(steps - 1, 0, -1):
        mean = worth[step].sum(axis=0) / scenarios
        floor = floor_kwh[step]
        span = ceiling_kwh[step] - floor
        cells_a_kwh = CELLS / span if span > _SAME_KWH else 0.0
        cell_before = (ceiling_kwh[step - 1] - floor_kwh[step - 1]) / CELLS
        for scenario in range(scenarios):
            least = least_kw[scenario, step]
            most = most_kw[scenario, step]
            pieces = _piece_starts(least, most, thresholds_kw[:, scenario, step], edges_kw)
            for piece in range(pieces):
                start_kw = edges_kw[piece]
                price = lowest_price[step]
                for threshold in range(count):
                    if thresholds_kw[threshold, scenario, step] <= start_kw:
                        price += jumps[threshold, step]
                gain = gain_in[step] if start_kw >= 0 else gain_out
                costs[piece] = (price if start_kw >= 0 else price - wear) / gain
                inflows_kwh[piece] = start_kw * hours * gain
                if piece:  # negative prices or an incentive can make them fall; this bridges that
                    costs[piece] = max(costs[piece], costs[piece - 1])
            costs[pieces] = math.inf
            inflows_kwh[pieces] = most * hours * (gain_in[step] if most >= 0 else gain_out)
            for cell in range(CELLS):
                after[cell] = persistence * worth[step, scenario, cell]
                after[cell] += (1 - persistence) * mean[cell]
            for cell in range(CELLS):
                level = floor_kwh[step - 1] + (cell + 0.5) * cell_before
                above_floor = kept * level - drain_kwh[step] - floor
                best = -math.inf
                for piece in range(pieces + 1):
                    reached = above_floor + inflows_kwh[piece]
                    if reached > span + _SAME_KWH:
                        break
                    if reached < -_SAME_KWH:
                        there = penalty if piece == pieces else math.inf
                    else:
                        there = _between_cells(after, reached * cells_a_kwh)
                    best = max(best, min(costs[piece], there))
                    if there <= costs[piece]:
                        break
                worth[step - 1, scenario, cell] = kept * best if best > -math.inf else 0.0
    return worth


@compiled
def _piece_starts(least_kw: float, most_kw: float, thresholds_kw: Floats, starts_kw: Floats) -> int:
    """Fills in where each piece of constant cost begins, rising. Returns how many there are."""
    if most_kw <= least_kw:
        return 0
    starts_kw[0] = least_kw
    pieces = 1
    for number in range(len(thresholds_kw) + 1):
        edge_kw = thresholds_kw[number] if number < len(thresholds_kw) else 0.0
        if least_kw < edge_kw < most_kw:
            place = pieces
            while starts_kw[place - 1] > edge_kw:
                starts_kw[place] = starts_kw[place - 1]
                place -= 1
            starts_kw[place] = edge_kw
            pieces += 1
    return pieces


@compiled
def _between_cells(worth: Floats, position: float) -> float:
    """Linear between the middles of the cells, and flat beyond the outer ones."""
    middle = min(max(position - 0.5, 0.0), CELLS - 1.0)
    left = min(int(middle), CELLS - 2)
    return float(worth[left] + (middle - left) * (worth[left + 1] - worth[left]))


@compiled
def reachable_floor(
    floor_kwh: Floats, ceiling_kwh: Floats, kept: float, most_gain_kwh: Floats
) -> Floats:
    """The floor, raised wherever a later one could not be reached from it."""
    raised = floor_kwh.copy()
    for step in range(len(raised) - 1, 0, -1):
        needed = (raised[step] - most_gain_kwh[step]) / max(kept, _SAME_KWH)
        raised[step - 1] = max(raised[step - 1], min(needed, ceiling_kwh[step - 1]))
    return raised
