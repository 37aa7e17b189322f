"""Each member's cost alone and its bill."""

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats
from commonwatt.community.schema import Community
from commonwatt.coordinator.settlement import at_prices, without_losers
from commonwatt.planning.solution import Solution


def settle(
    community: Community, solution: Solution, alone: Floats
) -> tuple[Floats, Floats, list[str]]:
    """The costs alone, the bills, and any warning.

    A member alone ignores group limits. If keeping them costs more than sharing earns, nobody
    could really have had that cost, and the members behind a limit bear the difference equally.
    """
    surcharge, warnings = solution.cost(community) - float(alone.sum()), []
    limited = [group.id for group in community.groups if np.isfinite(group.net_range_kw).any()]
    behind = sorted({member for group in limited for member in community.members_under[group]})
    if behind and surcharge > tolerances.MONEY * len(alone):
        alone = alone.copy()
        alone[behind] += surcharge / len(behind)
        warnings.append(
            f"keeping the group limits costs {surcharge:.2f} more than sharing earns; the costs "
            f"alone of the {len(behind)} members behind a limit include an equal part of that"
        )
    value, hours = community.sharing_value, community.horizon.step_hours
    priced = at_prices(solution.net_kw, solution.private_costs, value, solution.prices[0], hours)
    return alone, without_losers(priced, alone), warnings
