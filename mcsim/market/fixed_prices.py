"""Prices at a fixed commitment: the marginal costs of its cheapest dispatch, without starts and no-load costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.market.closed import solved
from mcsim.market.closed_model import closed_model, scenario_weights
from mcsim.market.coordinator import solve_slice
from mcsim.market.exact import with_trader
from mcsim.market.problem import Problem
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import Engines
from mcsim.solvers.highs import Highs

TARGET_GAP = 1e-3  # a finer one doubles the time for a continent, and hardly moves its prices


class FixedPrices(NamedTuple):
    energy: Floats  # (zone, scenario, hour)
    reserve: Floats  # (zone, product, hour)
    gap: float  # what all would regret at these prices, over the cost


def fixed_prices(problem: Problem, on: Bools, near: Floats, near_reserve: Floats) -> FixedPrices:
    """A small system's are the duals of one LP: of several, those nearest to the given energy and reserve prices.

    A large one's come from the loop.
    """
    problem = problem.neutral()
    intuitive = problem.grid.region and problem.grid.region.intuitive
    closed = problem.dispatched_closed and not intuitive
    energy, by_need, gap = _duals(problem, on, near, near_reserve) if closed else _looped(problem, on)
    no_reserve = np.empty((len(energy), 0, on.shape[1]))
    return FixedPrices(energy, problem.reserves.by_zone(by_need) if problem.reserves else no_reserve, gap)


def _duals(problem: Problem, on: Bools, near: Floats, near_reserve: Floats) -> tuple[Floats, Floats, float]:
    closed, reserves = closed_model(problem, on, np.zeros(len(on), np.bool_), friction=0), problem.reserves
    weight = scenario_weights(problem)[:, None]
    matrices = with_trader(closed.matrices, closed.physical.balance, weight * near)
    if reserves:
        matrices = with_trader(matrices, closed.needs, near_reserve[reserves.home, reserves.product])
    solution = solved(Highs(matrices))
    energy, by_need = solution.duals[closed.physical.balance] / weight, solution.duals[closed.needs]
    if reserves:
        means = np.array([reserves.block_means(need, price) for need, price in enumerate(by_need)])
        by_need = means.clip(0, reserves.shortfall_price[:, None])
    return energy.clip(problem.price_floor, problem.price_cap), by_need, 0.0


def _looped(problem: Problem, on: Bools) -> tuple[Floats, Floats, float]:
    always, engine = np.ones_like(on), DynamicProgramme()
    fleet = problem.fleet._replace(must_run=on, outage=~on, may_start=always, may_stop=always)
    outcome = solve_slice(replace(problem, fleet=fleet), Engines(engine, engine), TARGET_GAP, lambda *_: None)
    reserve = outcome.prices.reserve
    return outcome.prices.intraday.astype(np.float64), reserve.price if reserve else np.empty(0), outcome.gap
