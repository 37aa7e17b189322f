"""Best responses: each child proposes a change, and those that help together are kept."""

from dataclasses import replace

import numpy as np

from commonwatt import tolerances
from commonwatt.coordinator.charges import Charges
from commonwatt.coordinator.children import Children
from commonwatt.protocols.band import Band
from commonwatt.protocols.messages import Blend, Improve, Offers


def improve(children: Children, call: Improve, own: Charges | None, hours: float) -> Offers:
    """The children's offers after one sweep. `own` are this coordinator's charges, if any."""
    now = children.call(Blend.repeating(call.source, name=f"{call.name}/now"))
    charges = Charges.on_all(call.bands, children)
    if own is not None:
        own = own.around(own.covers @ now.net_kw)
        charges = Charges((*charges.bands, *own.bands), np.vstack([charges.covers, own.covers]))
    proposal = f"{call.name}/proposal"
    proposed = children.call_each(
        lambda row: replace(call, name=proposal, bands=_seen_from(row, charges, call.penalty))
    )
    changes = proposed.net_kw - now.net_kw
    extra = proposed.cost - now.cost + call.penalty * (proposed.excess_kwh - now.excess_kwh)
    extra += hours * (changes @ call.price)
    accepted = np.zeros(children.rows)
    nets = np.zeros((len(charges.bands), len(call.price)))
    moved = np.flatnonzero(changes.any(axis=1) | (extra != 0)).tolist()

    def cost_with(child: int) -> float:
        after = nets + charges.covers[:, child, None] * changes[child]
        return float(extra[child]) + hours * charges.cost(after)

    for child in sorted(moved, key=cost_with):
        if cost_with(child) < hours * charges.cost(nets) - tolerances.MONEY:
            accepted[child] = 1.0
            nets += charges.covers[:, child, None] * changes[child]
    weights = np.column_stack([1 - accepted, accepted])
    return children.call(Blend(name=call.name, sources=(call.source, proposal), weights=weights))


def _seen_from(row: int, charges: Charges, penalty: float) -> tuple[Band, ...]:
    """The bands over one child. Of all the limits above it, only the tightest needs telling."""
    bands = [charges.bands[k] for k in np.flatnonzero(charges.covers[:, row])]
    limits = [band for band in bands if band.rate == penalty and not band.peak]
    if len(limits) < 2:
        return tuple(bands)
    upper = np.min([np.where(band.above > 0, band.upper, np.inf) for band in limits], axis=0)
    lower = np.max([np.where(band.below > 0, band.lower, -np.inf) for band in limits], axis=0)
    tightest = Band.limits(np.minimum(lower, upper), upper, penalty)
    return (*(band for band in bands if all(band is not limit for limit in limits)), tightest)
