"""The single-round steps of a negotiation. Each ends with a real plan for every member."""

import math
from dataclasses import replace

from commonwatt.arrays import Floats
from commonwatt.coordinator.charges import Charges
from commonwatt.coordinator.recovery.polish import improve
from commonwatt.coordinator.state import Candidate, State
from commonwatt.protocols.messages import Alone, Commit, Improve

SEARCH_SHARE = 0.3
"""The share of the gap that the members' own searches may leave."""
_REPAIR_PENALTY = 1e3
"""Times the usual penalty: in a best response, no saving may outweigh a broken limit."""


def plan_alone(state: State, deadline: float, thorough: tuple[str, ...] | None = None) -> Candidate:
    """Each member's own optimum: the baseline of the bills, and a plan never to do worse than."""
    call = Alone(**state.call(), gap=state.rules.gap, thorough=thorough)
    call = replace(call, deadline=deadline)
    offers = state.children.call(call)
    state.alone_kw = offers.net_kw.sum(axis=0)[: state.rules.steps]
    return state.consider("alone", call.name, offers)


def commit(
    state: State, mix: str, seed: int = 0, hurry: bool = False, least_slack: float = 0.0
) -> Candidate:
    """Round a mix. The members' searches at the best price also raise the bound."""
    call = Commit(
        **state.call(SEARCH_SHARE),
        source=mix,
        quoted=state.quoted,
        price=state.price,
        seed=seed,
        fallback=state.best.name if state.best else None,
    )
    call = replace(call, slack=max(call.slack, least_slack))
    offers = state.children.call(replace(call, deadline=0.0) if hurry else call)
    before = state.bound
    state.prove_by(offers, state.prices, state.quoted)
    if math.isfinite(before):
        state.lift = max(state.lift, state.bound - before)
    return state.consider("commit", call.name, offers)


def polish(state: State, plan: Candidate, price: Floats, firmness: float = 1.0) -> Candidate:
    """One sweep of best responses.

    At a `firmness` of 1 a member pays the true cost of its change with all others standing still.
    Below that, part of it is replaced by `price`, as if the others gave way.
    """
    bands = [
        replace(b, above=firmness * b.above, below=firmness * b.below) for b in state.rules.bands
    ]
    charges = Charges.on_all(bands, state.children)
    call = Improve(
        **state.call(SEARCH_SHARE), source=plan.name, price=(1 - firmness) * price, bands=()
    )
    call = replace(call, penalty=_REPAIR_PENALTY * call.penalty)
    return state.consider(
        "polish", call.name, improve(state.children, call, charges, state.rules.hours)
    )


def repair(state: State, plan: Candidate) -> Candidate:
    """One sweep of best responses, by the members behind a broken limit only."""
    call = Improve(
        **state.call(SEARCH_SHARE), source=plan.name, price=state.price, bands=(), repair=True
    )
    call = replace(call, penalty=_REPAIR_PENALTY * call.penalty)
    return state.consider(
        "repair", call.name, improve(state.children, call, None, state.rules.hours)
    )
