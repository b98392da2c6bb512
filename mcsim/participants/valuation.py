"""What an hour on, a MW of headroom, a start and a stop are worth to a plant at given prices.

With its risk weights and ramp prices held fixed, a plant's objective is linear in these four. With kinks or reserve,
headroom has no one value: an hour on then counts its whole range, and a ladder tells what a smaller one is worth.
"""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.kernels import kernel, lean_kernel
from mcsim.kernels.lanes import Lanes, blocks, fetch, single, total
from mcsim.participants.engine import Quote
from mcsim.participants.fleet import Fleet
from mcsim.participants.ladder import (
    Ladder,
    fill_bands,
    fill_ladder,
    fill_worth,
    floor_worth,
    has_ladder,
    new_ladder,
)


class Valuation(NamedTuple):
    """By hour, for one plant at a time."""

    on_cost: Floats  # EUR for being on at the minimum, day-ahead trade included
    room_value: Floats  # EUR for each MW of headroom that the schedule allows
    start_extra: Floats  # EUR on top of the start price
    stop_extra: Floats  # EUR if the pause begins in this hour; one more, for the hour after the last


@kernel
def new_valuation(hours: int) -> Valuation:
    return Valuation(np.empty(hours), np.empty(hours), np.empty(hours), np.zeros(hours + 1))


@lean_kernel
def hour_cost(no_load: float, minimum: Lanes, span: Lanes, marginal: Lanes, price_da: Lanes, price_id: Lanes) -> Lanes:
    """The cost of an hour on, without headroom. `price_id` is the plant's weighted mean of the intraday price."""
    return no_load + minimum * (marginal - price_da) - span * max(price_da - price_id, 0.0)


@lean_kernel
def next_marked(marked: Bools, k: int) -> int:
    """The next marked plant, or `k` if there is none."""
    for following in range(k + 1, len(marked)):
        if marked[following]:
            return following
    return k


@lean_kernel
def fetch_plant(fleet: Fleet, quote: Quote, k: int) -> None:
    """Begin to load what valuing plant `k` will read."""
    priced = False
    for s in range(len(quote.probability)):
        if quote.ramp_priced[k, s]:
            priced = True
            fetch(quote.ramp_price[k, s])
    fetch(fleet.marginal_cost[k])
    fetch(fleet.minimum[k])
    fetch(fleet.span[k])
    fetch(quote.surcharge[k])
    if fleet.no_load_cost.shape[1] > 1:
        fetch(fleet.no_load_cost[k])
    if priced:
        fetch(fleet.rise[k])
        fetch(fleet.fall[k])
        fetch(fleet.start_room[k])
        fetch(fleet.stop_room[k])


@lean_kernel
def value_plant(fleet: Fleet, quote: Quote, k: int, out: Valuation) -> None:
    """Fill `out` for plant `k`."""
    zone, price, ramp_price, priced = fleet.zone[k], quote.price_id, quote.ramp_price, False
    _, scenarios, hours = price.shape
    for s in range(scenarios):
        priced |= quote.ramp_priced[k, s]
    steady = fleet.no_load_cost.shape[1] == 1
    no_load = fleet.no_load_cost[k, 0] if steady else 0.0
    for h in blocks(0, hours):
        marginal = single(fleet.marginal_cost[k, h])
        mean_price = gain = rise_price = fall_price = next_fall_price = 0.0
        for s in range(scenarios):
            weight, margin = quote.weights[k, s], price[zone, s, h] - marginal
            mean_price += weight * price[zone, s, h]
            if quote.ramp_priced[k, s]:
                into, out_of = ramp_price[k, s, h], ramp_price[k, s, h + 1]
                margin += out_of - into
                rise_price += weight * max(into, 0)
                fall_price -= weight * min(into, 0)
                next_fall_price -= weight * min(out_of, 0)
            gain += weight * max(margin, 0)
        minimum, span = fleet.minimum[k, h], fleet.span[k, h]
        cost = hour_cost(no_load, minimum, span, marginal, quote.price_da[zone, h], mean_price)
        ramp_rent = fleet.rise[k, h] * rise_price + fleet.fall[k, h] * fall_price if priced else 0.0
        out.on_cost[h], out.room_value[h] = cost + quote.surcharge[k, h] - ramp_rent, gain
        out.start_extra[h] = ramp_rent - fleet.start_room[k, h] * rise_price if priced else 0.0
        out.stop_extra[h + 1] = -fleet.stop_room[k, h] * next_fall_price if priced else 0.0
    if not steady:
        for h in blocks(0, hours):
            out.on_cost[h] = out.on_cost[h] + fleet.no_load_cost[k, h]
    if fleet.ramp_limited[k] and not has_ladder(fleet, quote, k):
        out.on_cost[0] += _first_hour_loss(fleet, quote, k)


