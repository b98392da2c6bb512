"""A better commitment for a small system, from a closed MILP."""

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.market import tuning
from mcsim.market.closed import solve_closed
from mcsim.market.problem import Dispatch, Prices, Problem


def polished(problem: Problem, prices: Prices, on: Bools, mix: Floats, tolerance: float) -> Dispatch:
    """Choose again for as many plants as the MILP can take, the least decided first."""
    free = np.zeros(len(on), np.bool_)
    doubt = np.abs(mix - on).sum(axis=1)
    free[np.argsort(-doubt, kind="stable")[: max(tuning.POLISH_BINARIES // on.shape[1], 1)]] = True
    on = solve_closed(problem, on, free, prices, tolerance).on
    return solve_closed(problem, on, prices=prices)  # a point that ends a search need not be dispatched well
