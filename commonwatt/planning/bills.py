"""Each member's cost alone and its bill."""

from dataclasses import dataclass

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats
from commonwatt.community.schema import Community
from commonwatt.coordinator.settlement import at_prices, without_losers
from commonwatt.planning.solution import Solution, charged


@dataclass(frozen=True)
class Separated:
    """The members' own optima: what each costs, and the net draw of all together."""

    costs: Floats
    total_kw: Floats


def settle(
    community: Community, solution: Solution, separated: Separated
) -> tuple[Floats, Floats, list[str]]:
    """The costs alone, the bills, and any warning."""
    alone, warnings = _costs_alone(community, solution, separated)
    horizon, net_kw, value = community.horizon, solution.net_kw, community.bands[0].above
    bills = at_prices(net_kw, solution.private_costs, value, solution.prices[0], horizon.step_hours)
    # The community's other charges go by their prices too, and what is left in equal parts.
    other = solution.prices[1 : 1 + len(community.charges(horizon))].sum(axis=0)
    bills += horizon.step_hours * (net_kw @ other)
    bills += (solution.cost(community) - bills.sum()) / len(bills)
    return alone, without_losers(bills, alone), warnings


def _costs_alone(
    community: Community, solution: Solution, separated: Separated
) -> tuple[Floats, list[str]]:
    """Alone, members would still share the community's charges, in equal parts.

    They ignore group limits and the community's objective. If those cost more than sharing earns,
    nobody could really have had that cost, and the members concerned bear the difference equally.
    """
    charges = charged(community, community.charges(community.horizon), separated.total_kw)
    alone = separated.costs + charges / len(separated.costs)
    surcharge = solution.cost(community) - float(alone.sum())
    limited = [group.id for group in community.groups if np.isfinite(group.net_range_kw).any()]
    concerned = sorted({member for group in limited for member in community.members_under[group]})
    cause, who = "keeping the group limits", "members behind a limit"
    if solution.has_objective(community):
        concerned, cause, who = list(range(len(alone))), "the objective", "members"
    if not concerned or surcharge <= tolerances.MONEY * len(alone):
        return alone, []
    alone[concerned] += surcharge / len(concerned)
    return alone, [
        f"{cause} costs {surcharge:.2f} more than sharing earns; the costs alone of the "
        f"{len(concerned)} {who} include an equal part of that"
    ]
