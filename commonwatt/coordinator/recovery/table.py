"""The offers on the table while members plan in turns, and their cheapest mix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats
from commonwatt.coordinator.charges import Charges
from commonwatt.errors import CommonwattError
from commonwatt.milp.mixing import Mixing
from commonwatt.milp.problem import Problem
from commonwatt.milp.solvers import get_solver
from commonwatt.protocols.messages import Menu, Offers

_MOST_OFFERS = 40
"""For each member. Those that were neither made nor mixed for the longest are dropped."""


@dataclass(frozen=True, eq=False)
class Offer:
    """One member's row of the offers called `name`."""

    name: str
    row: int
    net_kw: Floats
    cost: float

    @staticmethod
    def each_of(name: str, offers: Offers) -> list["Offer"]:
        """An offer for each row."""
        return [
            Offer(name, row, net_kw, float(cost))
            for row, (net_kw, cost) in enumerate(zip(offers.net_kw, offers.cost, strict=True))
        ]


class Pile:
    """Offers of one member that may be mixed with each other."""

    def __init__(self, *offers: Offer) -> None:
        self._offers: dict[bytes, Offer] = {}
        for offer in offers:
            self.add(offer)

    @property
    def offers(self) -> list[Offer]:
        """The latest last."""
        return list(self._offers.values())

    def add(self, offer: Offer) -> bool:
        """Put the offer on top. Returns whether it is new."""
        key = (np.append(offer.net_kw, offer.cost).round(8) + 0.0).tobytes()
        known = self._offers.pop(key, None)
        self._offers[key] = known or offer
        if len(self._offers) > _MOST_OFFERS:
            del self._offers[next(iter(self._offers))]
        return known is None


@dataclass(frozen=True)
class CheapestMix:
    """A weighted mean of each member's offers."""

    weights: dict[Offer, float]
    value: float
    """Its cost with all charges and penalties."""
    prices: Floats
    """What one more kWh of net draw would add to each band's charge."""


def menu_of(offers: Sequence[Offer], charges: Charges, reader: int | None = None) -> Menu:
    """These offers, as the member of the row `reader` is shown them."""
    rows = np.array([offer.row for offer in offers])
    return Menu(
        net_kw=np.array([offer.net_kw for offer in offers]),
        cost=np.array([offer.cost for offer in offers]),
        makers=rows.astype(float),
        bands=charges.bands,
        covers=charges.covers[:, rows],
        covers_own=np.zeros(len(charges.bands)) if reader is None else charges.covers[:, reader],
    )


def cheapest_mix(piles: Sequence[Pile], charges: Charges, hours: float) -> CheapestMix:
    """The master LP over a pile for each member. The offers that it uses go on top."""
    offers = [offer for pile in piles for offer in pile.offers]
    problem, mixing = Mixing.add(Problem.empty(), menu_of(offers, charges), hours)
    relaxation = get_solver("highs").relaxation(problem)
    if (solution := relaxation.solve(problem.cost)) is None:
        raise CommonwattError("the coordinator's LP failed; look for extreme numbers in the input")
    shares = zip(offers, solution[mixing.weights].tolist(), strict=True)
    weights = {offer: share for offer, share in shares if share > tolerances.WEIGHT}
    for offer in weights:
        piles[offer.row].add(offer)
    duals = relaxation.row_duals()
    prices = np.array([band.price(duals, hours) for band in mixing.bands])
    return CheapestMix(weights, float(problem.cost @ solution), prices)
