"""Ever better schedules at one set of prices. Each costs more work, so the caller stops when one is good enough."""

from collections.abc import Iterator

import numpy as np

from mcsim.arrays import Bools
from mcsim.market import tuning
from mcsim.market.closed import solve_closed
from mcsim.market.dispatch import iterated, physical_network
from mcsim.market.gap import expected_cost, last_resort_regret
from mcsim.market.loop import Loop
from mcsim.market.problem import Problem
from mcsim.market.recovery.awards import Awarder
from mcsim.market.recovery.flat_out import FlatOut
from mcsim.market.recovery.lacks import Lacks, find_lacks, reserve_lacks, trace_lacks
from mcsim.market.recovery.local_search import LocalSearch
from mcsim.market.recovery.polish import polished
from mcsim.market.recovery.positions import with_positions
from mcsim.market.recovery.rounding import round_commitment
from mcsim.market.recovery.shortages import cover, cover_shortages
from mcsim.market.solution import Dispatch, Draft, Prices, Schedule
from mcsim.participants.engine import PlantEngine


def schedules(recovery: "Recovery", tolerance: float) -> Iterator[Schedule]:
    """`tolerance` is the EUR that are not worth searching for. The loop is used up."""
    loop, problem, prices, engine = recovery.loop, recovery.problem, recovery.prices, recovery.engine
    mix = loop.mix.on.copy()
    loop.avoid_cycling()
    if loop.reserves and not problem.dispatched_closed:
        loop.reserves.ask_for(1 + tuning.RESERVE_MARGIN)
    schedule = recovery.traded(recovery.served(round_commitment(loop, engine)))
    yield schedule

    if problem.linear:
        return
    if problem.dispatched_closed or (problem.cells <= tuning.RESCUE_CELLS and _stranded(problem, prices, schedule)):
        yield from map(recovery.with_positions, polished(problem, prices, schedule.on, mix, tolerance))
        return
    if problem.fleet.kinks.any():  # routing would misjudge every change
        return
    search, network = LocalSearch(problem, prices, engine), None
    for _ in range(tuning.SEARCH_PASSES):
        if not network or not np.array_equal(network.on, schedule.on):
            left = problem.holding(schedule.on, schedule.awards)
            network = physical_network(left, Draft.of(left.fleet, schedule.on, schedule.physical))
            search.keep_reserve(schedule.awards)
        network, saved = search.improve(network, tolerance)
        if saved > 0:
            schedule = recovery.traded(Dispatch(network.on, network.operation(), schedule.awards))
            yield schedule
        if saved <= tolerance:
            return


