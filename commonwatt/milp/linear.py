"""Vectors of linear expressions, so that a constraint reads like its equation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.milp.sparse import total_by

Term = tuple[Ints, Ints, Floats]
"""Entry `rows[k]` of the vector gains `factors[k]` times variable `columns[k]`."""


@dataclass(slots=True, eq=False)
class Linear:
    """`size` linear expressions, usually one a step. They add, subtract and scale like arrays."""

    size: int
    terms: tuple[Term, ...] = ()
    constant: Floats | float = 0.0

    __array_ufunc__ = None  # makes numpy hand `array * linear` to the methods below

    @staticmethod
    def total(parts: Iterable[Linear | Floats], size: int) -> Linear:
        result = Linear(size)
        for part in parts:
            result += part
        return result

    def __add__(self, other: Linear | Floats | float) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.size, self.terms, self.constant + other)
        if other.size != self.size:
            raise ValueError(f"cannot add {self.size} expressions to {other.size}")
        return Linear(self.size, self.terms + other.terms, self.constant + other.constant)

    __radd__ = __add__

    def __mul__(self, factor: Floats | float) -> Linear:
        if isinstance(factor, np.ndarray):
            terms = [(rows, columns, old * factor[rows]) for rows, columns, old in self.terms]
        else:
            terms = [(rows, columns, old * factor) for rows, columns, old in self.terms]
        return Linear(self.size, tuple(terms), self.constant * factor)

    __rmul__ = __mul__

    def __neg__(self) -> Linear:
        return self * -1.0

    def __sub__(self, other: Linear | Floats | float) -> Linear:
        return self + -other

    def __rsub__(self, other: Floats | float) -> Linear:
        return -self + other

    def __truediv__(self, divisor: Floats | float) -> Linear:
        return self * (1 / divisor)

    def previous(self, initial: float = 0.0) -> Linear:
        """Each entry's predecessor, with `initial` before the first."""
        terms = []
        for rows, columns, factors in self.terms:
            kept = rows < self.size - 1
            terms.append((rows[kept] + 1, columns[kept], factors[kept]))
        constant = np.empty(self.size)
        constant[0] = initial
        constant[1:] = (
            self.constant[:-1] if isinstance(self.constant, np.ndarray) else self.constant
        )
        return Linear(self.size, tuple(terms), constant)

    def sum(self) -> Linear:
        """All entries added into one."""
        terms = tuple((rows * 0, columns, factors) for rows, columns, factors in self.terms)
        if isinstance(self.constant, np.ndarray):
            return Linear(1, terms, float(self.constant.sum()))
        return Linear(1, terms, self.constant * self.size)

    def at(self, positions: Ints, size: int) -> Linear:
        """A vector of `size` entries in which entry k is added at `positions[k]`."""
        terms = tuple((positions[rows], columns, factors) for rows, columns, factors in self.terms)
        if isinstance(self.constant, float) and self.constant == 0:
            return Linear(size, terms)
        return Linear(size, terms, total_by(positions, self.constant + np.zeros(self.size), size))

    def value(self, solution: Floats) -> Floats:
        total = np.zeros(self.size) + self.constant
        for rows, columns, factors in self.terms:
            total += total_by(rows, factors * solution[columns], self.size)
        return total

    def variables(self) -> Ints:
        """The columns of a vector that came straight from `Model.variables`."""
        [(_, columns, _)] = self.terms
        return columns
