"""What a given commitment costs a plant, and the headroom that it allows."""

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.kernels import kernel, lean_kernel
from mcsim.kernels.lanes import blocks
from mcsim.participants.fleet import Fleet
from mcsim.participants.state import FOR_EVER


@lean_kernel
def start_price(fleet: Fleet, plant: int, hour: int, hours_off: int) -> float:
    category = 0
    for later in range(fleet.cools_after.shape[1]):
        category += hours_off >= fleet.cools_after[plant, later]
    return fleet.start_cost[plant, category, min(hour, fleet.start_cost.shape[2] - 1)]


@lean_kernel
def start_costs_of(fleet: Fleet, plant: int, on: Bools) -> float:
    """What the starts of one schedule cost."""
    initial = fleet.initial_hours[plant]
    hours_off = max(-initial, 0) if initial != 0 or on[0] else FOR_EVER
    total = 0.0
    for t, running in enumerate(on):
        if running and hours_off > 0:
            total += start_price(fleet, plant, t, hours_off)
        hours_off = 0 if running else hours_off + 1
    return total


@lean_kernel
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


@lean_kernel
def fill_top(fleet: Fleet, plant: int, on: Bools, top: Floats) -> None:
    """The same with upward reserve, which need not come down before a stop."""
    hours, reach = len(on), 0.0
    for t in range(hours):
        if t == 0 or not on[t - 1]:
            reach = fleet.start_room[plant, t]
        else:
            reach = min(fleet.span[plant, t], reach + fleet.rise[plant, t])
        ends = t == hours - 1 or not on[t + 1]
        top[t] = (min(reach, fleet.stop_top[plant, t]) if ends else reach) if on[t] else 0.0


@kernel
def commitment_costs(fleet: Fleet, on: Bools) -> Floats:
    """Each plant's no-load and start costs."""
    costs = np.empty(len(on))
    for plant in range(len(on)):
        no_load = fleet.no_load_cost[plant]
        costs[plant] = start_costs_of(fleet, plant, on[plant])
        if len(no_load) == 1:
            costs[plant] += no_load[0] * on[plant].sum()
        else:
            for t, running in enumerate(on[plant]):
                costs[plant] += no_load[t] * running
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
        ramps = fleet.ramp_limited[k] and on[k].any()
        for s in range(scenarios):
            if not ramps:
                for h in blocks(0, hours):
                    headroom[k, s, h] = min(max(headroom[k, s, h], 0), room[k, h])
                continue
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


@lean_kernel
def fill_range(fleet: Fleet, k: int, s: int, on: Bools, room: Floats, low: Floats, high: Floats) -> None:
    """Least and most headroom in one scenario: the schedule's `room`, and within reach of the outputs at both ends."""
    hours = len(on)
    for h in blocks(0, hours):
        low[h], high[h] = 0.0, room[h]
    most, low[0] = fleet.first_high[k, s], fleet.first_low[k, s] * on[0]
    for t in range(hours):
        if not on[t] or most >= fleet.size[k]:
            break
        high[t], most = min(high[t], most), most + fleet.rise[k, min(t + 1, hours - 1)]
    least, most = fleet.last_low[k, s], fleet.last_high[k, s]
    for t in range(hours - 1, -1, -1):
        if not on[t] or (least <= 0 and most >= fleet.size[k]):
            break
        low[t], high[t] = max(low[t], least), min(high[t], most)
        least, most = least - fleet.rise[k, t], most + fleet.fall[k, t]


@kernel
def headroom_range(fleet: Fleet, k: int, on: Bools) -> tuple[Floats, Floats]:
    """`fill_range` for one plant's schedule, by scenario and hour."""
    shape, room = (fleet.first_low.shape[1], len(on)), np.empty(len(on))
    low, high = np.empty(shape), np.empty(shape)
    fill_room(fleet, k, on, room)
    for s in range(shape[0]):
        fill_range(fleet, k, s, on, room, low[s], high[s])
    return low, high


@kernel
def most_output(fleet: Fleet, on: Bools, zones: int) -> Floats:
    """The MW that a commitment can give in all hours at once, by zone, scenario and hour."""
    scenarios, hours = fleet.first_low.shape[1], on.shape[1]
    most, room, low, high = np.zeros((zones, scenarios, hours)), np.empty(hours), np.empty(hours), np.empty(hours)
    for k, z in enumerate(fleet.zone):
        if not on[k].any():
            continue
        fill_room(fleet, k, on[k], room)
        for s in range(scenarios):
            fill_range(fleet, k, s, on[k], room, low, high)
            for h in blocks(0, hours):
                most[z, s, h] += fleet.minimum[k, h] * on[k, h] + high[h]
    return most
