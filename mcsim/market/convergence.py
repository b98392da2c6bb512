"""The prices that are reported: the loop's, with one price for zones whose border is not congested.

Iterated prices only approach each other. The last cents would count as regret on every unused MW of the border, and
readers would find no two zones with the same price. For the same reason, a flow-based region's spreads are made
exactly those of its shadow prices.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mcsim.arrays import Floats, Ints
from mcsim.market import tuning
from mcsim.market.loop import Loop
from mcsim.market.problem import Problem
from mcsim.market.region import Region, by_pair, charges
from mcsim.market.solution import Prices, ReservePrices
from mcsim.market.steps.borders import Borders, Flows, rent_and_room


def reported_prices(loop: Loop) -> Prices:
    problem, day_ahead, tied = loop.problem, loop.day_ahead, loop.tied_flows
    intraday, shadow_id = _converged(loop, loop.flows, loop.market.price)
    price_da, shadow_da = _converged(loop, day_ahead.flows, day_ahead.premium, problem.mean(intraday)[:, None])
    shadow_da = shadow_da + np.tensordot(problem.probability, shadow_id, 1)
    if problem.grid.tied.any():  # a tied border answers the day-ahead price alone
        price_da, shadow = _converged(loop, tied, price_da, also=_sharing(day_ahead.flows.plain, price_da, intraday))
        if tied.region:
            shadow_da, shadow_id = shadow, np.zeros((problem.shape[1], *shadow.shape[1:]))
        if not problem.clears_day_ahead:
            intraday = _with_mean(problem, intraday, price_da)
            price_da = problem.mean(intraday)[:, None].clip(problem.price_floor, problem.price_cap)
    weights = day_ahead.plants.weights.copy(), day_ahead.storages.weights.copy()
    prices = Prices(price_da[:, 0], intraday, *weights, reserve=_reserve_prices(loop))
    return replace(prices, shadow_da=shadow_da, shadow_id=shadow_id) if problem.grid.region else prices


def _reserve_prices(loop: Loop) -> ReservePrices | None:
    """A block has one price, the mean of its hours'. How these differ becomes part of each holder's shift."""
    if not loop.reserves:
        return None
    reserves, shift = loop.reserves.reserves, loop.reserves.holdings.shift.astype(np.float64)
    price = loop.reserves.auction.price[:, 0] * (reserves.need > 0)
    for need, q in enumerate(reserves.product if shift.shape[1] else []):
        units = reserves.units_of(need)
        own = shift[units, q] + price[need]
        shift[units, q], price[need] = own - reserves.block_means(need, own), reserves.block_means(need, price[need])
    price = np.minimum(price, reserves.shortfall_price[:, None].astype(np.float32))
    ramps = loop.outputs.ramp_price.copy(), loop.outputs.ramp_priced.copy()
    problem, kept = loop.problem, loop.reservoirs.least_level[:, -1:]
    water, water_da = (
        np.dstack([releases.water_value, releases.water_value[..., -1] * (kept <= stage.ends.last)])
        for releases, stage in ((loop.releases, problem.physical), (loop.day_ahead.releases, problem.day_ahead))
    )
    return ReservePrices(price, shift.astype(np.float32), *ramps, water, water_da * (not problem.certain))


def _sharing(free: Flows, price_da: Floats, intraday: Floats) -> Flows:
    """Borders that join the zones which already share all their prices, so that these move together."""
    alike = [(price[free.source] == price[free.sink]).all(axis=1) for price in (intraday, price_da)]
    return free._replace(ntc=(alike[0] & alike[1]).astype(np.float32), flow=np.zeros_like(free.flow))


def _with_mean(problem: Problem, price: Floats, mean: Floats) -> Floats:
    """Each scenario moves by its distance from the limit ahead, so that none passes it."""
    shift = mean - problem.mean(price)[:, None]
    room = np.where(shift > 0, problem.price_cap - price, price - problem.price_floor)
    moved = price + shift * room / np.maximum(problem.mean(room)[:, None], 1e-9)
    return moved.clip(problem.price_floor, problem.price_cap)


def _converged(
    loop: Loop, borders: Borders, multiplier: Floats, base: Floats | float = 0.0, also: Flows | None = None
) -> tuple[Floats, Floats]:
    """The price that is `base` and a `multiplier` (zone, scenario, hour), and the multiplier's shadow prices."""
    problem, shadow = loop.problem, borders.shadow.copy()
    group = _groups(problem, multiplier, [borders.plain, *([also] if also else [])])
    depth = np.broadcast_to(loop.market.depth[:, None, None].astype(np.float64), group.shape)
    weight = np.bincount(group.ravel(), depth.ravel()).astype(np.float64)
    value = np.bincount(group.ravel(), (depth * multiplier).ravel()) / weight
    multiplier = value[group]
    if region := borders.region:
        inner = group[region.zones]
        spread = _explained(region, borders, value[inner], weight[inner])
        spread, share = _within_limits(problem, spread, np.broadcast_to(base, group.shape)[region.zones])
        shadow *= share[..., None]
        members, total = (np.bincount(inner.ravel(), each, len(value)) for each in (None, spread.ravel()))
        multiplier = np.where(members > 0, total / np.maximum(members, 1), value)[group]
        multiplier[region.zones] = spread
    return (base + multiplier.astype(np.float32)).clip(problem.price_floor, problem.price_cap), shadow


