"""What a method found, before it is turned into tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats
from commonwatt.community.schema import Community
from commonwatt.protocols.band import Band


@dataclass(frozen=True)
class Solution:
    """Arrays by member are in the community file's order."""

    schedule: Floats
    """Power, heat and stored energy: three tables with a row of steps for each device."""
    net_kw: Floats
    private_costs: Floats
    prices: Floats
    """A row for each of the community's bands. The first is the exporters' part of the value."""
    congestion: dict[str, Floats] = field(default_factory=dict)

    def cost(self, community: Community) -> float:
        charge = Band.sharing(community.sharing_value).cost(self.net_kw.sum(axis=0))
        return float(self.private_costs.sum()) + community.horizon.step_hours * charge


def broken_limits(
    community: Community, net_kw: Floats, taken_kw: Mapping[str, Floats] | None = None
) -> dict[str, str]:
    """For each group whose limits these net draws break: which, when and by how much."""
    found, horizon = {}, community.horizon
    for group in community.groups:
        flow_kw = net_kw[community.members_under[group.id]].sum(axis=0)
        flow_kw += (taken_kw or {}).get(group.id, 0.0)
        for key, sign in (("import_limit_kw", 1), ("export_limit_kw", -1)):
            if (limit_kw := getattr(group, key)) is None:
                continue
            short_kw = sign * flow_kw - limit_kw
            count = int((short_kw * horizon.step_hours > tolerances.LIMIT_KWH).sum())
            if count and group.id not in found:
                worst = int(np.argmax(short_kw.round(6)))
                others = f" (and in {count - 1} more steps)" if count > 1 else ""
                found[group.id] = (
                    f"group '{group.id}': {key} of {limit_kw:g} kW is {short_kw[worst]:.6g} kW "
                    f"short at {horizon.label(worst)}{others}"
                )
    return found
