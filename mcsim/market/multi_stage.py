"""The multi-stage method, as a baseline: a linear run fixes the exchanges, and each zone is then priced alone."""

from dataclasses import replace

import numpy as np

from mcsim.arrays import Floats
from mcsim.market.coordinator import Outcome, Report, solve_slice
from mcsim.market.dispatch import dispatch, dispatch_forecast
from mcsim.market.problem import Grid, Problem, Stage
from mcsim.participants.engine import Engines
from mcsim.participants.fleet import flexible_fleet, full_load_costs


def solve_in_stages(problem: Problem, engines: Engines, target_gap: float, report: Report) -> Outcome:
    """The gap is that of the second stage, in which borders have no choice and so no regret."""
    report("exchanges", 0.0, None)
    flow_da, flow = _exchanges(_linear(problem))
    grid = problem.grid
    alone = replace(
        problem,
        grid=Grid(grid.source[:0], grid.sink[:0], grid.ntc[:0], grid.tied[:0]),
        day_ahead=_less(problem.day_ahead, problem.imports(flow_da)),
        physical=_less(problem.physical, problem.imports(flow)),
    )
    outcome = solve_slice(alone, engines, target_gap, report)
    done = outcome.schedule
    schedule = replace(
        done, day_ahead=replace(done.day_ahead, flow=flow_da), physical=replace(done.physical, flow=flow)
    )
    return replace(outcome, schedule=schedule)


def _linear(problem: Problem) -> Problem:
    """No risk and no reserve. Each plant gives any output from its must-run minimum up, at its full-load cost."""
    fleet = problem.fleet
    least = fleet.minimum * fleet.must_run
    cost = full_load_costs(fleet)
    forced = problem.by_zone(fleet.zone, least)[:, None]
    return replace(
        problem.neutral(),
        fleet=flexible_fleet(fleet.zone, fleet.minimum + fleet.span - least, cost, problem.shape[1]),
        day_ahead=_less(problem.day_ahead, forced),
        physical=_less(problem.physical, forced),
        reserves=None,
    )


def _exchanges(linear: Problem) -> tuple[Floats, Floats]:
    """Day-ahead and in each scenario."""
    on = np.ones(linear.fleet.span.shape, np.bool_)
    physical = dispatch(linear, on)
    return (physical if linear.certain else dispatch_forecast(linear, on, physical)).flow, physical.flow


def _less(stage: Stage, supply: Floats) -> Stage:
    return replace(stage, load=stage.load - supply)
