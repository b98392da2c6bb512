"""A linear or mixed-integer minimisation, assembled from arrays of columns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mcsim.arrays import Bools, Floats, Ints

ABSENT = -1  # stands in an array of columns or rows where there is none

Factor = Floats | float
Terms = list[tuple[Factor, Ints]]  # a sum of factors times columns, all broadcast together


@dataclass(frozen=True)
class Matrices:
    cost: Floats
    low: Floats
    high: Floats
    integer: Bools
    matrix: sparse.csc_array
    row_low: Floats
    row_high: Floats


class Model:
    def __init__(self) -> None:
        self.width = 0
        self.height = 0
        self._column_limits = [np.empty((3, 0))]
        self._row_limits = [np.empty((2, 0))]
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._costs: list[tuple[Floats, Ints]] = []

    def columns(
        self, shape: int | tuple[int, ...], low: ArrayLike = 0.0, high: ArrayLike = np.inf, integer: bool = False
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
        for term in terms:
            factor, column = np.broadcast_arrays(*term)
            self._costs.append((factor[column != ABSENT], column[column != ABSENT]))

    def matrices(self) -> Matrices:
        low, high, integer = np.hstack(self._column_limits)
        row_low, row_high = np.hstack(self._row_limits)
        factor, row, column = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = sparse.csc_array((factor, (row, column)), shape=(self.height, self.width))
        cost = np.zeros(self.width)
        for factor, column in self._costs:
            np.add.at(cost, column, factor)
        return Matrices(cost, low, high, integer > 0, matrix, row_low, row_high)
