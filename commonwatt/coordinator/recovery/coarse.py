"""Recovery where the relaxation is coarse, as it is for on/off heat pumps over many short steps.

A relaxed pump runs thinly all day and never starts, so its prices and mixes are only a first guess.
Whole answers take over early, and no step is made finer than the gap that is left deserves.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from commonwatt.coordinator.algorithms.pricing import price_whole_answers
from commonwatt.coordinator.recovery.steps import SEARCH_SHARE
from commonwatt.coordinator.state import State

_SHORT_STEPS = 48
_FEW_MEMBERS = 16
_COARSE = 5.0
"""Times the wanted gap: what whole answers must add to the bound."""
_MOST_ROUNDS = 30
_TIME_SHARE = 0.5
_PATIENCE = 10


def is_coarse(state: State) -> bool:
    """Whether a commit has shown that relaxed answers are far too cheap, in a large problem."""
    large = state.steps > _SHORT_STEPS and state.children.members > _FEW_MEMBERS
    return large and state.aim.comfort_price is None and state.lift > _COARSE * state.tolerance


@contextmanager
def leeway(state: State, money: float) -> Iterator[None]:
    """Within this, every step works as if so large a gap had been asked for."""
    state.leeway = money
    try:
        yield
    finally:
        state.leeway = 0.0


def mix_whole_answers(state: State) -> str:
    """Many price rounds of real plans, whose mix loses little in rounding."""
    return price_whole_answers(
        state,
        search_share=SEARCH_SHARE,
        gap_share=0.1,
        most_rounds=_MOST_ROUNDS,
        patience=_PATIENCE,
        deadline=state.share_of_time(_TIME_SHARE),
    )
