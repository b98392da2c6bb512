"""The cheapest dispatch of a commitment and its prices, by linear programming.

A first-order method crawls where prices must travel far: over a wide grid, or through a storage that is just large
enough. This takes longer than the loop usually does, but it does not stall.
"""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mcsim import memory
from mcsim.arrays import Bools, Floats, Ints
from mcsim.market import tuning
from mcsim.market.closed import dispatch_at, solved
from mcsim.market.closed_model import closed_model, scenario_weights
from mcsim.market.problem import Problem
from mcsim.market.solution import Dispatch, Operation
from mcsim.solvers.highs import Highs
from mcsim.solvers.interface import Options
from mcsim.solvers.model import Matrices

TRACE_MW = 1e-4

log = logging.getLogger(__name__)


def solves_exactly(problem: Problem) -> bool:
    """Whether the market's dispatch is the cheapest one, and each of its LPs is within reach."""
    if problem.grid.region and problem.grid.region.intuitive:
        return False
    if problem.separable:
        return problem.cells <= tuning.EXACT_CELLS * problem.shape[1]
    return problem.minimises_cost and problem.cells <= tuning.EXACT_CELLS


def fits_into_memory(problem: Problem) -> bool:
    """A run that is killed for its memory leaves less than one with a wider gap, so this only warns."""
    at_once = 1 / problem.shape[1] if problem.separable else 1
    ramps = problem.fleet.ramp_limited.sum() * problem.shape[1] * problem.shape[2]
    need = tuning.LP_BYTES * (problem.cells + ramps) * at_once
    if not memory.is_checked() or need <= (ceiling := memory.ceilings()[0]).size:
        return True
    log.warning(
        "the LP that would finish this linear market needs about %s, more than %s. So it is left at the proven gap",
        *(memory.gigabytes(need), ceiling),
    )
    return False


def exact_dispatch(problem: Problem, on: Bools) -> tuple[Dispatch, Floats]:
    """With its intraday prices: of those that are equally right, the nearest to 0."""
    if problem.dispatched_closed or not problem.separable:
        return _optimum(problem, on)
    parts, prices = zip(*(_optimum(problem.in_scenario(s), on) for s in range(problem.shape[1])), strict=True)
    physical = {
        name: np.hstack([getattr(part.physical, name) for part in parts]) for name, _ in parts[0].physical.items()
    }
    return Dispatch(on, Operation(**physical), problem.no_awards), np.hstack(prices)


def with_trader(matrices: Matrices, rows: Ints, prices: Floats) -> Matrices:
    """One who buys or sells a trace in each row at these prices decides only those duals that the others leave open."""
    trace, zero = np.full(rows.size, TRACE_MW), np.zeros(rows.size, np.bool_)
    entries = sparse.csr_array((np.ones(rows.size), (rows.ravel(), np.arange(rows.size))), (matrices.height, rows.size))
    added = {"cost": prices, "low": -trace, "high": trace, "integer": zero}
    columns: dict[str, Any] = {name: np.append(getattr(matrices, name), more) for name, more in added.items()}
    return replace(matrices, matrix=sparse.hstack([matrices.matrix, entries], format="csr"), **columns)


def _optimum(problem: Problem, on: Bools) -> tuple[Dispatch, Floats]:
    """The prices go on from the dispatch's basis, with the trader and without friction."""
    closed = closed_model(problem, on, fixed := np.zeros(len(on), np.bool_))
    balance, width = closed.physical.balance, closed.matrices.width
    traded, trader = with_trader(closed.matrices, balance, np.zeros(balance.shape)), width + np.arange(balance.size)
    highs = Highs(traded)
    highs.limit_columns(trader, 0 * traded.low[trader], 0 * traded.high[trader])
    dispatch = dispatch_at(problem, closed, solved(highs, Options()).values[:width])
    highs.limit_columns(trader, traded.low[trader], traded.high[trader])
    highs.change_costs(closed_model(problem, on, fixed, friction=0).matrices.cost)
    price = solved(highs, Options()).duals[balance] / scenario_weights(problem)[:, None]
    return dispatch, (price.round(9) + 0.0).clip(problem.price_floor, problem.price_cap).astype(np.float32)
