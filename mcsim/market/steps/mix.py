"""The commitment step: each plant holds a convex mix of the schedules that it has offered."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints, kernel, vector_kernel
from mcsim.participants.commitment import fill_room, start_costs_of
from mcsim.participants.engine import Quote
from mcsim.participants.fleet import Fleet
from mcsim.participants.valuation import new_valuation, value_plant


class Pool(NamedTuple):
    """Offered schedules, by plant and slot. A plant's first `used` slots are in use."""

    used: Ints
    weight: Floats
    unused_for: Ints  # rounds
    start_costs: Floats
    on: Bools  # (plant, slot, hour)
    room: Floats


class Mix(NamedTuple):
    """The weighted sum of each plant's schedules, by plant and hour, float32."""

    on: Floats
    room: Floats  # most headroom
    rise: Floats  # most change of headroom into the hour
    fall: Floats
    running: Bools  # by plant: whether it is on at all


def new_pool(plants: int, hours: int, slots: int) -> Pool:
    by_slot, by_hour = (plants, slots), (plants, slots, hours)
    return Pool(
        used=np.zeros(plants, np.int64),
        weight=np.zeros(by_slot),
        unused_for=np.zeros(by_slot, np.int64),
        start_costs=np.zeros(by_slot),
        on=np.zeros(by_hour, np.bool_),
        room=np.zeros(by_hour, np.float32),
    )


def new_mix(plants: int, hours: int) -> Mix:
    on, room, rise, fall = (np.zeros((plants, hours), np.float32) for _ in range(4))
    return Mix(on, room, rise, fall, np.zeros(plants, np.bool_))


@kernel
def admit(fleet: Fleet, pool: Pool, mix: Mix, offers: Bools, patience: int) -> None:
    """Drop stale schedules and add each plant's offer. In a full pool it takes the place of the lightest."""
    used, weight, unused_for, start_costs, on, room = pool
    for k in range(len(offers)):
        kept, known = 0, False
        for slot in range(used[k]):
            offered = _hours_apart(on[k, slot], offers[k]) == 0
            known |= offered
            idle = 0 if offered or weight[k, slot] > 0 else unused_for[k, slot] + 1
            if idle < patience:
                weight[k, kept], unused_for[k, kept], start_costs[k, kept] = weight[k, slot], idle, start_costs[k, slot]
                if kept < slot:
                    for t in range(offers.shape[1]):
                        on[k, kept, t], room[k, kept, t] = on[k, slot, t], room[k, slot, t]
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
        if weight[k, slot] > 0:
            _blend(fleet, pool, mix, k)


@vector_kernel
def step_mix(fleet: Fleet, quote: Quote, pool: Pool, mix: Mix, gain: Floats, price_step: Floats) -> float:
    """Move weight to each plant's cheapest schedule, and return what the mixes cost above the cheapest.

    `gain` is by zone and hour, and `price_step` by plant.
    """
    used, weight, _, start_costs, on, room = pool
    hours = on.shape[2]
    value, cost, regret = new_valuation(hours), np.empty(weight.shape[1]), 0.0
    on_cost, room_value, start_extra, stop_extra, _ = value
    for k in range(len(used)):
        if used[k] < 2:
            continue
        value_plant(fleet, quote, k, value)
        best = 0
        for slot in range(used[k]):
            total = start_costs[k, slot]
            for t in range(hours):
                total += on[k, slot, t] * on_cost[t] - room[k, slot, t] * room_value[t]
            for t in range(hours - 1):
                switch = np.float64(on[k, slot, t + 1]) - np.float64(on[k, slot, t])
                total += max(switch, 0.0) * start_extra[t + 1] + max(-switch, 0.0) * stop_extra[t + 1]
            cost[slot] = total
            if total < cost[best]:
                best = slot
        donors, zone = 0, fleet.zone[k]
        for slot in range(used[k]):
            donors += slot != best and weight[k, slot] > 0
        for slot in range(used[k]):
            if slot != best and weight[k, slot] > 0:
                distance = np.float32(0)
                for t in range(hours):
                    distance += gain[zone, t] * np.float32(on[k, slot, t] != on[k, best, t])
                saving = cost[slot] - cost[best]
                regret += weight[k, slot] * saving
                moved = min(weight[k, slot], saving / (price_step[k] * fleet.size[k] * distance * donors))
                weight[k, slot] -= moved
                weight[k, best] += moved
        if donors:
            _blend(fleet, pool, mix, k)
    return regret


@vector_kernel
def _blend(fleet: Fleet, pool: Pool, mix: Mix, k: int) -> None:
    on, room, rise, fall, _ = mix
    hours = on.shape[1]
    for t in range(hours):
        on[k, t] = room[k, t] = rise[k, t] = fall[k, t] = 0
    for slot in range(pool.used[k]):
        weight = np.float32(pool.weight[k, slot])
        if weight == 0:
            continue
        for t in range(hours):
            on[k, t] += weight * np.float32(pool.on[k, slot, t])
            room[k, t] += weight * pool.room[k, slot, t]
        if fleet.ramp_limited[k]:
            for t in range(hours - 1):
                was, now = np.float32(pool.on[k, slot, t]), np.float32(pool.on[k, slot, t + 1])
                both = was * now
                rise[k, t + 1] += weight * (both * fleet.rise[k, t + 1] + (now - both) * fleet.start_room[k, t + 1])
                fall[k, t + 1] += weight * (both * fleet.fall[k, t + 1] + (was - both) * fleet.stop_room[k, t])
    hours_on = np.float32(0)
    for t in range(hours):
        hours_on += on[k, t]
    mix.running[k] = hours_on > 0


@vector_kernel
def _hours_apart(one: Bools, other: Bools) -> int:
    apart = 0
    for t in range(len(one)):
        apart += one[t] != other[t]
    return apart