def _groups(problem: Problem, price: Floats, borders: list[Flows]) -> Ints:
    """A number for each zone, scenario and hour, which is the same where uncongested borders join zones."""
    cell = np.arange(price.size).reshape(price.shape)
    ends = np.hstack([_joined_cells(problem, price, cell, flows) for flows in borders])
    _, group = connected_components(sparse.coo_array((np.ones(ends.shape[1]), ends), (cell.size, cell.size)), False)
    return group.reshape(price.shape)


def _joined_cells(problem: Problem, price: Floats, cell: Ints, flows: Flows) -> Ints:
    rent, unused = rent_and_room(flows, price)
    close = np.abs(rent) < tuning.SAME_PRICE * problem.typical_price
    joined = (close & (unused > tuning.TRACE_OF_BORDER * flows.ntc[:, None])) | (unused > problem.peak_loads.sum())
    return np.array([cell[flows.source][joined], cell[flows.sink][joined]])


def _explained(region: Region, borders: Borders, price: Floats, weight: Floats) -> Floats:
    """Prices near the region's own, at which no exchange earns more than its charge.

    Where flows are netted, the charges there and back cancel, so each spread equals its charge.
    """
    toll = by_pair(region, charges(region, borders.access.netted, borders.shadow))
    used = (by_pair(region, borders.links.flow) > tuning.TRACE_OF_EXCHANGE) & ~borders.access.netted
    toll[used.swapaxes(0, 1)] = 0  # so that an exchange which is made never leads to a cheaper zone
    low = high = price
    for _ in range(len(price) - 1):
        low, high = (low[:, None] + toll).min(axis=0), (high[None] - toll).max(axis=1)
    middle = (low + high) / 2
    return middle + np.average(price - middle, axis=0, weights=weight)


def _within_limits(problem: Problem, multiplier: Floats, base: Floats) -> tuple[Floats, Floats]:
    """Clipping would change single spreads. So all move together, and shrink by a share if they span too much."""
    span, least = np.ptp(base + multiplier, axis=0), np.ptp(base, axis=0)
    excess = np.maximum(span - (problem.price_cap - problem.price_floor), 0)
    share = np.maximum(1 - excess / np.maximum(span - least, 1e-9), 0)
    price = base + share * multiplier
    shift = np.maximum(problem.price_floor - price.min(axis=0), 0) - np.maximum(
        price.max(axis=0) - problem.price_cap, 0
    )
    return share * multiplier + shift, share
