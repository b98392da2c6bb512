"""The commitment step: each plant holds a convex mix of the schedules that it has offered."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.kernels import kernel, lean_kernel
from mcsim.kernels.lanes import blocks, fetch, single, total, where
from mcsim.participants.commitment import fill_room, fill_top, start_costs_of
from mcsim.participants.engine import Quote
from mcsim.participants.fleet import Fleet
from mcsim.participants.ladder import fill_worth, has_ladder
from mcsim.participants.valuation import fetch_plant, ladder_for, new_valuation, next_marked, value_ladder, value_plant


class Pool(NamedTuple):
    """Offered schedules, by plant and slot. A plant's first `used` slots are in use."""

    used: Ints
    weight: Floats
    unused_for: Ints  # rounds
    start_costs: Floats
    on: Bools  # (plant, slot, hour)
    room: Floats
    top: Floats  # the room with upward reserve; no hours if there is no reserve


class Mix(NamedTuple):
    """The weighted sum of each plant's schedules, by plant and hour, float32."""

    on: Floats
    least: Floats  # output
    span: Floats
    room: Floats  # most headroom
    rise: Floats  # most change of headroom into the hour
    fall: Floats
    kink: Floats  # also by kink: the room below it
    top: Floats
    reach: Floats  # also by product: the room within its cap
    held: Floats  # (plant, 2): what reserve has taken from the first hour's highest and the last hour's lowest headroom
    running: Bools  # by plant: whether it is on at all


def new_pool(fleet: Fleet, products: int, slots: int) -> Pool:
    plants, hours = fleet.span.shape
    by_slot, by_hour = (plants, slots), (plants, slots, hours)
    return Pool(
        used=np.zeros(plants, np.int64),
        weight=np.zeros(by_slot),
        unused_for=np.zeros(by_slot, np.int64),
        start_costs=np.zeros(by_slot),
        on=np.zeros(by_hour, np.bool_),
        room=np.zeros(by_hour, np.float32),
        top=np.zeros((*by_slot, hours if products else 0), np.float32),
    )


def new_mix(fleet: Fleet, products: int) -> Mix:
    plants, hours = fleet.span.shape
    shapes = [*[(hours,)] * 6, fleet.kink.shape[1:], (hours if products else 0,), (products, hours), (2,)]
    return Mix._make([*(np.zeros((plants, *shape), np.float32) for shape in shapes), np.zeros(plants, np.bool_)])


@kernel
def admit(fleet: Fleet, pool: Pool, mix: Mix, offers: Bools, asked: Bools, patience: int) -> None:
    """Drop stale schedules and add each asked plant's offer. In a full pool it takes the place of the lightest."""
    used, weight, unused_for, start_costs, on, room, top = pool
    for k in range(len(offers)):
        if not asked[k]:
            continue
        kept, known = 0, False
        for slot in range(used[k]):
            offered = _hours_apart(on[k, slot], offers[k]) == 0
            known |= offered
            idle = 0 if offered or weight[k, slot] > 0 else unused_for[k, slot] + 1
            if idle < patience:
                weight[k, kept], unused_for[k, kept], start_costs[k, kept] = weight[k, slot], idle, start_costs[k, slot]
                if kept < slot:
                    for h in blocks(0, offers.shape[1]):
                        on[k, kept, h], room[k, kept, h] = on[k, slot, h], room[k, slot, h]
                    for h in blocks(0, top.shape[2]):
                        top[k, kept, h] = top[k, slot, h]
                kept += 1
        used[k] = kept
        if known:
            continue
        if kept < weight.shape[1]:
            slot, used[k] = kept, kept + 1
            weight[k, slot] = 0.0 if kept else 1.0
        else:
            slot = int(np.argmin(weight[k]))
        for t in range(offers.shape[1]):
            on[k, slot, t] = offers[k, t]
        unused_for[k, slot], start_costs[k, slot] = 0, start_costs_of(fleet, k, offers[k])
        fill_room(fleet, k, offers[k], room[k, slot])
        if top.shape[2]:
            fill_top(fleet, k, offers[k], top[k, slot])
        if weight[k, slot] > 0:
            _blend(fleet, pool, mix, k)


