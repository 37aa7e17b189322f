"""Everything a coordinator and its children say to each other. No message describes a device.

Each request that makes an offer gives it a `name`, by which later requests refer to it.
A cluster's offer is always the sum of its children's offers of the same name.
Prices are per kWh of net draw, on top of a member's terms; see docs/algorithm.md.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.protocols.band import Band
from commonwatt.protocols.codec import OPTIONAL


@dataclass(frozen=True, kw_only=True)
class Call:
    """A request for an offer."""

    name: str
    penalty: float = 0.0
    """The charge for each kWh beyond a group's limit."""
    deadline: float = math.inf
    """When to stop searching, in seconds since 1970."""
    slack: float = 0.0
    """How far from its optimum each member's answer may be, in money."""


@dataclass(frozen=True, kw_only=True)
class Alone(Call):
    """Offer what you would do without the community, and remember its cost."""

    gap: float
    thorough: tuple[str, ...] | None = None
    """The members who must reach the gap even if that is hard. None means all."""


@dataclass(frozen=True, kw_only=True)
class Quote(Call):
    """Offer your cheapest answer to this price."""

    price: Floats
    choices: Literal["relaxed", "fixed", "whole"] = "relaxed"
    """Discrete choices may be fractions, stay as they are in `source`, or must be whole."""
    source: str | None = None
    """A real plan: it supplies fixed choices, and stands in for a search that runs out of time."""


@dataclass(frozen=True, kw_only=True)
class Adjust(Call):
    """Answer the price while paying `stiffness / 2` per kWh per kW moved from `source`."""

    price: Floats
    stiffness: float
    rho: float
    """What each limited group on the way down adds to the stiffness."""
    source: str


@dataclass(frozen=True, kw_only=True)
class Blend(Call):
    """Mix earlier offers. `weights` has a column a source, and a row a child or one for all."""

    sources: tuple[str, ...]
    weights: Floats

    @staticmethod
    def repeating(source: str, **call: Any) -> Blend:
        """Asks for an earlier offer once more. `call` has the fields of any call."""
        return Blend(**call, sources=(source,), weights=np.ones((1, 1)))


@dataclass(frozen=True, kw_only=True)
class Commit(Call):
    """Turn the mix `source` into a real plan, at the price of the offer `quoted`."""

    source: str
    quoted: str
    price: Floats
    seed: int = 0
    fallback: str | None = None
    """A real plan that stands in for a search that runs out of time."""


@dataclass(frozen=True, kw_only=True)
class Improve(Call):
    """Better the real plan `source`, paying the price and these bands on any change from it."""

    source: str
    price: Floats
    bands: tuple[Band, ...]
    repair: bool = False
    """Only members for whom a band is already broken need to look."""


@dataclass(frozen=True, kw_only=True)
class PartlyFixed(Quote):
    """A quote with the choices of `source`, but for these members, whose choices are relaxed."""

    free: tuple[str, ...]


@dataclass(frozen=True)
class Menu:
    """Offers to mix, a row for each, and the bands that charge for the total."""

    net_kw: Floats
    cost: Floats
    makers: Floats
    """Offers with the same number come from one member, and their weights add up to 1."""
    bands: tuple[Band, ...]
    covers: Floats
    """A row for each band and a column for each offer: 1 if it counts, else 0."""
    covers_own: Floats
    """The same for the member who reads the menu."""


@dataclass(frozen=True, kw_only=True)
class Fit(Call):
    """`member` offers the real plan that goes best with any mix of the others' offers.

    Every other member repeats its offer `source`.
    """

    member: str
    source: str
    price: Floats
    menu: Menu


@dataclass(frozen=True)
class Forget:
    """Drop all offers but these."""

    keep: tuple[str, ...]


@dataclass(frozen=True)
class Settle:
    """The plan is the offer `source`, priced as the offer `quoted` was. Send the statements."""

    source: str
    quoted: str


