"""Solves a tree's MILP block by block.

Only a few rows, the links, tie the day-ahead scenarios together. With a price in place of each, the model falls apart
into small MILPs. At any prices their bounds add up to a bound on the whole, and their whole numbers, once fixed, leave
an LP whose solution keeps the links. This avoids even the whole model's relaxation, which can take minutes.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mcsim.arrays import Floats, Ints
from mcsim.errors import SolveError
from mcsim.solvers.backends import open_backend
from mcsim.solvers.interface import Options, Solution, Status
from mcsim.solvers.model import Matrices, Model, Terms
from mcsim.studies.portfolio.settings import Solving

CLOSE_EUR = 1e-3  # a solution this near its bound is optimal, whatever its size
# The shares of the allowed gap that blocks may leave at first and on a second try. The rest is for joining them.
LOOSE, TIGHT = 0.6, 0.25
WHOLE = 0.99  # the same for the whole model, which leaves room only for rounding


@dataclass(frozen=True, eq=False)
class Found:
    values: Floats  # by column
    whole: Floats  # those of the integer columns
    objective: float
    bound: float
    reached: bool  # whether the gap is as small as was asked

    def value(self, terms: Terms) -> Floats:
        values = np.append(self.values, 0)  # ABSENT picks the 0
        return sum((factor * values[columns] for factor, columns in terms), np.zeros(1))


class Links(NamedTuple):
    """Rows whose finite limits are 0."""

    curves: Ints
    risk: Ints


class Block(NamedTuple):
    rows: Ints
    columns: Ints


def relative_gap(objective: float, bound: float) -> float:
    """As a share of the objective, or of 1 EUR if that is more."""
    return abs(objective - bound) / max(abs(objective), 1)


def search(model: Model, links: Links, solving: Solving, start: Floats | None = None) -> Found:
    """`start` has a value for each integer column, with which the model is known to have a solution."""
    return _Search(model.matrices(), links, solving).run(start)


class _Search:
    def __init__(self, matrices: Matrices, links: Links, solving: Solving) -> None:
        self.matrices, self.links, self.solving = matrices, links, solving
        self.backend, self.deadline = open_backend(solving.backend), time.monotonic() + solving.time_limit
        self.best, self.bound = Solution(Status.LIMIT), _floor(matrices)

    def run(self, start: Floats | None) -> Found:
        for _ in self._steps(start):
            if self._reached() or not self._left():
                break
        if not self.best.found:
            limit = f"within solver.time_limit, {self.solving.time_limit:g} s; raise it, or use fewer scenarios"
            raise SolveError("the solver found no solution" if self._left() else f"no offers were found {limit}")
        values = self.best.values
        return Found(values, values[self.matrices.integer].round(), self.best.objective, self.bound, self._reached())

    def _steps(self, start: Floats | None) -> Iterator[None]:
        """From cheap to dear. Each may raise the bound or better the solution."""
        matrices, root = self.matrices, None
        if not matrices.integer.any():
            self.best = self._relax()
            return
        if start is not None:
            self._fix(start)
            yield
        elif len(self.links.risk):
            root = self._relax()
            yield
        blocks = _blocks(matrices, np.concatenate(self.links))
        yield from self._rounds(blocks, root.duals if root else self._tail_prices())
        if self.solving.gap and len(self.links.risk):
            yield from self._rounds(blocks, self._tail_prices())
        if self.solving.gap and len(self.links.curves) and not root:
            yield from self._rounds(blocks, self._relax().duals)
        whole = self._milp(matrices, self.best.values, WHOLE, self._left())
        self.bound = max(self.bound, whole.bound)
        if whole.found:
            self._fix(whole.values[matrices.integer])

    def _tail_prices(self) -> Floats:
        """The best solution's weights on its worst leaves. Curves cost little to keep, so their price is 0."""
        prices = np.zeros(self.matrices.height)
        if len(self.links.risk):
            if not self.best.found:
                return np.empty(0)
            prices[self.links.risk] = self.best.duals[self.links.risk]
        return prices

    def _rounds(self, blocks: list[Block], prices: Floats) -> Iterator[None]:
        """Solve all blocks, and then those with the widest gaps again."""
        if not len(prices):
            return
        matrices, links = self.matrices, np.concatenate(self.links)
        cost = matrices.cost - matrices.matrix[links].T @ prices[links]
        # Only rounding can make it pay to raise a column that has no upper limit.
        priced = replace(matrices, cost=np.where(np.isinf(matrices.high), np.maximum(cost, 0), cost))
        parts = [_part(priced, block) for block in blocks]
        fixed, bounds = matrices.low == matrices.high, np.array([_floor(part) for part in parts])
        constant, objectives = float(cost[fixed] @ matrices.low[fixed]), np.full(len(parts), np.inf)
        point = self.best.values.copy() if self.best.found else matrices.low.copy()

        def solve(number: int, share: float, seconds: float, start: Floats) -> bool:
            answer = self._milp(parts[number], start, share, seconds)
            bounds[number] = max(bounds[number], answer.bound)
            self.bound = max(self.bound, constant + float(bounds.sum()))
            if better := answer.objective < objectives[number] - CLOSE_EUR:
                objectives[number], point[blocks[number].columns] = answer.objective, answer.values
            return better

        for number in range(len(blocks)):
            solve(number, LOOSE, self._left() / (len(blocks) + 1 - number), np.empty(0))
        if not np.isfinite(objectives).all():
            yield
            return
        self._fix(point[matrices.integer])
        yield
        allowed = np.maximum(TIGHT * self.solving.gap * np.abs(objectives), CLOSE_EUR)
        for number in np.argsort(bounds - objectives, kind="stable").tolist():
            if self.best.found and objectives[number] - bounds[number] > allowed[number]:
                if solve(number, TIGHT, self._left() / 2, point[blocks[number].columns]):
                    self._fix(point[matrices.integer])
                yield

    def _milp(self, matrices: Matrices, start: Floats, share: float, seconds: float) -> Solution:
        integer = np.flatnonzero(matrices.integer)
        known = (integer, start[integer].round()) if len(start) else None
        gaps = share * CLOSE_EUR * matrices.width / self.matrices.width, share * self.solving.gap
        return self.backend(matrices).solve(Options(*gaps, seconds=seconds, start=known, quick=True))

    def _relax(self) -> Solution:
        root = self.backend(self.matrices.relaxed()).solve(Options(seconds=self._left(), interior=True))
        self.bound = max(self.bound, root.bound)
        return root

    def _fix(self, whole: Floats) -> None:
        """Keep the best solution with these whole numbers, if it is better. Time may be up, but this is quick."""
        matrices = self.matrices
        low, high = matrices.low.copy(), matrices.high.copy()
        low[matrices.integer] = high[matrices.integer] = whole.round()
        answer = self.backend(replace(matrices, low=low, high=high).relaxed()).solve()
        if answer.objective < self.best.objective:
            self.best = answer

    def _reached(self) -> bool:
        short = self.best.objective - self.bound
        return self.best.found and short <= max(self.solving.gap * max(abs(self.best.objective), 1), CLOSE_EUR)

    def _left(self) -> float:
        return max(self.deadline - time.monotonic(), 0)


def _floor(matrices: Matrices) -> float:
    """The bound that the columns' own limits give."""
    return float(matrices.cost @ np.where(matrices.cost < 0, matrices.high, matrices.low))


def _blocks(matrices: Matrices, links: Ints) -> list[Block]:
    """The parts that no row but the links joins; those without integer columns as one. A fixed column is in none."""
    own, free = np.setdiff1d(np.arange(matrices.height), links), np.flatnonzero(matrices.low < matrices.high)
    pattern = matrices.matrix[own][:, free]
    _, labels = connected_components(sparse.block_array([[None, pattern], [pattern.T, None]]), directed=False)
    labels = np.where(np.isin(labels, labels[len(own) :][matrices.integer[free]]), labels, -1)
    by_row, by_column = labels[: len(own)], labels[len(own) :]
    return [Block(own[by_row == label], free[by_column == label]) for label in np.unique(by_column)]


def _part(matrices: Matrices, block: Block) -> Matrices:
    part = matrices.part(*block)
    taken = matrices.matrix[block.rows] @ np.where(matrices.low == matrices.high, matrices.low, 0)
    return replace(part, row_low=part.row_low - taken, row_high=part.row_high - taken)
