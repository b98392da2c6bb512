"""What an hour on, a MW of headroom, a start and a stop are worth to a plant at given prices.

With its risk weights and ramp prices held fixed, a plant's objective is linear in these four.
"""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, kernel, vector_kernel
from mcsim.participants.engine import Quote
from mcsim.participants.fleet import Fleet

ZERO = np.float32(0)


class Valuation(NamedTuple):
    """By hour, for one plant at a time."""

    on_cost: Floats  # EUR for being on at the minimum, day-ahead trade included
    room_value: Floats  # EUR for each MW of headroom that the schedule allows
    start_extra: Floats  # EUR on top of the start price
    stop_extra: Floats  # EUR if the pause begins in this hour
    scratch: Floats  # (5, hour), float32


@kernel
def new_valuation(hours: int) -> Valuation:
    return Valuation(
        np.empty(hours), np.empty(hours), np.empty(hours), np.empty(hours), np.empty((5, hours), np.float32)
    )


@vector_kernel
def hour_cost(no_load: float, minimum: float, span: float, marginal: float, price_da: float, price_id: float) -> float:
    """The cost of an hour on, without headroom. `price_id` is the plant's weighted mean of the intraday price."""
    return no_load + minimum * (marginal - price_da) - span * max(price_da - price_id, 0.0)


@vector_kernel
def value_plant(fleet: Fleet, quote: Quote, k: int, out: Valuation) -> None:
    """Fill `out` for plant `k`."""
    zone, price, ramp_price = fleet.zone[k], quote.price_id, quote.ramp_price
    _, scenarios, hours = price.shape
    out.scratch[:] = 0
    marginal, mean_price, gain = out.scratch[0], out.scratch[1], out.scratch[2]
    rise_price, fall_price = out.scratch[3], out.scratch[4]
    for t in range(hours):
        marginal[t] = fleet.marginal_cost[k, t]

    first_hour = 0.0  # what the output before the window takes from hour 0's range
    for s in range(scenarios):
        weight = np.float32(quote.weights[k, s])
        if fleet.ramp_limited[k]:
            for t in range(hours):
                mean_price[t] += weight * price[zone, s, t]
                margin = price[zone, s, t] - marginal[t] - ramp_price[k, s, t] + ramp_price[k, s, t + 1]
                gain[t] += weight * max(margin, ZERO)
            for t in range(hours):
                rise_price[t] += weight * max(ramp_price[k, s, t], ZERO)
                fall_price[t] -= weight * min(ramp_price[k, s, t], ZERO)
            margin = price[zone, s, 0] - marginal[0] + ramp_price[k, s, 1]
            lost = fleet.span[k, 0] - fleet.first_high[k, s] if margin > 0 else -fleet.first_low[k, s]
            first_hour += weight * margin * lost
        else:
            for t in range(hours):
                mean_price[t] += weight * price[zone, s, t]
                gain[t] += weight * max(price[zone, s, t] - marginal[t], ZERO)

    no_load = fleet.no_load_cost[k]
    for t in range(hours):
        cost = hour_cost(
            no_load, fleet.minimum[k, t], fleet.span[k, t], marginal[t], quote.price_da[zone, t], mean_price[t]
        )
        ramp_rent = fleet.rise[k, t] * rise_price[t] + fleet.fall[k, t] * fall_price[t]
        out.on_cost[t] = cost + quote.surcharge[k, t] - ramp_rent
        out.start_extra[t] = ramp_rent - fleet.start_room[k, t] * rise_price[t]
    for t in range(hours):
        out.room_value[t] = gain[t]
    for t in range(hours - 1):
        out.stop_extra[t + 1] = -fleet.stop_room[k, t] * fall_price[t + 1]
    out.on_cost[0] += first_hour
    out.stop_extra[0] = 0.0


@kernel
def hourly_costs(fleet: Fleet, quote: Quote) -> Floats:
    """Each plant's cost less revenue for an hour on in the middle of a run, by plant and hour."""
    plants, hours = fleet.span.shape
    costs, value = np.empty((plants, hours)), new_valuation(hours)
    for k in range(plants):
        value_plant(fleet, quote, k, value)
        for t in range(hours):
            costs[k, t] = value.on_cost[t] - fleet.span[k, t] * value.room_value[t]
    return costs
