"""Prices at a fixed commitment: the marginal costs of its cheapest dispatch, without starts and no-load costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.errors import SolveError
from mcsim.market.closed import LEAST_WEIGHT, closed_model
from mcsim.market.coordinator import solve_slice
from mcsim.market.problem import Problem
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import Engines
from mcsim.participants.fleet import risk_neutral
from mcsim.solvers.highs import Highs

TARGET_GAP = 1e-4


class FixedPrices(NamedTuple):
    energy: Floats  # (zone, scenario, hour)
    reserve: Floats  # (zone, product, hour)
    gap: float  # what all would regret at these prices, over the cost


def fixed_prices(problem: Problem, on: Bools) -> FixedPrices:
    """A small system's are the duals of one LP. A large one's come from the loop."""
    reservoirs = problem.reservoirs._replace(beta=np.zeros_like(problem.reservoirs.beta))
    problem = replace(problem, fleet=risk_neutral(problem.fleet), reservoirs=reservoirs, free_bids=True)
    intuitive = problem.grid.region and problem.grid.region.intuitive
    energy, by_need, gap = _duals(problem, on) if problem.dispatched_closed and not intuitive else _looped(problem, on)
    no_reserve = np.empty((len(energy), 0, on.shape[1]))
    return FixedPrices(energy, problem.reserves.by_zone(by_need) if problem.reserves else no_reserve, gap)


def _duals(problem: Problem, on: Bools) -> tuple[Floats, Floats, float]:
    closed = closed_model(problem, on, np.zeros(len(on), np.bool_), friction=0)
    if not (solution := Highs(closed.matrices).solve()).found:
        raise SolveError(f"HiGHS found no dispatch: the closed model is {solution.status.value}")
    energy = solution.duals[closed.physical.balance] / np.maximum(problem.probability, LEAST_WEIGHT)[:, None]
    by_need = solution.duals[closed.needs]
    if reserves := problem.reserves:
        by_need = np.array([reserves.block_means(need, price) for need, price in enumerate(by_need)])
    return energy.clip(problem.price_floor, problem.price_cap), by_need.clip(0), 0.0


def _looped(problem: Problem, on: Bools) -> tuple[Floats, Floats, float]:
    always, engine = np.ones_like(on), DynamicProgramme()
    fleet = problem.fleet._replace(must_run=on, outage=~on, may_start=always, may_stop=always)
    outcome = solve_slice(replace(problem, fleet=fleet), Engines(engine, engine), TARGET_GAP, lambda *_: None)
    reserve = outcome.prices.reserve
    return outcome.prices.intraday.astype(np.float64), reserve.price if reserve else np.empty(0), outcome.gap
