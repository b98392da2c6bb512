"""The cheapest balanced physical operation of a given commitment."""

from mcsim.arrays import Bools
from mcsim.market import tuning
from mcsim.market.balance import settle
from mcsim.market.closed import solve_closed
from mcsim.market.loop import Loop
from mcsim.market.problem import Operation, Prices, Problem


def dispatch(problem: Problem, on: Bools, prices: Prices | None = None, warm: Loop | None = None) -> Operation:
    """A small system is solved as one LP. A large one is iterated, going on from `warm` if given, and then routed."""
    if problem.cells <= tuning.LP_CELLS:
        return solve_closed(problem, on, prices=prices)[1]
    loop = warm or Loop(problem)
    loop.commit(on)
    loop.run(tuning.WARM_DISPATCH if warm else tuning.COLD_DISPATCH)
    loop.run_to_mean(tuning.MEAN_OVER)
    return settle(problem, problem.physical, problem.fleet, on, loop.draft())
