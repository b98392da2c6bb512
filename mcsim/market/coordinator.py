"""Solve one slice: find prices, recover a schedule, prove its gap, and go on while that pays."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mcsim.arrays import Floats
from mcsim.errors import SolveError
from mcsim.market import tuning
from mcsim.market.convergence import reported_prices
from mcsim.market.exact import exact_dispatch, fits_into_memory, solves_exactly
from mcsim.market.extremes import least_extreme
from mcsim.market.gap import Bounds, Regrets, best_alone, expected_cost, last_resort_regret, regrets
from mcsim.market.intuitive import end_netting, with_bars
from mcsim.market.loop import Loop
from mcsim.market.problem import Problem
from mcsim.market.recovery.polish import in_windows
from mcsim.market.recovery.positions import with_positions
from mcsim.market.recovery.sequence import Recovery, schedules
from mcsim.market.region import element_loads
from mcsim.market.solution import Prices, Schedule, shortfall
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import Engines, PlantEngine

BALANCE_TOLERANCE = 1e-3  # MW

Report = Callable[[str, float, float | None], None]
"""Takes the present step, the share of the slice's work that is likely done, and the best gap proven so far."""

Step = tuple[float, float]
"""The residual after a round of pricing, or the proven gap of a schedule. Both are shares of cost, and one is NaN."""


@dataclass(frozen=True, eq=False)
class Outcome:
    schedule: Schedule
    prices: Prices
    regrets: Regrets
    cost: float
    steps: tuple[Step, ...] = ()  # of the solve that found it

    @property
    def gap(self) -> float:
        return max(self.regrets.total, 0.0) / max(abs(self.cost), 1.0)


def solve_slice(problem: Problem, engines: Engines, target_gap: float, report: Report) -> Outcome:
    loop = Loop(problem)
    if problem.linear:
        target_gap = min(target_gap, tuning.LINEAR_GAP)
    best = _iterate(loop, engines, target_gap, report)
    unfinished = problem.linear and solves_exactly(problem) and _worth_finishing(problem, best, target_gap)
    if unfinished and fits_into_memory(problem):
        report("simplex", (1 + tuning.PRICING_SHARE) / 2, best.gap)
        best = _finished(problem, engines.last, best)
    if (prices := least_extreme(loop, best.prices, best.schedule)) is not best.prices:
        calmer = _judged(loop.problem, prices, best_alone(loop.problem, prices, engines.last), best.schedule)
        if calmer.gap <= best.gap + 2 * tuning.SAME_REGRET:
            return replace(calmer, steps=best.steps)
    return best


def _iterate(loop: Loop, engines: Engines, target_gap: float, report: Report) -> Outcome:
    problem, engine = loop.problem, engines.usual
    loop.commit(engine.offer(problem.fleet, loop.quote()), tuning.POOL_SIZE)
    best: Outcome | None = None
    steps: list[Step] = []
    # The search in windows has its own limit, and gets it once. A linear system gets the simplex method instead.
    budgeted = problem.dispatched_closed and (in_windows(problem) or problem.linear)
    for attempt in range(tuning.MOST_ATTEMPTS):
        earlier_gap = best.gap if best else None
        search = partial(_find_prices, loop, engine, target_gap * tuning.PRICE_SHARE_OF_GAP ** (attempt + 1), report)
        steps += search(earlier_gap, tuning.LEAST_ITERATIONS)
        for _ in range(tuning.INTUITIVE_ROUNDS):
            if not end_netting(loop):
                break
            steps += search(earlier_gap, tuning.INTUITIVE_ITERATIONS)
        if engines.last_rounds:
            report("last rounds", tuning.PRICING_SHARE, earlier_gap)
            loop.run(engines.last_rounds * tuning.SLOW_OFFER_EVERY, engines.last)
            loop.run_to_mean(tuning.MEAN_OVER)
        problem, prices = loop.problem, reported_prices(loop)
        bounds = best_alone(problem, prices, engines.last)
        report("rounding", tuning.PRICING_SHARE, earlier_gap)
        target_regret, last_regret = target_gap * abs(loop.running_cost()), np.inf
        spent = deepcopy(loop, {id(problem): problem})
        spent.pose(with_bars(problem, prices))
        recovery = Recovery(spent, prices, engine, tuning.TRACE_SHARE_OF_GAP * target_regret)
        judge = partial(_judged, problem, prices, bounds)
        for schedule in schedules(recovery, tuning.SEARCH_SHARE_OF_GAP * target_regret):
            outcome = judge(schedule)
            steps.append((np.nan, outcome.gap))
            if not best or outcome.regrets.total < best.regrets.total:  # a dearer schedule would dilute the gap
                best, origin = outcome, (recovery, judge)
            stalls = outcome.regrets.total > (1 - tuning.WORTHWHILE) * last_regret and not budgeted
            if best.gap <= target_gap or stalls:
                break
            last_regret = outcome.regrets.total
            report("improving", (1 + tuning.PRICING_SHARE) / 2, best.gap)
        assert best
        # Better prices can close no more of the gap than they are unsettled by.
        if best.gap <= target_gap or budgeted or loop.residual() < tuning.WORTHWHILE * best.regrets.total:
            break
    assert best
    if (served := _without_traces(best, *origin, target_gap)) is not best:
        steps.append((np.nan, served.gap))
    return replace(served, steps=tuple(steps))


