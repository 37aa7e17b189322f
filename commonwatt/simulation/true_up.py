"""At a month's end, those who gained make good what others lost against their twins."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from commonwatt.settlement.rules import without_losers
from commonwatt.simulation.figures import DayFigures

_ROUNDING = 1e-10
"""Smaller amounts come from floating point, and are not booked."""


def true_ups(days: Iterable[DayFigures]) -> dict[str, float]:
    """What each member of these days pays on top, or gets back. The amounts sum to zero.

    If the community as a whole lost, there is nothing to make good from, and the bills stand.
    A true-up that these days already contain is replaced.
    """
    bills: dict[str, float] = defaultdict(float)
    alone: dict[str, float] = defaultdict(float)
    booked: dict[str, float] = defaultdict(float)
    for day in days:
        for row, name in enumerate(day.members):
            bills[name] += day.by_member.cost[row] - day.by_member.true_up[row]
            alone[name] += day.by_member.alone[row]
            booked[name] += day.by_member.true_up[row]
    billed = np.array(list(bills.values()))
    levelled = billed
    if sum(bills.values()) < sum(alone.values()):
        levelled = without_losers(billed, np.array(list(alone.values())))
    due = levelled - billed - np.array(list(booked.values()))
    amounts = zip(bills, due.tolist(), strict=True)
    return {name: amount for name, amount in amounts if abs(amount) > _ROUNDING}
