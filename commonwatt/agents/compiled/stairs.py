"""What a home pays for its net draw in each step, as a staircase of prices.

It is a table with a column for each step. The first row is the price below all edges. Each further
pair of rows is an edge in kW, and the jump of the price above it. No jump is negative.
"""

import math

from commonwatt.arrays import Floats
from commonwatt.compiling import inlined

LOWEST = 0


@inlined
def price_above(stairs: Floats, step: int, net_kw: float) -> float:
    """Of one more kWh at this net draw."""
    price: float = stairs[LOWEST, step]
    for edge in range(1, len(stairs), 2):
        if stairs[edge, step] <= net_kw:
            price += stairs[edge + 1, step]
    return price


@inlined
def next_edge(stairs: Floats, step: int, net_kw: float) -> float:
    """The lowest above this net draw. Infinite if there is none."""
    found = math.inf
    for edge in range(1, len(stairs), 2):
        if net_kw < stairs[edge, step] < found:
            found = stairs[edge, step]
    return found


@inlined
def added_cost(stairs: Floats, step: int, net_kw: float, added_kw: float) -> float:
    """Of drawing this much more for an hour."""
    cost: float = stairs[LOWEST, step] * added_kw
    for edge in range(1, len(stairs), 2):
        beyond_kw = net_kw - stairs[edge, step]
        cost += stairs[edge + 1, step] * (max(beyond_kw + added_kw, 0.0) - max(beyond_kw, 0.0))
    return cost
