"""A linear or mixed-integer minimisation, assembled from arrays of columns."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mcsim.arrays import Bools, Floats, Ints

ABSENT = -1  # stands in an array of columns or rows where there is none

Factor = Floats | float
Terms = list[tuple[Factor, Ints]]  # a sum of factors times columns, all broadcast together


def times(factor: Factor, terms: Terms) -> Terms:
    return [(factor * own, columns) for own, columns in terms]


def summed(terms: Terms, width: int) -> Floats:
    """Each column's total factor."""
    total = np.zeros(width + 1)  # ABSENT picks the last
    for term in terms:
        factor, column = np.broadcast_arrays(*term)
        np.add.at(total, column, factor)
    return total[:-1]


@dataclass(frozen=True)
class Matrices:
    cost: Floats
    low: Floats
    high: Floats
    integer: Bools
    matrix: sparse.csr_array
    row_low: Floats
    row_high: Floats

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def height(self) -> int:
        return len(self.row_low)

    def relaxed(self) -> "Matrices":
        return replace(self, integer=np.zeros_like(self.integer))

    def part(self, rows: Ints, columns: Ints) -> "Matrices":
        by_column = self.cost[columns], self.low[columns], self.high[columns], self.integer[columns]
        return Matrices(*by_column, self.matrix[rows][:, columns], self.row_low[rows], self.row_high[rows])


_NONE = np.empty(0)
EMPTY = Matrices(_NONE, _NONE, _NONE, _NONE > 0, sparse.csr_array((0, 0)), _NONE, _NONE)


class Model:
    """It may go on from a finished `base`, whose rows then cannot be extended."""

    def __init__(self, base: Matrices = EMPTY) -> None:
        self.width, self.height = base.width, base.height
        self._base = base
        self._column_limits = [np.array([base.low, base.high, base.integer])]
        self._row_limits = [np.array([base.row_low, base.row_high])]
        self._entries: list[tuple[Floats, Ints, Ints]] = [(_NONE, _NONE.astype(np.int64), _NONE.astype(np.int64))]
        self._costs: Terms = [(base.cost, np.arange(base.width))]

    def columns(
        self, shape: int | tuple[int, ...], low: ArrayLike = 0.0, high: ArrayLike = np.inf, integer: ArrayLike = False
    ) -> Ints:
        """New variables, as an array of their numbers."""
        limits = np.array([np.broadcast_to(limit, shape).ravel() for limit in (low, high, integer)], np.float64)
        self._column_limits.append(limits)
        self.width += limits.shape[1]
        return np.arange(self.width - limits.shape[1], self.width).reshape(shape)

    def rows(self, terms: Terms, low: ArrayLike = -np.inf, high: ArrayLike = np.inf, where: ArrayLike = True) -> Ints:
        """One constraint for each element of the broadcast shape at which `where` holds."""
        shape = np.broadcast_shapes(np.shape(low), np.shape(high), *(np.shape(columns) for _, columns in terms))
        wanted = np.broadcast_to(where, shape)
        self._row_limits.append(np.array([np.broadcast_to(limit, shape)[wanted] for limit in (low, high)], np.float64))
        rows = np.where(wanted, self.height + np.cumsum(wanted).reshape(shape) - 1, ABSENT)
        self.height += int(wanted.sum())
        self.extend(rows, terms)
        return rows

    def extend(self, rows: Ints, terms: Terms) -> None:
        """Add terms to existing rows. Those that broadcast onto one row are summed."""
        for term in terms:
            factor, column, row = np.broadcast_arrays(*term, rows)
            present = (factor != 0) & (column != ABSENT) & (row != ABSENT)
            self._entries.append((factor[present].astype(np.float64), row[present], column[present]))

    def minimise(self, terms: Terms) -> None:
        """Add terms to the objective."""
        self._costs += terms

    def least(self, terms: Terms) -> float:
        """A floor, at most 0, under each scenario's sum of (scenario, hour) terms, from the columns' own limits.

        Columns that stand for money should have one: with free columns, Gurobi 14.0.0 can prove a wrong optimum.
        """
        low, high, _ = np.hstack([*self._column_limits, np.zeros((3, 1))])  # ABSENT picks the 0
        floors = (
            factor * np.where(np.greater_equal(factor, 0), low[columns], high[columns]) for factor, columns in terms
        )
        return sum(float(floor.sum(axis=-1).min(initial=0)) for floor in floors)

    def matrices(self) -> Matrices:
        low, high, integer = np.hstack(self._column_limits)
        row_low, row_high = np.hstack(self._row_limits)
        factor, row, column = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        old = self._base.matrix
        new = sparse.csr_array((factor, (row - self._base.height, column)), (self.height - old.shape[0], self.width))
        parts = (old.data, new.data), (old.indices, new.indices), (old.indptr[:-1], old.nnz + new.indptr)
        matrix = sparse.csr_array(tuple(map(np.concatenate, parts)), (self.height, self.width))
        return Matrices(summed(self._costs, self.width), low, high, integer > 0, matrix, row_low, row_high)
