"""Of the prices that are equally right, the least extreme.

Where nobody answers a price, as in an hour without load, the loop leaves it wherever its last long step ended. Such
prices move towards 0 as far as the sum of all regrets stays the same.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.market import tuning
from mcsim.market.gap import best_alone, expected_cost, regrets
from mcsim.market.loop import Loop
from mcsim.market.solution import Prices, Schedule
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.fleet import full_load_costs

PROBE = 0.99  # a price that cannot shrink to this share is taken to be unique
SECANT_STEPS = 8


def least_extreme(loop: Loop, prices: Prices, schedule: Schedule) -> Prices:
    """The same object if nothing moves."""
    problem = loop.problem
    price = np.hstack([prices.intraday, prices.day_ahead[:, None]])
    doubtful = _doubtful(loop, price, schedule)
    if (trials := min(tuning.CHEAP_WORK // problem.cells, tuning.MOST_PRICE_TRIALS)) < tuning.LEAST_PRICE_TRIALS:
        # A trial is dear, and among so many plants a price between the bids is hardly ever open.
        trials, doubtful = tuning.LEAST_PRICE_TRIALS, doubtful & (price < -problem.curtail_cost.max(initial=0))
    if not doubtful.any():
        return prices
    tolerance = tuning.SAME_REGRET * max(
        abs(expected_cost(problem, schedule.on, schedule.physical, schedule.awards)), 1
    )

    def quoted(price: Floats) -> Prices:
        intraday = np.ascontiguousarray(price[:, :-1])
        day_ahead = price[:, -1].copy() if problem.clears_day_ahead else problem.mean(intraday)
        return replace(prices, intraday=intraday, day_ahead=day_ahead.clip(problem.price_floor, problem.price_cap))

    def scaled(cells: Ints, share: float) -> Floats:
        trial = price.copy()
        trial.flat[cells] = (share * trial.flat[cells] + 0.0).clip(problem.price_floor, problem.price_cap)
        return trial

    def regret(cells: Ints, share: float) -> float:
        nonlocal trials
        trials, trial = trials - 1, quoted(scaled(cells, share))
        return regrets(problem, trial, best_alone(problem, trial, DynamicProgramme()), schedule).total

    moved, before = False, regret(np.empty(0, np.int64), 1.0)
    for cells in _groups(price.copy(), doubtful):
        if trials <= 0:
            break
        if not price.flat[cells].any() or abs(regret(cells, PROBE) - before) > tolerance:
            continue
        # The regret is convex and piecewise linear in the share, so secants from 0 end on the last kink.
        share, last = 0.0, None
        for _ in range(SECANT_STEPS):
            if (excess := regret(cells, share) - before) <= tolerance:
                price, moved = scaled(cells, share), True
                break
            if last and last[1] <= excess:
                break
            first_stride = min(tuning.SAME_PRICE * problem.typical_price / np.abs(price.flat[cells]).max(), 1e-3)
            stride = excess * (share - last[0]) / (last[1] - excess) if last else first_stride
            share, last = min(share + stride * (1 + 1e-6), 1.0), (share, excess)
    return quoted(price) if moved else prices


def _doubtful(loop: Loop, price: Floats, schedule: Schedule) -> Bools:
    """Prices below 0 or above every plant's cost that stand still, and that no bid or limit explains."""
    problem, sold, done = loop.problem, schedule.day_ahead, schedule.physical
    imbalance = np.hstack([loop.market.imbalance, loop.day_ahead.market.imbalance])
    still = np.abs(imbalance) <= tuning.STILL * problem.peak_loads[:, None, None]
    at_limit = np.hstack([done.unserved + done.surplus, sold.unserved + sold.surplus]) > tuning.LEAST_SHORTFALL
    dearest = full_load_costs(problem.fleet)[problem.fleet.span.any(axis=1)].max(axis=0, initial=0)
    doubtful = still & ~at_limit & ((price < 0) | (price > dearest + tuning.SAME_PRICE * problem.typical_price))
    doubtful &= ~np.isin(price, -problem.curtail_cost.astype(np.float32))
    doubtful[:, -1] &= problem.clears_day_ahead
    if problem.grid.region:  # their spreads must fit the shadow prices
        doubtful[problem.grid.region.zones] = False
    return doubtful


def _groups(price: Floats, doubtful: Bools) -> Iterator[Ints]:
    """Cells that may only be able to move together, and then ever fewer. The most extreme come first."""
    cells = np.flatnonzero(doubtful)
    cells = cells[np.argsort(-np.abs(price.flat[cells]), kind="stable")]
    value, hour, seen = price.flat[cells], cells % price.shape[2], set()
    for keys in ([value > 0], [value > 0, hour], [value], [value, hour]):
        _, first, group = np.unique(np.array(keys), axis=1, return_index=True, return_inverse=True)
        for number in np.argsort(first):
            if (members := cells[group.ravel() == number]).tobytes() not in seen:
                seen.add(members.tobytes())
                yield members
