"""What each MW of a unit's range is worth, where its cost has kinks or it can hold reserve.

A MW has three uses. It can be *made* in every scenario, and so be sold as downward reserve. It can be left *free*, for
the scenarios in which it pays. Or it can be kept back as upward reserve. The first is best at the bottom of the range
and the last at the top, so the best use of the whole range is that of each MW by itself.
"""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.kernels import kernel, lean_kernel
from mcsim.kernels.lanes import Lanes, blocks, highest, single, where
from mcsim.participants.engine import Quote
from mcsim.participants.fleet import Fleet

FAR = 1e30  # MW


class Ladder(NamedTuple):
    """Work space for one unit, by hour, float32. Worths are in EUR/MW."""

    edge: Floats  # this and the next two by segment: the headroom at which it ends
    free: Floats
    made: Floats
    offer: Floats  # by product: its price, less what a MW of it takes from ramps and from day-ahead trade
    band: Floats  # by product: the best offer that is open to a MW of its speed
    floor: Floats  # least headroom, and most of it with upward reserve, that the hours beyond the window leave
    ceiling: Floats
    full: Floats  # EUR for the whole range above the floor


@kernel
def new_ladder(kinks: int, products: int, hours: int) -> Ladder:
    by_segment, by_product = np.zeros((3, kinks + 1, hours), np.float32), np.zeros((2, products, hours), np.float32)
    floor, ceiling, full = np.zeros(hours, np.float32), np.zeros(hours, np.float32), np.zeros(hours, np.float32)
    return Ladder(by_segment[0], by_segment[1], by_segment[2], by_product[0], by_product[1], floor, ceiling, full)


@lean_kernel
def has_ladder(fleet: Fleet, quote: Quote, k: int) -> bool:
    return fleet.kinks[k] > 0 or (quote.reserve_price.shape[1] > 0 and fleet.holds[k])


@lean_kernel
def fill_ladder(fleet: Fleet, quote: Quote, k: int, out: Ladder) -> None:
    """All but `band` and `full`, for plant `k`. The first hour's range is the widest of any scenario."""
    zone, price, ramp_price, ups = fleet.zone[k], quote.price_id, quote.ramp_price, fleet.standing.shape[1]
    _, scenarios, hours = price.shape
    for h in blocks(0, hours):
        marginal, premium = single(fleet.marginal_cost[k, h]), quote.price_da[zone, h]
        free = made = rise_price = fall_price = 0.0
        for s in range(scenarios):
            weight, margin = quote.weights[k, s], price[zone, s, h] - marginal
            premium -= weight * price[zone, s, h]
            if quote.ramp_priced[k, s]:
                into = ramp_price[k, s, h]
                margin += ramp_price[k, s, h + 1] - into
                rise_price, fall_price = rise_price + weight * max(into, 0), fall_price - weight * min(into, 0)
            free, made = free + weight * max(margin, 0), made + weight * margin
        out.free[0, h], out.made[0, h] = free, made
        for j in range(fleet.kinks[k]):
            more, free = single(fleet.kink_cost[k, j, h]), 0.0
            marginal, made = marginal + more, made - more
            for s in range(scenarios):
                margin = price[zone, s, h] - marginal
                if quote.ramp_priced[k, s]:
                    margin += ramp_price[k, s, h + 1] - ramp_price[k, s, h]
                free += quote.weights[k, s] * max(margin, 0)
            out.edge[j, h], out.free[j + 1, h], out.made[j + 1, h] = fleet.kink[k, j, h], free, made
        out.edge[fleet.kinks[k], h], out.floor[h], out.ceiling[h] = FAR, 0, FAR
        for q in range(quote.reserve_price.shape[1]):
            forgone = rise_price + max(premium, 0) if q < ups else fall_price - min(premium, 0)
            out.offer[q, h] = quote.reserve_price[zone, q, h] - forgone
            if quote.reserve_shift.shape[1]:
                out.offer[q, h] += quote.reserve_shift[k, q, h]
    out.ceiling[hours - 1] = fleet.stop_top[k, hours - 1]
    low, high = FAR, 0.0
    for s in range(scenarios):
        low, high = min(low, fleet.first_low[k, s]), max(high, fleet.first_high[k, s])
    out.floor[0], out.ceiling[0] = low, min(high, out.ceiling[0])


@lean_kernel
def fill_bands(ladder: Ladder, ups: int) -> None:
    """A MW that is fast enough for one product may serve any slower one."""
    products, hours = ladder.offer.shape
    for q in range(products - 1, -1, -1):
        slowest = q in (products - 1, ups - 1)
        for h in blocks(0, hours):
            ladder.band[q, h] = ladder.offer[q, h] if slowest else max(ladder.offer[q, h], ladder.band[q + 1, h])


@lean_kernel
def fill_worth(fleet: Fleet, k: int, ladder: Ladder, rooms: Floats, tops: Floats, worth: Floats, known: bool) -> None:
    """The best use of the range up to `rooms`, and for upward reserve up to `tops`.

    If `ladder.full` is `known`, it stands for all hours whose room is the whole span.
    """
    products, hours = ladder.offer.shape
    ups, segments = min(fleet.standing.shape[1], products), fleet.kinks[k] + 1
    for h in blocks(0, hours):
        if known and highest(where(rooms[h] < single(fleet.span[k, h]), 1, 0)) == 0:
            worth[h] = ladder.full[h]
            continue
        floor, ceiling = ladder.floor[h], ladder.ceiling[h]
        room, top = max(min(rooms[h], ceiling) - floor, 0), max(min(tops[h], ceiling) - floor, 0)
        earned = below = 0.0
        for j in range(segments + 1):  # the last lies beyond the room
            above: Lanes = min(max(ladder.edge[j, h] - floor, 0), room) if j < segments else top
            for d in range(ups if j < segments else products, products + 1):  # the last is too slow to go down
                high: Lanes = min(above, fleet.caps[k, d]) if d < products else above
                best: Lanes = ladder.free[j, h] if j < segments else 0.0
                if d < products:
                    best = max(best, ladder.made[j, h] + ladder.band[d, h])
                earned += best * max(high - below, 0)
                faster: Lanes = top
                for u in range(ups):
                    slower = top - fleet.caps[k, u]
                    earned += max(ladder.band[u, h] - best, 0) * max(min(high, faster) - max(below, slower), 0)
                    faster = slower
                below = max(below, high)
        worth[h] = earned


@lean_kernel
def floor_worth(fleet: Fleet, k: int, ladder: Ladder) -> float:
    """Of the headroom that the first hour must use."""
    worth = below = 0.0
    for j in range(fleet.kinks[k] + 1):
        above = min(max(ladder.edge[j, 0], 0.0), ladder.floor[0])
        worth, below = worth + ladder.made[j, 0] * (above - below), above
    return worth
