"""A short branch and bound on a warm LP.

Most homes are settled within a few dozen nodes, which takes less time than a MILP solver needs
to get started. What is not settled by then is handed to that solver.
"""

import math
from dataclasses import dataclass

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats, Ints
from commonwatt.milp.problem import Problem
from commonwatt.milp.solvers.base import Outcome, Search, Solver

QUICK_NODES = 80
"""How many nodes to try before handing over."""


@dataclass(slots=True)
class _Node:
    bound: float
    lower: Floats
    upper: Floats


def branch(problem: Problem, solver: Solver, search: Search, most_nodes: int) -> Outcome:
    """Depth first. The bound is the least over all nodes closed or left open."""
    relaxation = solver.relaxation(problem)
    whole = np.flatnonzero(problem.integer)
    best = search.start
    closed = math.inf
    best_cost = math.inf if best is None else float(problem.cost @ best)
    nodes = [_Node(-math.inf, problem.lower, problem.upper)]
    while nodes and most_nodes and not (search.first_solution and best is not None):
        node = nodes.pop()
        if node.bound < best_cost - search.absolute_gap:
            most_nodes -= 1
            relaxation.set_bounds(node.lower, node.upper)
            if (solution := relaxation.solve(problem.cost)) is None:
                continue
            node.bound = float(problem.cost @ solution)
            if node.bound < best_cost - search.absolute_gap:
                if children := _split(problem, node, solution, whole):
                    nodes += children
                    continue
                best = solution
                best_cost = node.bound
        closed = min(closed, node.bound)
    return Outcome(best, min([closed, *(node.bound for node in nodes)]))


def _split(problem: Problem, node: _Node, solution: Floats, whole: Ints) -> list[_Node]:
    """Two nodes that exclude this solution, the likelier one last; none if it is a real plan."""
    values = solution[whole]
    if (fractional := np.abs(values - np.rint(values)) > tolerances.WHOLE).any():
        column = whole[fractional][values[fractional].argmax()]  # dives to a good plan soonest
        below = math.floor(solution[column])
        return [
            _Node(node.bound, node.lower, _with(node.upper, column, below)),
            _Node(node.bound, _with(node.lower, column, below + 1), node.upper),
        ]
    overlap = solution[problem.exclusive].min(axis=0)
    if overlap.max(initial=0.0) <= tolerances.WHOLE:
        return []
    pair = problem.exclusive[:, overlap.argmax()]
    larger_first = pair[np.argsort(-solution[pair])]
    return [_Node(node.bound, node.lower, _with(node.upper, column, 0)) for column in larger_first]


def _with(bounds: Floats, column: int, value: float) -> Floats:
    changed = bounds.copy()
    changed[column] = value
    return changed
