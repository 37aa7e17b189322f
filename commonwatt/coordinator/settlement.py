"""Bills: settle at the negotiated prices, then correct as little as needed."""

import numpy as np

from commonwatt.arrays import Floats


def at_prices(
    net_kw: Floats, private_cost: Floats, value: Floats, price: Floats, hours: float
) -> Floats:
    """Bills that sum to the community's cost.

    Of a shared kWh's `value`, the exporters get `price` and the importers the rest, each side
    pro rata. The private cost has already credited every import with the whole value.
    """
    imports, exports = np.maximum(net_kw, 0), np.maximum(-net_kw, 0)
    imported, exported = imports.sum(axis=0), exports.sum(axis=0)
    shared = np.minimum(imported, exported)

    def covered(total: Floats) -> Floats:
        return np.asarray(shared / np.where(total > 0, total, 1.0))

    import_price = value - (value - price) * covered(imported)
    return private_cost + hours * (imports @ import_price - exports @ (price * covered(exported)))


def without_losers(bills: Floats, alone: Floats) -> Floats:
    """The nearest bills, by least squares, with the same sum and none above `alone`.

    Losers are brought level, and every winner gives up the same amount or all it has.
    If the bills sum to more than `alone` does, all share the difference equally.
    """
    savings = alone - bills
    if savings.sum() <= 0:
        return alone - float(savings.mean())
    ranked = np.sort(savings)[::-1]
    levies = (np.cumsum(ranked) - savings.sum()) / np.arange(1, len(ranked) + 1)
    return alone - np.maximum(savings - max(float(levies.max()), 0.0), 0.0)
