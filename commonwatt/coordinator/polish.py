"""Best responses: each child proposes a change, and those that help together are kept."""

from dataclasses import replace

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats
from commonwatt.coordinator.children import Children
from commonwatt.protocols.band import Band
from commonwatt.protocols.messages import Blend, Improve, Offers


def improve(children: Children, call: Improve, own: Band | None, hours: float) -> Offers:
    """The children's offers after one sweep. `own` is this coordinator's band, if it has one."""
    now = children.call(
        Blend(name=f"{call.name}/now", sources=(call.source,), weights=np.ones((1, 1)))
    )
    bands = call.bands if own is None else (*call.bands, own.around(now.net_kw.sum(axis=0)))
    proposal = f"{call.name}/proposal"
    proposed = children.call(replace(call, name=proposal, bands=bands))
    changes = proposed.net_kw - now.net_kw
    extra = proposed.cost - now.cost + call.penalty * (proposed.excess_kwh - now.excess_kwh)
    extra += hours * (changes @ call.price)

    def charge(change: Floats) -> float:
        return hours * sum(band.cost(change) for band in bands)

    accepted, total = np.zeros(children.rows), np.zeros_like(call.price)
    for child in np.argsort(extra + [charge(change) for change in changes], kind="stable"):
        if extra[child] + charge(total + changes[child]) < charge(total) - tolerances.MONEY:
            accepted[child], total = 1.0, total + changes[child]
    weights = np.column_stack([1 - accepted, accepted])
    return children.call(Blend(name=call.name, sources=(call.source, proposal), weights=weights))
