"""Better commitments for a small system, from its closed MILP.

A whole MILP of some thousand binaries takes HiGHS minutes. But the prices tell which few hours of which plants are in
doubt, and which plants would make up for a change. All else is fixed, and what is left takes a fraction of a second.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.market import tuning
from mcsim.market.closed import dispatch_at, solve_closed, solved
from mcsim.market.closed_model import closed_model
from mcsim.market.gap import quote_at
from mcsim.market.problem import Problem
from mcsim.market.solution import Dispatch, Prices
from mcsim.participants.dp import flip_regrets
from mcsim.participants.engine import Quote
from mcsim.participants.fleet import Fleet
from mcsim.solvers.highs import Highs
from mcsim.solvers.interface import Options, Solution
from mcsim.solvers.model import ABSENT

SAME = 1e-4  # of a share on, and MW


def polished(problem: Problem, prices: Prices, on: Bools, mix: Floats, tolerance: float) -> Iterator[Dispatch]:
    """`tolerance` is the EUR that are not worth searching for."""
    if not in_windows(problem):
        on = solve_closed(problem, on, np.ones(len(on), np.bool_), prices, tolerance).on
        yield solve_closed(problem, on, prices=prices)  # a point that ends a search need not be dispatched well
        return
    search = WindowSearch(problem, prices, on, mix)
    for number, (length, stride, binaries) in enumerate(tuning.POLISH_PASSES):
        for first in range(0, max(on.shape[1] - length, 0) + stride, stride):
            if number == 0 or search.work < tuning.POLISH_WORK:
                search.improve(slice(first, first + length), binaries)
        search.redispatch()
        yield dispatch_at(problem, search.closed, search.best.values)
        if search.work >= tuning.POLISH_WORK or (length >= on.shape[1] and binaries >= search.open.sum()):
            return


def in_windows(problem: Problem) -> bool:
    plants, hours = problem.fleet.span.shape
    return plants * hours > tuning.POLISH_BINARIES or plants > tuning.POLISH_PLANTS


class WindowSearch:
    def __init__(self, problem: Problem, prices: Prices, on: Bools, mix: Floats) -> None:
        fleet, quote = problem.fleet, quote_at(problem, prices)
        most = problem.typical_price * fleet.size * on.shape[1]
        regret = flip_regrets(fleet, quote, on, most) / most[:, None]
        self.certainty = np.where(np.abs(mix - on) > SAME, 0, regret)
        most_open = min(tuning.OPEN_BINARIES, tuning.OPEN_PER_HOUR * on.shape[1])
        self.open = _lowest(self.certainty, regret < 1 - SAME, most_open)
        self.distance = _from_the_margin(fleet, quote)
        self.closed = closed_model(problem, on, self.open, prices)
        self.work = 0.0  # unlike time, it is the same on every machine
        self._binaries = self.closed.on[self.open]
        self._lp = Highs(self.closed.matrices.relaxed())
        self.relaxation = solved(self._lp)
        self.best = self._dispatched(on[self.open])

    def redispatch(self) -> None:
        self.best = self._dispatched(self.best.values[self._binaries] > 0.5)

    def improve(self, hours: slice, binaries: int) -> None:
        closed, matrices = self.closed, self.closed.matrices
        point, inside = self.best.values, np.zeros(self.open.shape[1], np.bool_)
        inside[hours] = True
        disputed = np.append(np.abs(point - self.relaxation.values) > SAME, False)  # ABSENT picks the last
        free = _lowest(self.certainty, self.open & inside, binaries) | (disputed[closed.on] & inside)
        if not free.any():
            return
        runs = (np.append(point, 0)[closed.on] > 0.5) & inside
        others = np.broadcast_to((runs & ~free.any(axis=1, keepdims=True))[:, None], closed.headroom.shape)
        kept = others & ~_lowest(self.distance, others, tuning.WINDOW_OUTPUTS) & ~disputed[closed.headroom]
        fixed = _present(closed.on[~free], closed.headroom[kept | ~inside], closed.awards[..., ~inside])
        low, high = matrices.low.copy(), matrices.high.copy()
        low[fixed] = high[fixed] = point[fixed]
        options = Options(
            absolute_gap=tuning.WINDOW_GAP * abs(self.best.objective),
            nodes=tuning.WINDOW_NODES,
            start=(np.arange(len(point)), point),
            quick=True,
        )
        found = Highs(replace(matrices, low=low, high=high)).solve(options)
        self.work += found.iterations * (1 + matrices.width / tuning.WIDE_MODEL)
        if found.objective < self.best.objective:
            found.values[self._binaries] = found.values[self._binaries].round()
            self.best = found

    def _dispatched(self, on: Bools) -> Solution:
        self._lp.limit_columns(self._binaries, 1.0 * on, 1.0 * on)
        return solved(self._lp)


def _from_the_margin(fleet: Fleet, quote: Quote) -> Floats:
    """By plant, scenario and hour: how far the price would have to move before the plant changed its output."""
    ramp_price = quote.ramp_price * quote.ramp_priced[..., None]
    worth = quote.price_id[fleet.zone] + np.diff(ramp_price, axis=2)
    reserve = quote.reserve_price[fleet.zone, : fleet.standing.shape[1]].max(axis=1, initial=0)[:, None]
    costs = np.cumsum(np.concatenate([fleet.marginal_cost[:, None], fleet.kink_cost], axis=1), axis=1)
    margin = worth[:, None] - costs[:, :, None]
    return np.minimum(np.abs(margin), np.abs(margin - reserve[:, None])).min(axis=1)


def _lowest(values: Floats, among: Bools, count: int) -> Bools:
    chosen = np.zeros(among.size, np.bool_)
    chosen[np.flatnonzero(among)[np.argsort(values[among], kind="stable")[:count]]] = True
    return chosen.reshape(among.shape)


def _present(*parts: Ints) -> Ints:
    columns = np.concatenate([part.ravel() for part in parts])
    return columns[columns != ABSENT]
