"""Compare ways to set the storages' levels at the slice ends, by the cost of the rolling run that follows.

Usage: python -m benchmarks.storage_plan RUN.toml [KEY=VALUE ...]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mcsim.arrays import Floats
from mcsim.case.model import Case
from mcsim.config import Settings, parse_overrides
from mcsim.errors import SolveError
from mcsim.farm.tasks import InProcess
from mcsim.market.loop import Loop
from mcsim.scenarios.outturns import build_scenarios
from mcsim.simulation.conductor import Conductor
from mcsim.simulation.inputs import read_inputs
from mcsim.simulation.ledger import Ledger
from mcsim.simulation.plan import Plan
from mcsim.simulation.progress import Tracker
from mcsim.simulation.seasons import coarse_problem, plan_levels
from mcsim.store.checkpoints import Checkpoints
from mcsim.store.folder import store_attributes
from mcsim.store.status import Progress


def against_prices(case: Case, settings: Settings) -> Floats:
    """Each storage's most profitable levels at the coarse model's prices, which it takes as fixed."""
    problem = coarse_problem(case, settings)
    loop, reservoirs, ends, hours = Loop(problem), problem.reservoirs, problem.physical.ends, len(case.time)
    loop.commit(np.ones(problem.fleet.span.shape, np.bool_))
    loop.run(400)
    loop.run_to_mean(50)
    one, levels = sparse.eye_array(hours), []
    for i, zone in enumerate(reservoirs.zone):
        price = loop.market.price[zone, 0]
        turbine, pump = reservoirs.turbine[i], reservoirs.pump[i]
        water = sparse.hstack([one, -reservoirs.efficiency[i] * one, one, one - sparse.eye_array(hours, k=-1)])
        shared = sparse.hstack([pump * one, turbine * one, 0 * one, 0 * one]), np.full(hours, pump * turbine)
        inflow = reservoirs.inflow[i] + ends.first[i] * (np.arange(hours) == 0)
        bounds = np.repeat([(0, turbine), (0, pump), (0, 0), (0, reservoirs.energy[i])], hours, 0)
        bounds[2 * hours : 3 * hours, 1] = reservoirs.inflow[i]  # the spill
        bounds[-1, 0] = ends.last[i, 0]
        best = linprog(np.concatenate([-price, price, np.zeros(2 * hours)]), *shared, water, inflow, bounds=bounds)
        if not best.success:
            raise SolveError(f"no plan for {case.storages.names[i]}: {best.message}")
        levels.append(best.x[3 * hours :])
    return np.column_stack([np.array(levels)[:, :-1], case.storages.last_level])


def rolling_cost(plan: Plan) -> float:
    with TemporaryDirectory() as name:
        folder = Path(name)
        ledger, unheard = Ledger(plan, folder, Checkpoints(folder)), Tracker(Progress(), lambda _: None)
        Conductor(plan, ledger, InProcess(), unheard).run()
        return store_attributes(folder)["expected_cost"]


def main(run_file: str, *overrides: str) -> None:
    settings, case = read_inputs(Path(run_file), {"solver.grain": "plant"} | parse_overrides(overrides))
    scenarios = build_scenarios(case, settings.scenarios)
    for levels in (plan_levels, against_prices):
        cost = rolling_cost(Plan(case, settings, scenarios, levels(case, settings)))
        print(f"{levels.__name__:<15} {cost / 1e6:,.2f} million EUR", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
