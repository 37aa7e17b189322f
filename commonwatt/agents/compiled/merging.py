"""The cheapest way to keep a store between its floor and its ceiling.

Each step offers pieces of inflow, each at a cost a kWh. They wait in a queue, sorted by cost. After
each step the cheapest are taken as far as the floor needs, and the dearest dropped as far as they
would pass the ceiling. At the end, those that pay are taken. That is exact. A standing loss only
rescales the pieces.
"""

from typing import Any, NamedTuple

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.compiling import compiled, inlined

PIECE = np.dtype(
    [
        ("step", np.int32),
        ("row", np.int32),
        ("kwh", float),
        ("cost", float),
        ("taken_kwh", float),
        ("scale", float),
    ]
)
"""`kwh` is what is still on offer. `scale` turns it into kWh as of before the first step."""
_ROUNDING_KWH = 1e-9


class Workspace(NamedTuple):
    """Arrays that are used again for each unit, since making them would take longer than that."""

    pieces: Any
    queue: Ints
    by_step: Floats
    """The inflow that no choice changes, or an appliance's costs."""


@compiled
def fill_store(unit: Any, series: Floats, work: Workspace, count: int) -> bool:
    """Takes from the first `count` pieces, which are in the order of their steps.

    Returns whether the level can stay within its limits.
    """
    pieces = work.pieces
    queue = work.queue
    lowest = unit.initial_kwh
    on_offer = 0.0
    scale = 1.0
    front = back = number = 0
    for step in range(len(work.by_step)):
        scale /= unit.kept
        lowest += work.by_step[step] * scale
        while number < count and pieces[number].step == step:
            piece = pieces[number]
            piece.scale = scale
            piece.kwh *= scale
            piece.cost /= scale
            on_offer += piece.kwh
            place = back
            while place > front and pieces[queue[place - 1]].cost > piece.cost:
                queue[place] = queue[place - 1]
                place -= 1
            queue[place] = number
            back += 1
            number += 1
        lacking = series[unit.floor, step] * scale - lowest
        while lacking > 0 and front < back:
            piece = pieces[queue[front]]
            taken = min(piece.kwh, lacking)
            piece.kwh -= taken
            piece.taken_kwh += taken / piece.scale
            lacking -= taken
            lowest += taken
            on_offer -= taken
            front += piece.kwh <= 0
        excess = lowest + on_offer - unit.ceiling_kwh * scale
        while excess > 0 and front < back:
            piece = pieces[queue[back - 1]]
            dropped = min(piece.kwh, excess)
            piece.kwh -= dropped
            excess -= dropped
            on_offer -= dropped
            back -= piece.kwh <= 0
        if max(lacking, excess) > _ROUNDING_KWH * scale:
            return False
    for place in range(front, back):
        piece = pieces[queue[place]]
        if piece.cost < 0:
            piece.taken_kwh += piece.kwh / piece.scale
    return True


@inlined
def offer_piece(pieces: Any, count: int, step: int, row: int, kwh: float, cost: float) -> int:
    """Adds one to the `count` pieces so far. Returns their new count."""
    piece = pieces[count]
    piece.step = step
    piece.row = row
    piece.kwh = kwh
    piece.cost = cost
    piece.taken_kwh = 0.0
    return count + 1