@kernel
def ladder_for(fleet: Fleet, quote: Quote) -> Ladder:
    return new_ladder(fleet.kink.shape[1], quote.reserve_price.shape[1], fleet.span.shape[1])


@lean_kernel
def value_ladder(fleet: Fleet, quote: Quote, k: int, ladder: Ladder, out: Valuation) -> float:
    """Complete the valuation of a plant that has a ladder. Return what it would earn if it were off throughout."""
    hours, products = len(ladder.full), quote.reserve_price.shape[1]
    fill_ladder(fleet, quote, k, ladder)
    fill_bands(ladder, fleet.standing.shape[1])
    for h in blocks(0, hours):
        ladder.full[h] = fleet.span[k, h]
    fill_worth(fleet, k, ladder, ladder.full, ladder.full, ladder.full, False)
    idle = 0.0
    for h in blocks(0, hours):
        cost, best = out.on_cost[h] - ladder.full[h], 0.0
        for j in range(fleet.kinks[k]):
            cost -= fleet.kink_cost[k, j, h] * min(fleet.kink[k, j, h], 0)
        for q in range(min(fleet.standing.shape[1], products) - 1, -1, -1):
            if fleet.standing[k, q] > 0:
                price = quote.reserve_price[fleet.zone[k], q, h]
                if quote.reserve_shift.shape[1]:
                    price += quote.reserve_shift[k, q, h]
                earned = max(price - best, 0) * min(fleet.minimum[k, h] + fleet.span[k, h], fleet.standing[k, q])
                cost, idle, best = cost + earned, idle + earned, max(best, price)
        out.on_cost[h], out.room_value[h] = cost, 0
    out.on_cost[0] -= floor_worth(fleet, k, ladder)
    return total(idle)


@lean_kernel
def _first_hour_loss(fleet: Fleet, quote: Quote, k: int) -> float:
    """What the output before the window takes from hour 0's range."""
    loss = 0.0
    for s in range(len(quote.probability)):
        margin = quote.price_id[fleet.zone[k], s, 0] - fleet.marginal_cost[k, 0]
        margin += quote.ramp_price[k, s, 1] if quote.ramp_priced[k, s] else 0.0
        lost = fleet.span[k, 0] - fleet.first_high[k, s] if margin > 0 else -fleet.first_low[k, s]
        loss += quote.weights[k, s] * margin * lost
    return loss


@kernel
def hourly_costs(fleet: Fleet, quote: Quote) -> Floats:
    """Each plant's cost less revenue for an hour on in the middle of a run, by plant and hour."""
    plants, hours = fleet.span.shape
    costs, value, ladder = np.empty((plants, hours)), new_valuation(hours), ladder_for(fleet, quote)
    for k in range(plants):
        value_plant(fleet, quote, k, value)
        if has_ladder(fleet, quote, k):
            value_ladder(fleet, quote, k, ladder, value)
        for t in range(hours):
            costs[k, t] = value.on_cost[t] - fleet.span[k, t] * value.room_value[t]
    return costs