class Recovery:
    """The steps from a commitment to a whole schedule. Reserve is awarded first, and energy is routed around it.

    Shedding half a MW is cheaper than a start, but no market does it while plants stand idle. So such a shortage is
    covered for up to `trace_worth` EUR.
    """

    def __init__(self, loop: Loop, prices: Prices, engine: PlantEngine, trace_worth: float) -> None:
        self.loop, self.problem, self.prices, self.engine = loop, loop.problem, prices, engine
        self.trace_worth = trace_worth
        self._awarder: Awarder | None = None

    def served(self, on: Bools) -> Dispatch:
        """The commitment with its physical shortages covered."""
        problem, terms = self.problem, (self.problem, self.prices, self.engine)
        if problem.dispatched_closed:
            first = solve_closed(problem, on, prices=self.prices)
        elif problem.grid.tied.any():
            first = self._routed(iterated(self.loop, on, tuning.TIED_DISPATCH))
        else:
            iterations = tuning.RESERVE_DISPATCH if problem.reserves else tuning.WARM_DISPATCH
            first = self._routed(iterated(self.loop, self._roughly_served(on), iterations))
            if not problem.reserves:  # here, traces cost no second round of day-ahead trade
                return cover_shortages(*terms, first.on, first, self._traces, self._redispatched)[1]
        return cover_shortages(*terms, first.on, first, self._lacks, self._redispatched)[1]

    def traded(self, dispatch: Dispatch) -> Schedule:
        """Add the day-ahead positions, and hours on where they cannot meet the forecast."""
        problem, first = self.problem, self.with_positions(dispatch)

        def lacks_of(schedule: Schedule) -> Lacks:
            left = problem.holding(schedule.on, schedule.awards)
            return find_lacks(left, problem.day_ahead, schedule.day_ahead, np.ones(1))

        if not problem.clears_day_ahead:
            return first
        more, covered = cover_shortages(problem, self.prices, self.engine, first.on, first, lacks_of, self._with_more)
        if more is first.on:
            return first
        # Hours that only the forecast needs can force dear surplus on the scenarios, which a cover does not foresee.
        served = (first.day_ahead.unserved - covered.day_ahead.unserved).sum()
        dearer = expected_cost(problem, more, covered.physical, covered.awards) - expected_cost(problem, *dispatch)
        return covered if dearer < problem.price_cap * served else first

    def without_traces(self, schedule: Schedule) -> Schedule:
        """Cover the tiny shortages that whole plants leave. The same object if none is covered."""
        problem, prices, worth = self.problem, self.prices, self.trace_worth

        def day_ahead(now: Schedule) -> Lacks:
            left = problem.holding(now.on, now.awards)
            return trace_lacks(left, problem.day_ahead, now.day_ahead, prices.day_ahead[:, None], worth)

        for lacks_of in (self._traces, day_ahead) if problem.clears_day_ahead else (self._traces,):
            _, schedule = cover_shortages(
                problem, prices, self.engine, schedule.on, schedule, lacks_of, self._with_more
            )
        return schedule

    def with_positions(self, dispatch: Dispatch) -> Schedule:
        return with_positions(self.problem, self.prices, dispatch)

    def _with_more(self, schedule: Schedule, on: Bools) -> Schedule:
        return self.with_positions(self._redispatched(Dispatch(schedule.on, schedule.physical, schedule.awards), on))

    def _roughly_served(self, on: Bools) -> Bools:
        """Without tied flows and added rules, shortages are found faster than by a dispatch."""
        problem, terms, awarder = self.problem, (self.problem, self.prices, self.engine), Awarder(self.loop)
        on, awards = cover_shortages(
            *terms,
            on,
            awarder.award(on),
            lambda awards: reserve_lacks(problem, awards),
            lambda _, on: awarder.award(on),
        )
        first = FlatOut.near(problem.holding(on, awards), on, self.loop.draft())
        on, covered = cover_shortages(*terms, on, first, FlatOut.lacks, FlatOut.with_more)
        return cover(*terms, on, covered.traces(self.prices.intraday, self.trace_worth))[0]

    def _lacks(self, dispatch: Dispatch) -> Lacks:
        problem = self.problem.holding(dispatch.on, dispatch.awards)
        energy = find_lacks(problem, problem.physical, dispatch.physical, problem.probability)
        return reserve_lacks(self.problem, dispatch.awards, energy)

    def _traces(self, now: Dispatch | Schedule) -> Lacks:
        left = self.problem.holding(now.on, now.awards)
        return trace_lacks(left, self.problem.physical, now.physical, self.prices.intraday, self.trace_worth)

    def _redispatched(self, near: Dispatch, on: Bools) -> Dispatch:
        """`near` is a good operation with a few less hours on; routing alone makes up the difference."""
        if self.problem.dispatched_closed:
            return solve_closed(self.problem, on, prices=self.prices)
        return self._routed(Draft.of(self.problem.fleet, on, near.physical))

    def _routed(self, draft: Draft) -> Dispatch:
        """The awards follow the loop's bids as they were at the first call."""
        self._awarder = self._awarder or Awarder(self.loop)
        awards = self._awarder.award(draft.on)
        left = self.problem.holding(draft.on, awards)
        return Dispatch(
            draft.on, physical_network(left, draft.above(self.problem.fleet, left.fleet)).operation(), awards
        )


def _stranded(problem: Problem, prices: Prices, schedule: Schedule) -> bool:
    """Whether there is much unserved or surplus energy that the prices do not explain."""
    regret = last_resort_regret(problem, prices.intraday, schedule.physical)
    cost = expected_cost(problem, schedule.on, schedule.physical, schedule.awards)
    return bool(problem.mean(regret).sum() > tuning.STRANDED * abs(cost))