@kernel
def step_mix(fleet: Fleet, quote: Quote, pool: Pool, mix: Mix, gain: Floats, price_step: Floats) -> float:
    """Move weight to each plant's cheapest schedule, and return what the mixes cost above the cheapest.

    `gain` is by zone and hour, and `price_step` by plant.
    """
    used, weight, _, start_costs, on, room, top = pool
    hours = on.shape[2]
    value, cost, regret = new_valuation(hours), np.empty(weight.shape[1]), 0.0
    on_cost, room_value, start_extra, stop_extra = value
    undecided, ladder, worth = used > 1, ladder_for(fleet, quote), np.empty(hours, np.float32)
    for k in range(len(used)):
        if not undecided[k]:
            continue
        following = next_marked(undecided, k)
        fetch_plant(fleet, quote, following)
        fetch(room[following, : used[following]])
        fetch(on[following, : used[following]])
        value_plant(fleet, quote, k, value)
        best, layered = 0, has_ladder(fleet, quote, k)
        if layered:
            value_ladder(fleet, quote, k, ladder, value)
        for slot in range(used[k]):
            spent = 0.0
            if layered:
                fill_worth(fleet, k, ladder, room[k, slot], (top if top.shape[2] else room)[k, slot], worth, True)
                for h in blocks(0, hours):
                    spent += where(on[k, slot, h], ladder.full[h] - worth[h], 0)
            for h in blocks(0, hours):
                spent += where(on[k, slot, h], on_cost[h], 0) - room[k, slot, h] * room_value[h]
            for h in blocks(0, hours - 1):
                switch = where(on[k, slot, h + 1], 1, 0) - where(on[k, slot, h], 1, 0)
                spent += max(switch, 0) * start_extra[h + 1] - min(switch, 0) * stop_extra[h + 1]
            cost[slot] = start_costs[k, slot] + total(spent)
            if cost[slot] < cost[best]:
                best = slot
        donors, zone = 0, fleet.zone[k]
        for slot in range(used[k]):
            donors += slot != best and weight[k, slot] > 0
        for slot in range(used[k]):
            if slot != best and weight[k, slot] > 0:
                distance = 0.0
                for h in blocks(0, hours):
                    distance += where(on[k, slot, h] != on[k, best, h], gain[zone, h], 0)
                saving = cost[slot] - cost[best]
                regret += weight[k, slot] * saving
                moved = min(weight[k, slot], saving / (price_step[k] * fleet.size[k] * total(distance) * donors))
                weight[k, slot] -= moved
                weight[k, best] += moved
        if donors:
            _blend(fleet, pool, mix, k)
    return regret


@lean_kernel
def _blend(fleet: Fleet, pool: Pool, mix: Mix, k: int) -> None:
    hours, hours_on = mix.on.shape[1], 0.0
    for h in blocks(0, hours):
        on = room = 0.0
        for slot in range(pool.used[k]):
            on += pool.weight[k, slot] * pool.on[k, slot, h]
            room += pool.weight[k, slot] * pool.room[k, slot, h]
        mix.on[k, h], mix.room[k, h] = on, room
        mix.least[k, h], mix.span[k, h] = on * fleet.minimum[k, h], on * fleet.span[k, h]
        hours_on += on
    mix.running[k] = total(hours_on) > 0
    if fleet.kinks[k] or (mix.top.shape[1] and fleet.holds[k]):
        _blend_parts(fleet, pool, mix, k)
    for h in blocks(0, hours - 1 if fleet.ramp_limited[k] else 0):
        both = 0.0
        for slot in range(pool.used[k]):
            both += where(pool.on[k, slot, h] & pool.on[k, slot, h + 1], pool.weight[k, slot], 0)
        mix.rise[k, h + 1] = both * fleet.rise[k, h + 1] + (mix.on[k, h + 1] - both) * fleet.start_room[k, h + 1]
        mix.fall[k, h + 1] = both * fleet.fall[k, h + 1] + (mix.on[k, h] - both) * fleet.stop_room[k, h]


@lean_kernel
def _blend_parts(fleet: Fleet, pool: Pool, mix: Mix, k: int) -> None:
    for j in range(fleet.kinks[k]):
        for h in blocks(0, mix.on.shape[1]):
            kink, below = max(single(fleet.kink[k, j, h]), 0), 0.0
            for slot in range(pool.used[k]):
                below += pool.weight[k, slot] * min(pool.room[k, slot, h], kink)
            mix.kink[k, j, h] = below
    for h in blocks(0, mix.top.shape[1]):
        top = 0.0
        for slot in range(pool.used[k]):
            top += pool.weight[k, slot] * pool.top[k, slot, h]
        mix.top[k, h] = top
        for q in range(mix.reach.shape[1]):
            reach = 0.0
            for slot in range(pool.used[k]):
                room = pool.top[k, slot, h] if q < fleet.standing.shape[1] else pool.room[k, slot, h]
                reach += pool.weight[k, slot] * min(room, fleet.caps[k, q])
            mix.reach[k, q, h] = reach


@lean_kernel
def _hours_apart(one: Bools, other: Bools) -> float:
    apart = 0.0
    for h in blocks(0, len(one)):
        apart += where(one[h] != other[h], 1, 0)
    return total(apart)
