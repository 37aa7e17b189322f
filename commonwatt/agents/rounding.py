"""Rounding a mix of answers so that the community's total stays close to the mix's.

If every member took its cheapest plan at the final price, all would break a tie the same way
and pile into one step. Each therefore draws its choices with the odds that the mix gives them.
"""

import zlib
from collections.abc import Sequence

import numpy as np

from commonwatt import tolerances
from commonwatt.agents.formulation.subproblem import Subproblem
from commonwatt.agents.strategies.relaxed import Relaxed
from commonwatt.arrays import Floats, Ints

_NUDGE = 0.05
"""The weight of the odds against the money, as a share of what a choice typically costs."""


def uniform_draws(ids: Sequence[str], seed: int, owner: Ints) -> Floats:
    """A number in (0, 1) for each entry of `owner`, set by the member's id and the seed alone."""
    result = np.empty(len(owner))
    for member, name in enumerate(ids):
        own = owner == member
        generator = np.random.default_rng([zlib.crc32(name.encode()), seed])
        result[own] = generator.uniform(tolerances.WEIGHT, 1.0, own.sum())
    return result


def nudged(subproblem: Subproblem, relaxed: Relaxed, mix: Floats, draws: Floats) -> Floats:
    """A draw for a mix that was not made of whole answers, such as an ADMM iterate.

    Among equally cheap options, the one with the greatest log odds plus Gumbel noise wins,
    which picks each with its odds. `draws` has a uniform number for each integer variable.
    """
    whole = subproblem.problem.integer
    cost = relaxed.cost.copy()
    owner = subproblem.owner[whole]
    typical = np.bincount(owner, np.abs(cost[whole]))[owner] / np.bincount(owner)[owner]
    merit = np.log(np.maximum(mix[whole], tolerances.WHOLE)) - np.log(-np.log(draws))
    cost[whole] -= _NUDGE * typical * merit
    solution = relaxed.relaxation.solve(cost)
    return relaxed.solution if solution is None else solution


def rounded(subproblem: Subproblem, mix: Floats, drawn: Floats, cheapest: Floats) -> Floats:
    """For each member the first real plan among: the mix, the mix with the drawn choices, the
    drawn answer, and its cheapest plan."""
    problem = subproblem.problem
    plan = cheapest
    usable_draw = ~subproblem.fractional(drawn)
    grafted = subproblem.with_readings(np.where(problem.integer, drawn, mix))
    for candidate, allowed in ((drawn, usable_draw), (grafted, usable_draw), (mix, True)):
        broken = subproblem.owners_of(problem.fractional(candidate) | problem.violated(candidate))
        plan = np.where((allowed & ~broken)[subproblem.owner], candidate, plan)
    return np.where(problem.integer, np.rint(plan), plan)
