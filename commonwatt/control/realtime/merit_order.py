"""A home's choices in one step, as pieces of power that are each worth so much a kWh.

The home takes the pieces in the order of their worth, as far as they are worth their price.
"""

import math
from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.compiling import compiled
from commonwatt.control.realtime.worth import CELLS

POWER, WORTH, RULE = range(3)
"""The rows of a table of pieces: kW, worth a kWh, and one of the following."""
FREE = 0.0
NOT_WHILE_IMPORTING = 1.0
"""Charging that may not come from the grid."""
ALWAYS_WHILE_EXPORTING = 2.0
"""Holding back a discharge that may not go to the grid."""

_SAME_KW = 1e-9


class Choices(NamedTuple):
    """What some devices can do, measured from what they did in a trial of the step."""

    least_kw: float
    """The change in their draw if they take no piece."""
    pieces: Floats
    """A column for each."""


@compiled
def store_pieces(
    worth: Floats,
    likelihoods: Floats,
    floor_kwh: float,
    ceiling_kwh: float,
    resting_kwh: float,
    least_kw: float,
    most_kw: float,
    kwh_a_kw_in: float,
    kwh_a_kw_out: float,
    hours: float,
    wear: float,
    necessity: float,
) -> Floats:
    """The pieces of a store's power from `least_kw` to `most_kw`, with falling worth.

    At no power, it would end the step at `resting_kwh`. `worth` is by scenario and cell. Reaching
    the floor is worth `necessity`, and going beyond the ceiling nothing at all.
    """
    pieces = np.zeros((3, CELLS + 3))
    cell_kwh = (ceiling_kwh - floor_kwh) / CELLS
    count = 0
    from_kw = least_kw
    cap = necessity
    for cell in range(-1, CELLS):
        rise_kwh = floor_kwh + (cell + 1) * cell_kwh - resting_kwh
        to_kw = min(rise_kwh / (kwh_a_kw_in if rise_kwh > 0 else kwh_a_kw_out), most_kw)
        if to_kw <= from_kw:
            continue
        stored_worth = math.inf
        if cell >= 0:
            stored_worth = (likelihoods * worth[:, cell]).sum()
        if from_kw < 0:
            cap = min(cap, stored_worth * kwh_a_kw_out / hours + wear)
            pieces[POWER, count] = min(to_kw, 0.0) - from_kw
            pieces[WORTH, count] = cap
            pieces[RULE, count] = ALWAYS_WHILE_EXPORTING
            count += 1
        if to_kw > 0:
            cap = min(cap, stored_worth * kwh_a_kw_in / hours)
            pieces[POWER, count] = to_kw - max(from_kw, 0.0)
            pieces[WORTH, count] = cap
            pieces[RULE, count] = NOT_WHILE_IMPORTING
            count += 1
        from_kw = to_kw
    return pieces[:, :count].copy()


@compiled
def draws_at(
    least_kw: float, pieces: Floats, edges_kw: Floats, own_prices: Floats, prices: Floats
) -> Floats:
    """The home's best net draw at each price, which it pays on top of its own.

    Its own price a kWh is a staircase, which has an edge at zero and need not rise.
    """
    order = np.argsort(-pieces[WORTH], kind="mergesort")
    best_gain = np.full(len(prices), -math.inf)
    best_kw = np.zeros(len(prices))
    stairs = len(own_prices)
    for stair in range(stairs + 1):  # the last stands for drawing nothing, where no rule binds
        low_kw = high_kw = own_price = 0.0
        if stair < stairs:
            low_kw = edges_kw[stair - 1] if stair else -math.inf
            high_kw = edges_kw[stair] if stair < stairs - 1 else math.inf
            own_price = own_prices[stair]
        side = _side(low_kw + high_kw)
        net_kw, value = _forced(least_kw, pieces, side)
        if net_kw > high_kw + _SAME_KW:
            continue
        nearest_kw = low_kw if side > 0 else high_kw
        paid_before = _paid(nearest_kw, edges_kw, own_prices) - own_price * nearest_kw
        place = 0
        used_kw = 0.0
        for number in range(len(prices) - 1, -1, -1):
            price = own_price + prices[number]
            while place < len(order) and net_kw < high_kw:
                piece = order[place]
                if _is_open(pieces[RULE, piece], side):
                    up_to_kw = high_kw if pieces[WORTH, piece] > price else low_kw
                    left_kw = pieces[POWER, piece] - used_kw
                    taken_kw = min(max(up_to_kw - net_kw, 0.0), left_kw)
                    net_kw += taken_kw
                    value += taken_kw * pieces[WORTH, piece]
                    if taken_kw < left_kw:
                        used_kw += taken_kw
                        break
                place += 1
                used_kw = 0.0
            gain = value - paid_before - price * net_kw
            if net_kw >= low_kw - _SAME_KW and gain > best_gain[number]:
                best_gain[number] = gain
                best_kw[number] = net_kw
    for number in range(1, len(prices)):  # against rounding
        best_kw[number] = min(best_kw[number], best_kw[number - 1])
    return best_kw


@compiled
def taken_for(least_kw: float, pieces: Floats, net_kw: float) -> Floats:
    """How much of each piece the home takes in order to draw this much."""
    side = _side(net_kw)
    left_kw = net_kw - _forced(least_kw, pieces, side)[0]
    taken_kw = np.zeros(pieces.shape[1])
    for piece in np.argsort(-pieces[WORTH], kind="mergesort"):
        if _is_open(pieces[RULE, piece], side):
            taken_kw[piece] = min(max(left_kw, 0.0), pieces[POWER, piece])
            left_kw -= taken_kw[piece]
        elif side < 0:
            taken_kw[piece] = pieces[POWER, piece]
    return taken_kw


@compiled
def _side(net_kw: float) -> int:
    return 1 if net_kw > _SAME_KW else -1 if net_kw < -_SAME_KW else 0


@compiled
def _is_open(rule: float, side: int) -> bool:
    barred = rule == NOT_WHILE_IMPORTING and side > 0
    return not (barred or (rule == ALWAYS_WHILE_EXPORTING and side < 0))


@compiled
def _forced(least_kw: float, pieces: Floats, side: int) -> tuple[float, float]:
    """The net draw with the pieces that must be taken on this side of zero, and their worth."""
    net_kw = least_kw
    value = 0.0
    for piece in range(pieces.shape[1]):
        if side < 0 and pieces[RULE, piece] == ALWAYS_WHILE_EXPORTING:
            net_kw += pieces[POWER, piece]
            value += pieces[POWER, piece] * pieces[WORTH, piece]
    return net_kw, value


@compiled
def _paid(net_kw: float, edges_kw: Floats, own_prices: Floats) -> float:
    """The area under the staircase from zero to this draw."""
    paid = 0.0
    for stair in range(len(own_prices)):
        low_kw = edges_kw[stair - 1] if stair else -math.inf
        high_kw = edges_kw[stair] if stair < len(edges_kw) else math.inf
        width_kw = min(max(net_kw, low_kw), high_kw) - min(max(0.0, low_kw), high_kw)
        paid += own_prices[stair] * width_kw
    return paid
