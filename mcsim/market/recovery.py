"""From the loop's mix to a balanced schedule."""

import numpy as np

from mcsim.arrays import Bools
from mcsim.market import tuning
from mcsim.market.closed import solve_closed
from mcsim.market.dispatch import dispatch
from mcsim.market.loop import Loop
from mcsim.market.positions import day_ahead_positions
from mcsim.market.problem import Prices, Problem, Schedule
from mcsim.market.rounding import round_commitment
from mcsim.market.shortages import cover_shortages
from mcsim.participants.engine import PlantEngine


def recover(loop: Loop, prices: Prices, engine: PlantEngine) -> Schedule:
    """Round, dispatch, and commit more wherever load goes unserved. The loop is used up."""
    problem = loop.problem
    on = round_commitment(loop, engine)
    for rounds_left in range(tuning.COVER_ROUNDS, -1, -1):
        physical = dispatch(problem, on, prices, loop)
        more = on
        if rounds_left:
            more = cover_shortages(problem, prices, engine, on, physical.unserved, physical.flow, problem.probability)
        if np.array_equal(more, on):
            sold = day_ahead_positions(problem, prices, on, physical)
            if rounds_left and problem.clears_day_ahead:
                more = cover_shortages(problem, prices, engine, on, sold.unserved, sold.flow, np.ones(1))
            if np.array_equal(more, on):
                break
        on = more
    return Schedule(on, sold, physical)


def polish(problem: Problem, prices: Prices, on: Bools, free: Bools, tolerance: float) -> Schedule:
    """Choose the commitment of the `free` plants again, in a closed MILP."""
    on, _ = solve_closed(problem, on, free, prices, tolerance)
    _, physical = solve_closed(problem, on, prices=prices)  # a point that ends a search need not be dispatched well
    return Schedule(on, day_ahead_positions(problem, prices, on, physical), physical)