def _without_traces(best: Outcome, recovery: Recovery, judge: Callable[[Schedule], Outcome], target: float) -> Outcome:
    """Serving them may not take the gap across its target."""
    if (schedule := recovery.without_traces(best.schedule)) is best.schedule:
        return best
    served, most = judge(schedule), target if best.gap <= target else best.gap + tuning.TRACE_SHARE_OF_GAP * target
    return served if served.gap <= most else best


def _worth_finishing(problem: Problem, outcome: Outcome, target_gap: float) -> bool:
    """Whether the LP is small, or the dispatch may be too far from the cheapest. Risk plays no part in that."""
    needless = last_resort_regret(problem, outcome.prices.intraday, outcome.schedule.physical) > tuning.LEAST_REGRET
    if problem.dispatched_closed or problem.cells <= tuning.RESCUE_CELLS or needless.any():
        return True
    if not problem.minimises_cost:
        neutral, prices = problem.neutral(), _neutral_prices(problem, outcome.prices.intraday)
        prices = replace(prices, shadow_id=outcome.prices.shadow_id, shadow_da=_mean_shadow(problem, outcome.prices))
        outcome = _judged(neutral, prices, best_alone(neutral, prices, DynamicProgramme()), outcome.schedule)
    return outcome.gap > target_gap


def _finished(problem: Problem, engine: PlantEngine, iterated: Outcome) -> Outcome:
    """The cheapest dispatch, at its own prices unless the loop's fit it better, as they may with risk or reserve."""
    dispatch, intraday = exact_dispatch(problem, iterated.schedule.on)
    earlier, exact = iterated.prices, _neutral_prices(problem, intraday)
    if not problem.minimises_cost:
        premium = earlier.day_ahead - problem.mean(earlier.intraday)
        day_ahead = (exact.day_ahead + premium).clip(problem.price_floor, problem.price_cap)
        exact = replace(earlier, day_ahead=day_ahead, intraday=intraday)
    outcomes = []
    for prices in [earlier] if problem.reserves or problem.grid.region else [exact, earlier]:
        schedule = with_positions(problem, prices, dispatch)
        outcomes.append(_judged(problem, prices, best_alone(problem, prices, engine), schedule))
        if outcomes[-1].gap <= iterated.gap + tuning.SAME_REGRET:
            break
    best = min(outcomes, key=lambda outcome: outcome.gap)
    return replace(best, steps=(*iterated.steps, (np.nan, best.gap)))


def _mean_shadow(problem: Problem, prices: Prices) -> Floats | None:
    return None if prices.shadow_id is None else np.tensordot(problem.probability, prices.shadow_id, 1)[None]


def _neutral_prices(problem: Problem, intraday: Floats) -> Prices:
    plants, storages = (np.tile(problem.probability, (len(x.zone), 1)) for x in (problem.fleet, problem.reservoirs))
    return Prices(problem.mean(intraday).clip(problem.price_floor, problem.price_cap), intraday, plants, storages)


def _find_prices(
    loop: Loop, engine: PlantEngine, tolerance: float, report: Report, proven: float | None, least: int
) -> list[Step]:
    """Iterate until the residual is within `tolerance` of the cost. A small system goes on to near-exact prices."""
    first, steps = loop.iterations, []
    if loop.reserves:
        tolerance = min(tolerance, tuning.MOST_RESERVE_RESIDUAL)
    cells, hours = loop.problem.cells, loop.problem.shape[2]
    cheap = min(
        tuning.CHEAP_WORK * min(hours, tuning.LEAST_HOURS) // (cells * tuning.LEAST_HOURS), tuning.MOST_CHEAP_ITERATIONS
    )
    while True:
        report("pricing", tuning.PRICING_SHARE * min((loop.iterations - first) / tuning.USUAL_ITERATIONS, 1), proven)
        # A small system's further iterations are cheap only if a slow engine is seldom asked.
        seldom = engine.slow and least <= loop.iterations - first < cheap
        if seldom:
            loop.ask(engine)
        loop.run(tuning.MEAN_OVER, None if seldom else engine)
        loop.run_to_mean(tuning.MEAN_OVER, None if seldom else engine)
        residual = loop.residual() / max(abs(loop.running_cost()), 1.0)
        if not np.isfinite(residual):
            raise SolveError(f"the prices diverged within {loop.iterations} iterations")
        steps.append((residual, np.nan))
        done = loop.iterations - first
        if done < cheap and residual > tuning.EXACT:
            continue
        if (residual <= tolerance and done >= least) or done >= tuning.MOST_ITERATIONS:
            return steps


def _judged(problem: Problem, prices: Prices, bounds: Bounds, schedule: Schedule) -> Outcome:
    for stage, operation in ((problem.day_ahead, schedule.day_ahead), (problem.physical, schedule.physical)):
        if not (worst := np.abs(shortfall(problem, stage, operation)).max()) <= BALANCE_TOLERANCE:
            raise SolveError(f"the schedule misses a balance by {worst:.6g} MW")
        if region := problem.grid.region:
            load = element_loads(region, problem.access(stage).netted, operation.flow[problem.grid.borders :].copy())
            if not (worst := (load - region.ram).max()) <= BALANCE_TOLERANCE:
                raise SolveError(f"the schedule passes an element's margin by {worst:.6g} MW")
    cost = expected_cost(problem, schedule.on, schedule.physical, schedule.awards)
    return Outcome(schedule, prices, regrets(problem, prices, bounds, schedule), cost)
