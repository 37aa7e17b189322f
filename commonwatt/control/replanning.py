"""Plans for a stretch of a simulation, by the agents and the coordinator that `plan` uses."""

import math
from typing import Any

import numpy as np

from commonwatt.agents.member import Member
from commonwatt.arrays import Floats
from commonwatt.community.schema import Community
from commonwatt.coordinator.negotiation import negotiate
from commonwatt.coordinator.state import Round, State
from commonwatt.devices.schedule import Schedule
from commonwatt.inputs.time.horizon import Horizon, Time
from commonwatt.planning.options import Options
from commonwatt.protocols.messages import Quote
from commonwatt.runtime.links import DirectLink
from commonwatt.runtime.placement import Placement, rules_of, tree_of


def part_of(
    whole: Community, horizon: Horizon, members: list[Member], changes: dict[str, Any]
) -> Community:
    """All its parts have been validated before."""
    keys = {key: getattr(whole, key) for key in ("groups", "objective")} | changes
    time = Time.model_validate(horizon.section())
    return Community.model_construct(time=time, members=tuple(members), **keys)


def negotiate_anew(
    community: Community, options: Options, start: Floats | None
) -> tuple[Schedule, Floats, list[tuple[float, float]]]:
    """The schedule, the prices and the rounds. `start` has earlier prices for the first steps.

    If the group limits are out of reach, this is the plan nearest to them.
    """
    rounds: list[Round] = []
    placement, state = _placed(community, options, rounds)
    if start is not None:
        bands, steps = np.minimum(start.shape, state.prices.shape)
        state.prices[:bands, :steps] = start[:bands, :steps]
        state.prices = state.charges.clip(state.prices)
    negotiate(state, options.method, explore=False)
    course = [(ended.cost, ended.lower_bound) for ended in rounds]
    return placement.schedule(state.plan.name), state.prices, course


def follow_prices(community: Community, price: Floats, options: Options) -> Schedule:
    """Each member's own best schedule at the negotiated price, with no word to the others."""
    members = tuple(member.model_copy(update={"group": None}) for member in community.members)
    keys = {key: getattr(community, key) for key in ("tariff", "sharing", "carbon")}
    apart = Community.model_construct(time=community.time, members=members, **keys)
    placement, state = _placed(apart, options, [])
    quote = Quote(**state.call(1.0), price=price, choices="whole")
    state.children.call(quote)
    return placement.schedule(quote.name)


def _placed(community: Community, options: Options, rounds: list[Round]) -> tuple[Placement, State]:
    tree = tree_of(community, options.solver, options.cluster_size, options.depth)
    placement = Placement(community, tree, [DirectLink()], options.solver)
    return placement, State(
        placement.children, rules_of(community, options.gap, math.inf), rounds.append
    )
