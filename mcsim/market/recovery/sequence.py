"""Ever better schedules at one set of prices. Each costs more work, so the caller stops when one is good enough."""

from collections.abc import Iterator

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.market import tuning
from mcsim.market.closed import solve_closed
from mcsim.market.dispatch import iterate_and_route, physical_network
from mcsim.market.gap import expected_cost, last_resort_regret
from mcsim.market.loop import Loop
from mcsim.market.problem import Draft, Operation, Prices, Problem, Schedule
from mcsim.market.recovery.local_search import LocalSearch
from mcsim.market.recovery.positions import day_ahead_positions
from mcsim.market.recovery.rounding import round_commitment
from mcsim.market.recovery.shortages import cover_shortages
from mcsim.participants.engine import PlantEngine


def schedules(loop: Loop, prices: Prices, engine: PlantEngine, tolerance: float) -> Iterator[Schedule]:
    """`tolerance` is the EUR that are not worth searching for. The loop is used up."""
    problem, mix = loop.problem, loop.mix.on.copy()
    on = round_commitment(loop, engine)
    schedule = _covered(loop, prices, engine, on)
    yield schedule

    if problem.dispatched_closed or (problem.cells <= tuning.RESCUE_CELLS and _stranded(problem, prices, schedule)):
        yield _polished(problem, prices, schedule.on, mix, tolerance)
        return
    search = LocalSearch(problem, prices, engine)
    for _ in range(tuning.SEARCH_PASSES):
        network, saved = search.improve(
            physical_network(problem, Draft.of(problem.fleet, schedule.on, schedule.physical))
        )
        if saved > 0:
            # Iterating again finds a little that routing misses, but it would unsettle tied flows by more.
            near = network.operation() if problem.grid.tied.any() else None
            schedule = _covered(loop, prices, engine, network.on, near)
            yield schedule
        if saved <= tolerance:
            return


def _covered(loop: Loop, prices: Prices, engine: PlantEngine, on: Bools, near: Operation | None = None) -> Schedule:
    """Dispatch a commitment, and add to it wherever load goes unserved in either market."""
    problem = loop.problem
    physical = _dispatched(loop, prices, on, near)
    # A small system's closed MILP takes back whatever is added in vain.
    pools = len(problem.reservoirs.zone) > 0 and not problem.dispatched_closed
    for pooled in [True] * (tuning.POOLED_COVER_ROUNDS * pools) + [False] * tuning.COVER_ROUNDS:
        more = cover_shortages(
            problem, prices, engine, on, physical.unserved, physical.flow, problem.probability, pooled
        )
        if np.array_equal(more, on):
            break
        on, physical = more, _dispatched(loop, prices, more, physical)
    sold = day_ahead_positions(problem, prices, on, physical)
    if problem.clears_day_ahead:
        more = cover_shortages(problem, prices, engine, on, sold.unserved, sold.flow, np.ones(1))
        if not np.array_equal(more, on):
            on, physical = more, _dispatched(loop, prices, more, physical)
            sold = day_ahead_positions(problem, prices, on, physical)
    return Schedule(on, sold, physical)


def _dispatched(loop: Loop, prices: Prices, on: Bools, near: Operation | None = None) -> Operation:
    """`near` is a good operation with the same or a few less hours on; routing alone makes up the difference."""
    problem = loop.problem
    if problem.dispatched_closed:
        return solve_closed(problem, on, prices=prices)[1]
    if near is None:
        return iterate_and_route(loop, on, tuning.WARM_DISPATCH).operation()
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
