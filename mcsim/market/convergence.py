"""The prices that are reported: the loop's, with one price for zones whose border is not congested.

Iterated prices only approach each other. The last cents would count as regret on every unused MW of the border, and
readers would find no two zones with the same price.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mcsim.arrays import Floats, Ints
from mcsim.market import tuning
from mcsim.market.loop import Loop
from mcsim.market.problem import Prices, Problem
from mcsim.market.steps.borders import Flows, rent_and_room


def reported_prices(loop: Loop) -> Prices:
    problem, market, day_ahead = loop.problem, loop.market, loop.day_ahead
    intraday = np.clip(_converged(problem, market.price, market.depth, loop.flows), *market.limits)
    price_da: Floats = (
        problem.mean(intraday) + _converged(problem, day_ahead.premium, market.depth, day_ahead.flows)[:, 0]
    )
    if problem.grid.tied.any():
        shift = _shift_for_tied_borders(loop, price_da, intraday)
        if problem.clears_day_ahead:
            price_da = price_da + shift
        else:
            intraday = np.clip(intraday + shift[:, None], *market.limits)
            price_da = problem.mean(intraday)
    return Prices(
        np.clip(price_da, *market.limits), intraday, day_ahead.plants.weights.copy(), day_ahead.storages.weights.copy()
    )


def _shift_for_tied_borders(loop: Loop, price_da: Floats, intraday: Floats) -> Floats:
    """A tied border answers the day-ahead price alone. Zones that already share all their prices move together."""
    free = loop.day_ahead.flows
    alike = (intraday[free.source] == intraday[free.sink]).all(axis=1) & (price_da[free.source] == price_da[free.sink])
    joining = free._replace(ntc=alike.astype(np.float32), flow=np.zeros_like(free.flow))
    return _converged(loop.problem, price_da[:, None], loop.market.depth, loop.tied_flows, joining)[:, 0] - price_da


def _converged(problem: Problem, price: Floats, depth: Floats, *borders: Flows) -> Floats:
    """`price` (zone, scenario, hour), averaged over each group of zones that uncongested borders join."""
    cell = np.arange(price.size).reshape(price.shape)
    ends = np.hstack([_joined_cells(problem, price, cell, flows) for flows in borders])
    _, group = connected_components(sparse.coo_array((np.ones(ends.shape[1]), ends), (cell.size, cell.size)), False)
    weight = np.broadcast_to(depth[:, None, None].astype(np.float64), price.shape).ravel()
    mean = np.bincount(group, weight * price.ravel()) / np.bincount(group, weight)
    return mean[group].reshape(price.shape).astype(np.float32)


def _joined_cells(problem: Problem, price: Floats, cell: Ints, flows: Flows) -> Ints:
    rent, unused = rent_and_room(flows, price)
    close = np.abs(rent) < tuning.SAME_PRICE * problem.typical_price
    joined = (close & (unused > tuning.TRACE_OF_BORDER * flows.ntc[:, None])) | (unused > problem.peak_loads.sum())
    return np.array([cell[flows.source][joined], cell[flows.sink][joined]])
