"""The builder in which devices declare their variables, constraints and costs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.milp.linear import Linear, Term
from commonwatt.milp.problem import Problem
from commonwatt.milp.sparse import Sparse

Bound = Floats | float
Explanation = Callable[[int, float], str]
"""Says in a user's words that a limit is missed at a step, and by how much."""


@dataclass(frozen=True)
class Shortfall:
    """How far one limit gives way in an elastic model."""

    amounts: Linear
    explain: Explanation
    device: str | None


class Model:
    """Collects a MILP over one horizon.

    An `elastic` model lets the limits that come with an explanation give way. It is built only
    to tell a user why there is no plan.
    """

    def __init__(self, horizon: Horizon, elastic: bool = False) -> None:
        self.horizon = horizon
        self.elastic = elastic
        self.shortfalls: list[Shortfall] = []
        self.discomfort: list[Linear] = []
        """Amounts that the member being built keeps as low as it can, whatever that costs."""
        self.concessions: list[Linear] = []
        """For each member with rooms, the discomfort beyond its least. It is held at zero."""
        self.device: str | None = None
        self.width = self.height = 0
        self._bounds: list[tuple[int, Bound, Bound, bool]] = []
        self._rows: list[Linear] = []
        self._ranges: list[tuple[int, Bound, Bound]] = []
        self._costs: list[Term] = []
        self._exclusive: list[Ints] = [np.zeros((2, 0), int)]

    def variables(
        self,
        lower: Bound = 0.0,
        upper: Bound = np.inf,
        *,
        size: int | None = None,
        integer: bool = False,
    ) -> Linear:
        """New variables, one a step unless `size` says otherwise."""
        size = self.horizon.steps if size is None else size
        rows = np.arange(size)
        self._bounds.append((size, lower, upper, integer))
        self.width += size
        return Linear(size, ((rows, rows + (self.width - size), np.ones(size)),))

    @contextmanager
    def over(self, horizon: Horizon) -> Iterator[None]:
        """Inside this block, what is built has the steps of another horizon."""
        own = self.horizon
        self.horizon = horizon
        try:
            yield
        finally:
            self.horizon = own

    def binaries(self, size: int | None = None) -> Linear:
        """New variables that are 0 or 1, one a step unless `size` says otherwise."""
        return self.variables(0.0, 1.0, size=size, integer=True)

    def switched(self, amount: Linear, least: float, most: float) -> Linear:
        """Binaries that say in which steps `amount` lies between these two; else it is zero."""
        on = self.binaries()
        self.require(amount - on * most, upper=0.0)
        self.require(amount - on * least, lower=0.0)
        return on

    def extremes(self, expression: Linear) -> tuple[Floats, Floats]:
        """The least and the most that the variables' bounds allow."""
        lower, upper, _ = _spread(self._bounds, 3)
        least, most = stack([expression]).extremes(lower, upper)
        return least + expression.constant, most + expression.constant

    def floored(self, floor: Floats, upper: Bound, explain: Explanation) -> Linear:
        """New variables, one a step, whose floor a user's input may make impossible."""
        if not self.elastic:
            return self.variables(floor, upper)
        variables = self.variables(-np.inf, upper)
        self.require(variables + self.shortfall(explain), lower=floor)
        return variables

    def shortfall(self, explain: Explanation, weight: float = 1.0) -> Linear:
        """How far a limit gives way in each step: zero, unless the model is elastic.

        Where several limits could give way, the one with the lowest weight is blamed.
        """
        if not self.elastic:
            return Linear(self.horizon.steps)
        amounts = self.variables()
        self.shortfalls.append(Shortfall(amounts, explain, self.device))
        late_is_cheaper = np.linspace(1.001, 1.0, amounts.size)  # blame the step that runs out
        self._costs += (amounts * (weight * late_is_cheaper)).terms
        return amounts

    def require(self, expression: Linear, lower: Bound = -np.inf, upper: Bound = np.inf) -> None:
        """Constrain each entry of the expression to lie between `lower` and `upper`."""
        self._rows.append(expression)
        self.height += expression.size
        shift = expression.constant
        self._ranges.append((expression.size, lower - shift, upper - shift))

    def exclusive(self, first: Linear, second: Linear) -> None:
        """Of these bounded, non-negative variables, only one of each pair may be positive."""
        self._exclusive.append(np.array([first.variables(), second.variables()]))

    def add_cost(self, expression: Linear) -> None:
        """Add the sum of these expressions to the running cost. Constants are left out."""
        if not self.elastic:
            self._costs += expression.terms

    def problem(self) -> Problem:
        """All that has been declared so far, as arrays for a solver."""
        lower, upper, integer = _spread(self._bounds, 3)
        row_lower, row_upper = _spread(self._ranges, 2)
        costs = Sparse.of(0, self._costs)
        cost = np.bincount(costs.columns, costs.values, self.width).astype(float)
        exclusive = np.concatenate(self._exclusive, axis=1)
        return Problem(
            cost=cost,
            lower=lower,
            upper=upper,
            integer=integer > 0,
            matrix=stack(self._rows),
            row_lower=row_lower,
            row_upper=row_upper,
            exclusive=exclusive,
            tempting=np.zeros(exclusive.shape[1], bool),
        )


def stack(expressions: Sequence[Linear]) -> Sparse:
    """The coefficients of these expressions, one below the other."""
    parts = []
    tops = []
    counts = []
    height = 0
    for expression in expressions:
        for term in expression.terms:
            rows, _, _ = term
            parts.append(term)
            tops.append(height)
            counts.append(len(rows))
        height += expression.size
    flat = Sparse.of(height, parts)
    rows = flat.rows + np.repeat(np.array(tops, int), counts)
    return Sparse(height, rows, flat.columns, flat.values)


def _spread(blocks: Sequence[tuple[int, *tuple[Bound, ...]]], fields: int) -> Floats:
    """Blocks of (size, number or array, ...) as one array a field."""
    table = np.empty((fields, sum(size for size, *_ in blocks)))
    first = 0
    for size, *values in blocks:
        for field, value in enumerate(values):
            table[field, first : first + size] = value
        first += size
    return table
