"""Ever better schedules at one set of prices. Each costs more work, so the caller stops when one is good enough."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.market import tuning
from mcsim.market.closed import solve_closed
from mcsim.market.dispatch import iterate_and_route, physical_network
from mcsim.market.gap import expected_cost, last_resort_regret
from mcsim.market.loop import Loop
from mcsim.market.problem import Draft, Operation, Prices, Problem, Schedule
from mcsim.market.recovery.flat_out import FlatOut
from mcsim.market.recovery.lacks import Lacks, find_lacks
from mcsim.market.recovery.local_search import LocalSearch
from mcsim.market.recovery.positions import day_ahead_positions
from mcsim.market.recovery.rounding import round_commitment
from mcsim.market.recovery.shortages import cover_shortages
from mcsim.participants.engine import PlantEngine


def schedules(loop: Loop, prices: Prices, engine: PlantEngine, tolerance: float) -> Iterator[Schedule]:
    """`tolerance` is the EUR that are not worth searching for. The loop is used up."""
    problem, mix = loop.problem, loop.mix.on.copy()
    schedule = _traded(problem, prices, engine, *_served(loop, prices, engine, round_commitment(loop, engine)))
    yield schedule

    if problem.dispatched_closed or (problem.cells <= tuning.RESCUE_CELLS and _stranded(problem, prices, schedule)):
        yield _polished(problem, prices, schedule.on, mix, tolerance)
        return
    search, network = LocalSearch(problem, prices, engine), None
    for _ in range(tuning.SEARCH_PASSES):
        if not network or not np.array_equal(network.on, schedule.on):
            network = physical_network(problem, Draft.of(problem.fleet, schedule.on, schedule.physical))
        network, saved = search.improve(network, tolerance)
        if saved > 0:
            schedule = _traded(problem, prices, engine, network.on, network.operation())
            yield schedule
        if saved <= tolerance:
            return


def _served(loop: Loop, prices: Prices, engine: PlantEngine, on: Bools) -> tuple[Bools, Operation]:
    """A commitment with its physical shortages covered, and its dispatch."""
    problem = loop.problem
    if problem.dispatched_closed:
        physical = solve_closed(problem, on, prices=prices)[1]
    elif problem.grid.tied.any():
        physical = iterate_and_route(loop, on, tuning.TIED_DISPATCH).operation()
    else:  # without tied flows and added rules, shortages are found faster than by a dispatch
        first = FlatOut.near(problem, on, loop.draft())
        on, _ = cover_shortages(problem, prices, engine, on, first, FlatOut.lacks, FlatOut.with_more)
        return on, iterate_and_route(loop, on, tuning.WARM_DISPATCH).operation()
    lacks_of = partial(find_lacks, problem, problem.physical, weight=problem.probability)
    return cover_shortages(problem, prices, engine, on, physical, lacks_of, partial(_redispatched, problem, prices))


def _traded(problem: Problem, prices: Prices, engine: PlantEngine, on: Bools, physical: Operation) -> Schedule:
    """Add the day-ahead positions, and hours on where they cannot meet the forecast."""

    def lacks_of(schedule: Schedule) -> Lacks:
        return find_lacks(problem, problem.day_ahead, schedule.day_ahead, np.ones(1))

    def redo(schedule: Schedule, more: Bools) -> Schedule:
        physical = _redispatched(problem, prices, schedule.physical, more)
        return Schedule(more, day_ahead_positions(problem, prices, more, physical), physical)

    first = Schedule(on, day_ahead_positions(problem, prices, on, physical), physical)
    if not problem.clears_day_ahead:
        return first
    more, covered = cover_shortages(problem, prices, engine, on, first, lacks_of, redo)
    if more is on:
        return first
    # Hours that only the forecast needs can force dear surplus on the scenarios, which a cover does not foresee.
    served = (first.day_ahead.unserved - covered.day_ahead.unserved).sum()
    dearer = expected_cost(problem, more, covered.physical) - expected_cost(problem, on, physical)
    return covered if dearer < problem.price_cap * served else first


def _redispatched(problem: Problem, prices: Prices, near: Operation, on: Bools) -> Operation:
    """`near` is a good operation with a few less hours on; routing alone makes up the difference."""
    if problem.dispatched_closed:
        return solve_closed(problem, on, prices=prices)[1]
    return physical_network(problem, Draft.of(problem.fleet, on, near)).operation()


def _stranded(problem: Problem, prices: Prices, schedule: Schedule) -> bool:
    """Whether there is much unserved or surplus energy that the prices do not explain."""
    physical = schedule.physical
    regret = last_resort_regret(problem, prices.intraday, physical)
    return bool(problem.mean(regret).sum() > tuning.STRANDED * abs(expected_cost(problem, schedule.on, physical)))


def _polished(problem: Problem, prices: Prices, on: Bools, mix: Floats, tolerance: float) -> Schedule:
    """Choose again in a closed MILP, for as many plants as it can take, the least decided first."""
    free = np.zeros(len(on), np.bool_)
    doubt = np.abs(mix - on).sum(axis=1)
    free[np.argsort(-doubt, kind="stable")[: max(tuning.POLISH_BINARIES // on.shape[1], 1)]] = True
    on, _ = solve_closed(problem, on, free, prices, tolerance)
    _, physical = solve_closed(problem, on, prices=prices)  # a point that ends a search need not be dispatched well
    return Schedule(on, day_ahead_positions(problem, prices, on, physical), physical)
