"""Who shares with whom. Energy is matched as low in the tree of groups as it can be."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats, block_means
from commonwatt.community.schema import Community
from commonwatt.settlement.period import shared

_SMALLEST_KWH = 5e-7


class Flow(NamedTuple):
    """Energy that one group shared with another. The community itself has the empty name."""

    from_group: str
    to_group: str
    energy_kwh: float


def shared_kw(net_kw: Floats, blocks: Floats | None = None) -> Floats:
    """What these rows export while others of them import, in each step or block of steps."""
    return shared(*(block_means(np.maximum(sign * net_kw, 0), blocks) for sign in (1, -1)))


def flows(community: Community, net_kw: Floats) -> list[Flow]:
    """The flows between groups, which add up to all shared energy.

    A group's own members share among themselves first: the row from the group to itself. What
    they have left meets the groups directly below it, pro rata, and the rest goes to its parent.
    """
    own = defaultdict(list)
    below = defaultdict(list)
    for position, member in enumerate(community.members):
        own[member.group or ""].append(position)
    for group in community.groups:
        below[group.parent or ""].append(group.id)
    hours = community.horizon.step_hours
    rows = []
    for name in ("", *(group.id for group in community.groups)):
        parties = [name, *below[name]]
        positions = [own[name], *(community.members_under[child] for child in below[name])]
        nets = np.array([net_kw[members].sum(axis=0) for members in positions])
        imports = np.maximum(nets, 0)
        exports = np.maximum(-nets, 0)
        larger = np.maximum(imports.sum(axis=0), exports.sum(axis=0))
        energy = hours * (exports / np.where(larger > 0, larger, 1)) @ imports.T
        energy[0, 0] = hours * shared_kw(net_kw[own[name]]).sum()
        rows += [
            Flow(parties[source], parties[target], float(energy[source, target]))
            for source, target in np.argwhere(energy > _SMALLEST_KWH).tolist()
        ]
    return rows
