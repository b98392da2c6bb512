"""Solves a slice's closed model, and reads the dispatch from it."""

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.errors import SolveError
from mcsim.market import tuning
from mcsim.market.closed_model import Closed, Columns, closed_model
from mcsim.market.problem import Problem
from mcsim.market.solution import Dispatch, Operation, Prices, net_of_counterflows
from mcsim.participants.commitment import obey_ramps
from mcsim.participants.storage import obey_levels
from mcsim.solvers.highs import Highs
from mcsim.solvers.interface import Options, Solution


def solve_closed(
    problem: Problem, on: Bools, free: Bools | None = None, prices: Prices | None = None, tolerance: float = 0.0
) -> Dispatch:
    """The best commitment that differs from `on` only where it is `free`, by plant or by plant and hour.

    Without `prices` the best is the cheapest. With them it is the one that the participants regret least, to within
    `tolerance` EUR; for a risk-neutral market with free bids, the two are the same.
    """
    free = np.zeros(len(on), np.bool_) if free is None else free
    closed = closed_model(problem, on, free, prices)
    matrices, start = closed.matrices, (closed.on[free].ravel(), 1.0 * on[free].ravel()) if free.any() else None
    # A limit on nodes, unlike one on time, leaves the result the same on every machine.
    solution = solved(Highs(matrices), Options(tolerance, nodes=tuning.POLISH_NODES, start=start))
    return dispatch_at(problem, closed, solution.values)


def solved(highs: Highs, options: Options = Options()) -> Solution:
    if not (solution := highs.solve(options)).found:
        raise SolveError(f"HiGHS found no schedule: the closed model is {solution.status.value}")
    return solution


def dispatch_at(problem: Problem, closed: Closed, point: Floats) -> Dispatch:
    values = np.append(np.clip(point, closed.matrices.low, closed.matrices.high), 0.0)  # ABSENT picks the 0
    chosen, awards = values[closed.on] > 0.5, values[closed.awards].sum(axis=0)
    output = (problem.fleet.minimum * chosen)[:, None] + values[closed.headroom]
    return Dispatch(
        chosen, _operation(problem.holding(chosen, awards), chosen, output, values, closed.physical), awards
    )


def _operation(problem: Problem, on: Bools, output: Floats, values: Floats, columns: Columns) -> Operation:
    turbine, pump, lakes = values[columns.turbine], values[columns.pump], problem.reservoirs
    # Downward reserve limits only the net output here, and that stays.
    lakes = lakes._replace(least_turbine=0 * lakes.least_turbine, most_pump=0 * lakes.most_pump + lakes.pump[:, None])
    least = (problem.fleet.minimum * on)[:, None]
    headroom = output - least
    obey_ramps(problem.fleet, on, headroom)  # the solver's tolerance must not reach the next slice
    return Operation(
        output=least + headroom,
        renewable_output=values[columns.renewable_output],
        turbine=turbine,
        pump=pump,
        level=obey_levels(lakes, problem.physical.ends, turbine, pump),
        flow=net_of_counterflows(problem.grid, values[columns.flow]),
        unserved=values[columns.unserved],
        surplus=values[columns.surplus],
    )
