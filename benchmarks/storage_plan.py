"""Compare ways to set the storages' levels at the slice ends, by the cost of the rolling run that follows.

Usage: python benchmarks/storage_plan.py RUN.toml [KEY=VALUE ...]
"""

import sys
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mcsim.arrays import Floats
from mcsim.case.model import Case
from mcsim.config import Settings, parse_overrides
from mcsim.market.coordinator import solve_slice
from mcsim.market.gap import expected_cost
from mcsim.market.loop import Loop
from mcsim.participants.assembly import build_engines
from mcsim.participants.engine import Tally
from mcsim.scenarios.outturns import build_scenarios
from mcsim.simulation.inputs import read_inputs
from mcsim.simulation.seasons import coarse_problem, plan_levels
from mcsim.simulation.slices import Window, cut, first_state, hand_on, pose


def against_prices(case: Case, settings: Settings, windows: list[Window]) -> list[Floats]:
    """Each storage's most profitable levels at the coarse model's prices, which it takes as fixed."""
    problem = coarse_problem(case, settings)
    loop, reservoirs, ends, hours = Loop(problem), problem.reservoirs, problem.physical.ends, len(case.time)
    loop.commit(np.ones(problem.fleet.span.shape, np.bool_))
    loop.run(400)
    loop.run_to_mean(50)
    one, levels = sparse.eye_array(hours), []
    for i, zone in enumerate(reservoirs.zone):
        price = loop.market.price[zone, 0]
        water = sparse.hstack([one, -reservoirs.efficiency[i] * one, one - sparse.eye_array(hours, k=-1)])
        inflow = reservoirs.inflow[i] + ends.first[i] * (np.arange(hours) == 0)
        bounds = np.repeat([(0, reservoirs.turbine[i]), (0, reservoirs.pump[i]), (0, reservoirs.energy[i])], hours, 0)
        bounds[-1, 0] = ends.last[i, 0]
        best = linprog(np.concatenate([-price, price, np.zeros(hours)]), water, inflow, bounds=bounds)
        levels.append(best.x[2 * hours :])
    return [np.array(levels)[:, window.optimised.stop - 1] for window in windows]


def rolling_cost(case: Case, settings: Settings, windows: list[Window], levels: list[Floats]) -> float:
    scenarios = build_scenarios(case, settings.scenarios)
    state, cost = first_state(case, scenarios), 0.0
    for window, level in zip(windows, levels, strict=True):
        problem = pose(case, scenarios, settings, window.optimised, state, level)
        schedule = solve_slice(
            problem, build_engines(case, settings, Tally()), settings.solver.gap, lambda *_: None
        ).schedule
        cost += expected_cost(problem, schedule.on, schedule.physical, window.length)
        if window is not windows[-1]:
            state = hand_on(case, window, state, schedule)
    return cost


def main(run_file: str, *overrides: str) -> None:
    settings, case = read_inputs(Path(run_file), parse_overrides(overrides))
    windows = cut(len(case.time), settings.slices)
    for plan in (plan_levels, against_prices):
        cost = rolling_cost(case, settings, windows, plan(case, settings, windows))
        print(f"{plan.__name__:<15} {cost / 1e6:,.2f} million EUR", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
