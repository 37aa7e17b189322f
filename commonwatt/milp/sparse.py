"""A sparse matrix as plain triplets.

A home's matrix has a few hundred entries. At that size scipy.sparse spends far longer checking
its arguments than computing, and importing it would double a worker's start-up.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix


@dataclass(frozen=True, slots=True)
class Sparse:
    """Entries may repeat, and then add up."""

    height: int
    rows: Ints
    columns: Ints
    values: Floats

    @staticmethod
    def of(height: int, parts: Sequence[tuple[Ints, Ints, Floats]]) -> Sparse:
        """A matrix from parts that each have their rows, columns and values."""
        if not parts:
            return Sparse(height, np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        rows, columns, values = (np.concatenate(part) for part in zip(*parts, strict=True))
        return Sparse(height, rows, columns, values)

    @staticmethod
    def picking(columns: Ints, values: Floats | float = 1.0) -> Sparse:
        """One row for each of `columns`, with a single entry there."""
        count = len(columns)
        return Sparse(count, np.arange(count), columns, np.zeros(count) + values)

    def triplets(self, down: int = 0) -> tuple[Ints, Ints, Floats]:
        """The rows, columns and values, with every entry moved `down` that many rows."""
        return self.rows + down, self.columns, self.values

    def __add__(self, other: Sparse) -> Sparse:
        return Sparse.of(self.height, [self.triplets(), other.triplets()])

    def above(self, other: Sparse) -> Sparse:
        """This matrix with the rows of the other below it."""
        height = self.height + other.height
        return Sparse.of(height, [self.triplets(), other.triplets(self.height)])

    def __matmul__(self, vector: Floats) -> Floats:
        return total_by(self.rows, self.values * vector[self.columns], self.height)

    def weighted_columns(self, weights: Floats, width: int) -> Floats:
        """`weights @ self`."""
        return total_by(self.columns, self.values * weights[self.rows], width)

    def scaled(self, row_factors: Floats) -> Sparse:
        """Each row multiplied by its factor."""
        return Sparse(self.height, self.rows, self.columns, self.values * row_factors[self.rows])

    def summed_into(self, targets: Ints, height: int) -> Sparse:
        """Row k is added to row `targets[k]`."""
        return Sparse(height, targets[self.rows], self.columns, self.values)

    def take(self, rows: Bools, renumbered: Ints | None = None) -> Sparse:
        """Only these rows; column j becomes `renumbered[j]`, if that is given."""
        kept = rows[self.rows]
        columns = self.columns[kept] if renumbered is None else renumbered[self.columns[kept]]
        place = np.cumsum(rows) - 1
        return Sparse(int(rows.sum()), place[self.rows[kept]], columns, self.values[kept])

    def extremes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the most of each row while the variables stay within their bounds."""
        used = self.values != 0
        rows = self.rows[used]
        columns = self.columns[used]
        values = self.values[used]
        ends = values * lower[columns], values * upper[columns]
        return (
            total_by(rows, np.minimum(*ends), self.height),
            total_by(rows, np.maximum(*ends), self.height),
        )

    def by_column(self, width: int) -> tuple[Ints, Ints, Floats]:
        """Compressed sparse columns: where each column starts, the rows, and the values."""
        height = max(self.height, 1)
        keys, which = np.unique(self.columns * height + self.rows, return_inverse=True)
        values = total_by(which, self.values, len(keys))
        keys = keys[values != 0]
        values = values[values != 0]
        return np.searchsorted(keys, np.arange(width + 1) * height), keys % height, values

    def to_scipy(self, width: int) -> csc_matrix[np.float64]:
        """The same matrix for the solvers that take SciPy's, with repeated entries added up."""
        from scipy.sparse import csc_matrix

        starts, rows, values = self.by_column(width)
        return csc_matrix((values, rows, starts), shape=(self.height, width))


def total_by(index: Ints, values: Floats, size: int) -> Floats:
    """Entry k is the sum of the values whose index is k."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)
