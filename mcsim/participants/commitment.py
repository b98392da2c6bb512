"""What a given commitment costs a plant, and the headroom that it allows."""

import numpy as np

from mcsim.arrays import Bools, Floats, Ints, kernel
from mcsim.participants.fleet import Fleet, still_to_come
from mcsim.participants.state import FOR_EVER


@kernel
def start_price(fleet: Fleet, plant: int, hours_off: int) -> float:
    grade = int(hours_off >= fleet.cools_after[plant, 0]) + int(hours_off >= fleet.cools_after[plant, 1])
    return fleet.start_cost[plant, grade]


@kernel
def start_costs_of(fleet: Fleet, plant: int, on: Bools) -> float:
    """What the starts of one schedule cost."""
    initial = fleet.initial_hours[plant]
    hours_off = max(-initial, 0) if initial != 0 or on[0] else FOR_EVER
    total = 0.0
    for running in on:
        if running and hours_off > 0:
            total += start_price(fleet, plant, hours_off)
        hours_off = 0 if running else hours_off + 1
    return total


@kernel
def fill_room(fleet: Fleet, plant: int, on: Bools, room: Floats) -> None:
    """The most headroom that one schedule allows in each hour, after starts and before stops."""
    hours = len(on)
    for t in range(hours):
        if not on[t]:
            room[t] = 0.0
        elif t == 0 or not on[t - 1]:
            room[t] = fleet.start_room[plant, t]
        else:
            room[t] = min(fleet.span[plant, t], room[t - 1] + fleet.rise[plant, t])
    for t in range(hours - 2, -1, -1):
        reach = room[t + 1] + fleet.fall[plant, t + 1] if on[t + 1] else fleet.stop_room[plant, t]
        room[t] = min(room[t], reach)


@kernel
def commitment_costs(fleet: Fleet, on: Bools) -> Floats:
    """Each plant's no-load and start costs."""
    costs = np.empty(len(on))
    for plant in range(len(on)):
        costs[plant] = fleet.no_load_cost[plant] * on[plant].sum() + start_costs_of(fleet, plant, on[plant])
    return costs


@kernel
def rooms(fleet: Fleet, on: Bools) -> Floats:
    """`fill_room` for every plant."""
    room = np.empty(on.shape)
    for plant in range(len(on)):
        fill_room(fleet, plant, on[plant], room[plant])
    return room


@kernel
def obey_ramps(fleet: Fleet, on: Bools, headroom: Floats) -> None:
    """Move `headroom` (plant, scenario, hour) onto a path that keeps every limit, hour by hour."""
    room = rooms(fleet, on)
    plants, scenarios, hours = headroom.shape
    least, most = np.empty(hours), np.empty(hours)  # from which the last hour's range can be reached
    for k in range(plants):
        for s in range(scenarios):
            low, high = fleet.last_low[k, s], fleet.last_high[k, s]
            for t in range(hours - 1, -1, -1):
                if not on[k, t]:
                    low, high = 0.0, np.inf
                least[t], most[t] = low, min(high, room[k, t])
                low, high = max(low - fleet.rise[k, t], 0.0), high + fleet.fall[k, t]
            for t in range(hours):
                low, high = least[t], most[t]
                if t == 0:
                    low, high = max(low, fleet.first_low[k, s]), min(high, fleet.first_high[k, s])
                elif on[k, t - 1]:
                    low = max(low, headroom[k, s, t - 1] - fleet.fall[k, t])
                    high = min(high, headroom[k, s, t - 1] + fleet.rise[k, t])
                headroom[k, s, t] = min(max(headroom[k, s, t], low), high)


def headroom_range(fleet: Fleet, on: Bools, plant: Ints, hour: Ints) -> tuple[Floats, Floats]:
    """Least and most headroom under a commitment, by scenario and for the given plant-hours."""
    unbroken = np.logical_and.accumulate(on, axis=1)  # the run from before the window
    climb = np.where(unbroken, np.cumsum(fleet.rise, axis=1) - fleet.rise[:, :1], np.inf)
    most = np.minimum(rooms(fleet, on)[plant, hour], fleet.first_high[plant].T + climb[plant, hour])
    least = fleet.first_low[plant].T * ((hour == 0) & on[plant, 0])
    if fleet.final_hours.any():
        lasting = np.logical_and.accumulate(on[:, ::-1], axis=1)[:, ::-1]  # the run that goes on after the window
        up, down = (np.where(lasting, still_to_come(ramp), np.inf)[plant, hour] for ramp in (fleet.rise, fleet.fall))
        least, most = np.maximum(least, fleet.last_low[plant].T - up), np.minimum(most, fleet.last_high[plant].T + down)
    return np.ascontiguousarray(least), np.ascontiguousarray(most)
