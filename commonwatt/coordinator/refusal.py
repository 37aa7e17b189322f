"""Why a negotiation fell short: its gap is open, or it has no plan within the group limits."""

import time
from collections.abc import Iterable
from typing import Literal

import numpy as np

from commonwatt import tolerances
from commonwatt.coordinator.state import State
from commonwatt.errors import CommonwattError, InfeasibleError, NoPlanFoundError, listing
from commonwatt.protocols.aim import Aim
from commonwatt.protocols.messages import Quote

_MOST_ROUNDS: dict[Literal["relaxed", "whole"], int] = {"relaxed": 60, "whole": 12}
_CENTRAL_UP_TO = 200
"""Members. With more, the central model is unlikely to close a gap that prices left."""


def prove_infeasible(state: State) -> bool:
    """Whether prices show that every plan breaks a limit. This ends the negotiation.

    With no costs and a penalty of 1, the lower bound is one on the energy beyond the limits.
    """
    state.aim = Aim(limits_only=True)
    state.penalty = 1.0
    for choices, most_rounds in _MOST_ROUNDS.items():
        for _ in range(most_rounds):
            if time.time() > state.rules.deadline:
                return False
            offers = state.children.call(
                Quote(
                    **state.call(),
                    price=np.zeros_like(state.price),
                    choices=choices,
                    source=state.plan.name,
                )
            )
            if offers.cost.any():  # an agent that knows no aims has its costs in the bound
                return False
            if offers.bound.sum() > tolerances.LIMIT_KWH:
                return True
            if offers.excess_kwh.sum() <= tolerances.LIMIT_KWH:
                break
    return False


def open_gap_warning(gap: float, wanted: float, *, timed_out: bool, members: int) -> str:
    """What to try if a plan is not proved to be as good as was asked."""
    if timed_out:
        advice = "try a longer --time-limit"
    else:
        other = "--method central" if members <= _CENTRAL_UP_TO else "longer steps"
        advice = f"prices could prove no more, so try {other}, or accept a wider --gap"
    return (
        f"the plan is proved to be within {100 * gap:.3g}% of the optimum, not the "
        f"{100 * wanted:g}% asked for, though it may be nearer; {advice}"
    )


def refusal(broken: Iterable[str], *, proved: bool, timed_out: bool, hint: str) -> CommonwattError:
    """The error for a plan that breaks these limits. `hint` says what the user can try."""
    nearest = listing([f"{text}, in the plan nearest to the limits found" for text in broken])
    if proved:
        return InfeasibleError(nearest)
    what = "the time limit ran out" if timed_out else "the search gave up"
    return NoPlanFoundError(
        f"{what} before a plan within the group limits was found, though one may exist; "
        f"{hint}\n{nearest}"
    )