@dataclass(frozen=True)
class Offers:
    """The answer to a call, a row for each child."""

    net_kw: Floats
    """Under Italy's rule the counted draw follows it, as `two_flows.py` describes."""
    cost: Floats
    """The private cost: devices and meter, before the price."""
    bound: Floats
    """No real plan has a lower private cost plus price. Minus infinity if nothing is proved."""
    excess_kwh: Floats
    """How far the offer breaks the limits of the groups inside it."""

    @staticmethod
    def joined(parts: Sequence[Offers]) -> Offers:
        """The rows of all the parts, in their order."""
        if len(parts) == 1:
            return parts[0]
        return Offers(
            net_kw=np.concatenate([part.net_kw for part in parts]),
            cost=np.concatenate([part.cost for part in parts]),
            bound=np.concatenate([part.bound for part in parts]),
            excess_kwh=np.concatenate([part.excess_kwh for part in parts]),
        )

    @staticmethod
    def single(net_kw: Floats, cost: float, bound: float, excess_kwh: float) -> Offers:
        """One child's offer, as a table of one row."""
        return Offers(
            net_kw=net_kw[None],
            cost=np.array([cost]),
            bound=np.array([bound]),
            excess_kwh=np.array([excess_kwh]),
        )

    def total(self) -> Offers:
        """The sum of the rows, which is the offer of a cluster of these children."""
        return Offers.single(
            net_kw=self.net_kw.sum(axis=0),
            cost=self.cost.sum(),
            bound=self.bound.sum(),
            excess_kwh=self.excess_kwh.sum(),
        )


@dataclass(frozen=True)
class Statements:
    """What settlement needs, a row for each member."""

    members: tuple[str, ...]
    net_kw: Floats
    cost: Floats
    alone: Floats
    """The cost without the community. Infinite if it was not asked for."""
    alone_bound: Floats
    """No plan of the member's own costs less."""
    congestion: dict[str, Floats] = field(default_factory=dict)
    """What each limited group adds to its parent's price."""
    weighed: float | None = None
    """What the members' own objectives add to their offers' costs. None if none has one."""
    ineligible_kw: Floats | None = field(default=None, metadata=OPTIONAL)
    """The part of each export that does not count as shared. None if every export counts."""

    def in_order(self, members: Sequence[str]) -> Statements:
        """The same statements, with the rows in the order of these members."""
        row_of = {member: row for row, member in enumerate(self.members)}
        rows = [row_of[member] for member in members]
        return replace(
            self,
            members=tuple(members),
            net_kw=self.net_kw[rows],
            cost=self.cost[rows],
            alone=self.alone[rows],
            alone_bound=self.alone_bound[rows],
            ineligible_kw=None if self.ineligible_kw is None else self.ineligible_kw[rows],
        )

    @staticmethod
    def joined(parts: Sequence[Statements]) -> Statements:
        """The rows of all the parts, with the congestion prices of all their groups."""
        penalties = [part.weighed for part in parts if part.weighed is not None]
        ineligible_kw = None
        if any(part.ineligible_kw is not None for part in parts):
            ineligible_kw = np.concatenate(
                [0 * p.net_kw if p.ineligible_kw is None else p.ineligible_kw for p in parts]
            )
        return Statements(
            members=tuple(member for part in parts for member in part.members),
            net_kw=np.concatenate([part.net_kw for part in parts]),
            cost=np.concatenate([part.cost for part in parts]),
            alone=np.concatenate([part.alone for part in parts]),
            alone_bound=np.concatenate([part.alone_bound for part in parts]),
            congestion={group: price for part in parts for group, price in part.congestion.items()},
            weighed=sum(penalties) if penalties else None,
            ineligible_kw=ineligible_kw,
        )


Request = Call | Forget | Settle
Reply = Offers | Statements | None

KINDS = (Alone, Quote, Adjust, Blend, Commit, Improve, Forget, Settle, Offers, Statements, Band)
"""What a codec must know to carry a negotiation."""
TURN_KINDS = (PartlyFixed, Fit, Menu)
"""These pass only within `plan`: released agents do not know them, and a menu shows a member the
others' offers."""
