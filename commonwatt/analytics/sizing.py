"""A first guess at a battery's size (Belli et al. 2016, section III A)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from commonwatt.community.schema import Community
from commonwatt.devices.load import Load
from commonwatt.devices.pv import Generation
from commonwatt.errors import InputError
from commonwatt.output.tables import Labels, Table, to_frame

if TYPE_CHECKING:
    from pandas import DataFrame


def storage_size(community: Community, margin: float = 0.2, reserve: float = 0.4) -> DataFrame:
    """For each member, and for the community under the empty name: the lesser of the mean daily
    deficit and surplus of its loads and given generation, raised by `margin` and by `reserve`."""
    return to_frame(sizes(community, margin, reserve))


def sizes(community: Community, margin: float, reserve: float) -> Table:
    """The same as a plain table."""
    if not (margin >= 0 and reserve >= 0):
        raise InputError("margin and reserve should be shares from 0 up, such as 0.2")
    net_kw = np.zeros((len(community.members) + 1, community.horizon.steps))
    for row, member in enumerate(community.members):
        for device in member.devices:
            if isinstance(device, Load | Generation):
                net_kw[row] += device.draw_kw
    net_kw[-1] = net_kw.sum(axis=0)
    deficit = 24 * np.maximum(net_kw, 0).mean(axis=1)
    surplus = 24 * np.maximum(-net_kw, 0).mean(axis=1)
    return {
        "member": Labels.each([*(member.id for member in community.members), ""]),
        "deficit_kwh": deficit,
        "surplus_kwh": surplus,
        "capacity_kwh": np.minimum(deficit, surplus) * (1 + margin) * (1 + reserve),
    }
