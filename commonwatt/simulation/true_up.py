"""At a month's end, those who gained make good what others lost against their twins."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from commonwatt.settlement.rules import without_losers
from commonwatt.simulation.figures import DayFigures


def true_ups(days: Iterable[DayFigures]) -> dict[str, float]:
    """What each member of these days pays on top, or gets back. The amounts sum to zero.

    If the community as a whole lost, there is nothing to make good from, and the bills stand.
    """
    bills: dict[str, float] = defaultdict(float)
    alone: dict[str, float] = defaultdict(float)
    for day in days:
        for row, name in enumerate(day.members):
            bills[name] += day.by_member.cost[row]
            alone[name] += day.by_member.alone[row]
    if sum(bills.values()) > sum(alone.values()) or not bills:
        return {}
    billed = np.array(list(bills.values()))
    levelled = without_losers(billed, np.array(list(alone.values())))
    amounts = zip(bills, (levelled - billed).tolist(), strict=True)
    return {name: amount for name, amount in amounts if abs(amount) > 1e-12}
