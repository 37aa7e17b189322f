"""Vectors of linear expressions, so that a constraint reads like its equation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.milp.sparse import total_by

Term = tuple[Ints, Ints, Floats]
"""Entry `rows[k]` of the vector gains `factors[k]` times variable `columns[k]`."""
Operand = TypeVar("Operand", "Linear", Floats)


@dataclass(slots=True, eq=False)
class Linear:
    """`size` linear expressions, usually one a step.

    They add, subtract, scale, index and slice like an array of one dimension. A single entry, such
    as `level[-1]`, is a `Linear` of size 1, which combines with a vector of any size.
    """

    size: int
    terms: tuple[Term, ...] = ()
    constant: Floats | float = 0.0

    __array_ufunc__ = None  # makes numpy hand `array * linear` to the methods below

    @staticmethod
    def total(parts: Iterable[Linear | Floats], size: int) -> Linear:
        """The sum of vectors and arrays that all have `size` entries; zero if there is none."""
        result = Linear(size)
        for part in parts:
            result += part
        return result

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: int | slice | Sequence[int] | Ints | Bools) -> Linear:
        picked = np.atleast_1d(np.arange(self.size)[index])
        if picked.ndim > 1:
            raise IndexError("a Linear has only one dimension")
        terms = tuple(_picked(term, picked, self.size) for term in self.terms)
        if isinstance(self.constant, np.ndarray):
            return Linear(len(picked), terms, np.broadcast_to(self.constant, self.size)[picked])
        return Linear(len(picked), terms, self.constant)

    def __add__(self, other: Linear | Floats | float) -> Linear:
        if isinstance(other, Linear):
            if other.size != self.size:
                first, second = self._broadcast(other, "add")
                return first + second
            return Linear(self.size, self.terms + other.terms, self.constant + other.constant)
        if isinstance(other, np.ndarray) and other.size != self.size:
            vector, constants = self._broadcast(other, "add")
            return vector + constants
        return Linear(self.size, self.terms, self.constant + other)

    __radd__ = __add__

    def __mul__(self, factor: Floats | float) -> Linear:
        if not isinstance(factor, np.ndarray):
            terms = [(rows, columns, old * factor) for rows, columns, old in self.terms]
        elif factor.shape == (self.size,):
            terms = [(rows, columns, old * factor[rows]) for rows, columns, old in self.terms]
        else:
            vector, factors = self._broadcast(factor, "multiply")
            return vector * factors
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

    def _broadcast(self, other: Operand, verb: str) -> tuple[Linear, Operand]:
        """Both at one size, if one of them is a single entry."""
        if self.size != 1 and other.size != 1:
            raise ValueError(f"cannot {verb} vectors of {self.size} and {other.size} entries")
        size = other.size if self.size == 1 else self.size
        entries = other.ravel() if isinstance(other, np.ndarray) else other
        return self[np.arange(size) % self.size], entries[np.arange(size) % other.size]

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
        """What each expression comes to when the variables have these values."""
        total = np.zeros(self.size) + self.constant
        for rows, columns, factors in self.terms:
            total += total_by(rows, factors * solution[columns], self.size)
        return total

    def variables(self) -> Ints:
        """The columns of a vector from `Model.variables`, or of a slice of one."""
        [(_, columns, _)] = self.terms
        return columns


def _picked(term: Term, picked: Ints, size: int) -> Term:
    """The term of a vector whose entry k is entry `picked[k]` of this one. Entries may repeat."""
    rows, columns, factors = term
    per_row = np.bincount(rows, minlength=size)
    counts = per_row[picked]
    new_rows = np.arange(len(picked)).repeat(counts)
    old_starts = np.cumsum(per_row) - per_row
    new_starts = np.cumsum(counts) - counts
    within_row = np.arange(len(new_rows)) - new_starts[new_rows]
    taken = np.argsort(rows, kind="stable")[old_starts[picked[new_rows]] + within_row]
    return new_rows, columns[taken], factors[taken]
