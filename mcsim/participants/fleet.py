"""The plants' rules over one window of hours, and the state that one slice hands to the next.

Output is split into the minimum and the *headroom* used above it. Ramps only link hours of equal availability, whose
minimum is the same, so every limit can be stated on headroom alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcsim.arrays import Bools, Floats, Ints, kernel
from mcsim.case.model import Case
from mcsim.config import RiskSettings

FOR_EVER = 10**15  # hours; how long a freely chosen first state counts as having lasted
SLACK = 1e-6  # MW; an output that was handed on may miss a limit by rounding


class Fleet(NamedTuple):
    """Arrays are by plant and hour unless noted."""

    zone: Ints  # by plant, as are the next nine
    size: Floats  # MW, positive; the scale of a plant's steps and penalties
    no_load_cost: Floats
    start_cost: Floats  # (plant, 3): hot, warm, cold
    cools_after: Ints  # (plant, 2): hours off from which the warm and the cold price apply
    min_up: Ints
    min_down: Ints
    initial_hours: Ints  # +n on, -n off, 0 free
    ramp_limited: Bools  # whether a ramp can bind at all
    alpha: Floats
    beta: Floats
    marginal_cost: Floats
    minimum: Floats
    span: Floats  # most headroom
    start_room: Floats  # most headroom in a run's first hour
    stop_room: Floats  # most headroom in a run's last hour
    rise: Floats  # most change of headroom into the hour
    fall: Floats
    first_low: Floats  # (plant, scenario): the range of headroom in hour 0 that the output before it leaves
    first_high: Floats
    outage: Bools
    must_run: Bools
    may_start: Bools  # false while the pause from before the window must go on
    may_stop: Bools  # whether this can be a pause's first hour


@dataclass(frozen=True)
class PlantState:
    """Where each plant stands before a window's first hour."""

    hours: Ints  # +n on, -n off, 0 free
    output: Floats  # (plant, scenario); NaN where no limit links it to the first hour
    waivable: Bools  # whether a must-run hour may cut the present pause short


def initial_state(case: Case, scenarios: int) -> PlantState:
    plants = case.plants
    share = plants.availability.window(slice(0, 1))[:, 0]
    output = plants.initial_output
    binds = (
        (plants.initial_hours > 0) & (output >= plants.p_min * share - 1e-9) & (output <= plants.p_max * share + 1e-9)
    )
    linked_output = np.repeat(np.where(binds, output, np.nan)[:, None], scenarios, axis=1)
    return PlantState(plants.initial_hours.astype(np.int64), linked_output, np.ones(len(output), np.bool_))


def next_state(case: Case, hours: slice, before: PlantState, on: Bools, output: Floats) -> PlantState:
    """The state after `hours`, given commitment and physical output over them. The run must go on after them."""
    availability = case.plants.availability.window(slice(hours.start, hours.stop + 1))
    length, is_on = on.shape[1], on[:, -1]
    differs = on[:, ::-1] != is_on[:, None]
    lasted = np.where(differs.any(axis=1), differs.argmax(axis=1), length)
    unbroken = (lasted == length) & ((before.hours == 0) | ((before.hours > 0) == is_on))
    began_by_outage = availability[np.arange(len(on)), length - lasted] == 0
    lasted = lasted + unbroken * np.where(before.hours == 0, FOR_EVER, np.abs(before.hours))
    linked = is_on & (availability[:, -1] == availability[:, -2])
    return PlantState(
        hours=np.where(is_on, lasted, -lasted),
        output=np.where(linked[:, None], output[:, :, -1], np.nan),
        waivable=np.where(unbroken, before.waivable, began_by_outage),
    )


def build_fleet(case: Case, hours: slice, state: PlantState, risk: RiskSettings) -> Fleet:
    plants = case.plants
    availability = plants.availability.window(hours)
    size = np.maximum(plants.p_max, 1e-3)
    minimum = plants.p_min[:, None] * availability
    span = (plants.p_max - plants.p_min)[:, None] * availability
    linked = np.column_stack([~np.isnan(state.output[:, 0]), availability[:, 1:] == availability[:, :-1]])
    rise = np.where(linked, np.minimum(plants.ramp_up, size)[:, None], size[:, None])
    fall = np.where(linked, np.minimum(plants.ramp_down, size)[:, None], size[:, None])

    start_room = np.clip(plants.start_limit[:, None] - minimum, 0, span)
    start_room[:, 0] = np.where(state.hours < 0, start_room[:, 0], span[:, 0])
    stop_limit = np.clip(plants.stop_limit[:, None] - minimum, 0, span)
    stop_room = np.where(np.column_stack([linked[:, 1:], np.zeros(len(span), np.bool_)]), stop_limit, span)

    before = np.nan_to_num(state.output - minimum[:, :1])
    first_low = np.clip(before - fall[:, :1] - SLACK, 0, span[:, :1])
    first_high = np.clip(before + rise[:, :1], first_low, span[:, :1])

    outage = availability == 0
    must_run, due = _must_run(case, hours)
    hour = np.arange(span.shape[1])
    initial = state.hours[:, None]
    too_young = (initial > 0) & (initial + hour < plants.min_up[:, None]) & ~np.logical_or.accumulate(outage, axis=1)
    too_high = _still_ramping_down(first_low, fall, stop_room)
    too_high[:, 0] = before.max(axis=1) > stop_limit[:, 0] + SLACK
    waived = state.waivable[:, None] & np.logical_or.accumulate(must_run, axis=1)

    return Fleet(
        zone=plants.zone.astype(np.int64),
        size=size,
        no_load_cost=plants.no_load_cost.astype(np.float64),
        start_cost=np.column_stack([plants.hot_start_cost, plants.warm_start_cost, plants.cold_start_cost]),
        cools_after=np.column_stack([np.minimum(plants.warm_after, plants.cold_after), plants.cold_after]),
        min_up=plants.min_up.astype(np.int64),
        min_down=plants.min_down.astype(np.int64),
        initial_hours=state.hours.astype(np.int64),
        ramp_limited=np.any(np.minimum(rise, fall) < span, axis=1),
        alpha=np.where(np.isnan(plants.risk_alpha), risk.alpha, plants.risk_alpha),
        beta=np.where(np.isnan(plants.risk_beta), risk.beta, plants.risk_beta),
        marginal_cost=case.marginal_cost(hours),
        minimum=minimum,
        span=span,
        start_room=start_room,
        stop_room=stop_room,
        rise=rise,
        fall=fall,
        first_low=first_low,
        first_high=first_high,
        outage=outage,
        must_run=must_run,
        may_start=(initial >= 0) | (hour - initial >= plants.min_down[:, None]) | waived,
        may_stop=outage | ~(too_young | too_high | due),
    )


def flexible_fleet(zone: Ints, capacity: Floats, cost: Floats) -> Fleet:
    """Risk-neutral units with no rule but their hourly capacity, for one scenario."""
    count = len(zone)
    size = np.maximum(capacity.max(axis=1), 1e-3)
    no_limit = np.repeat(size[:, None], capacity.shape[1], axis=1)
    always = np.ones(capacity.shape, np.bool_)
    return Fleet(
        zone=zone,
        size=size,
        no_load_cost=np.zeros(count),
        start_cost=np.zeros((count, 3)),
        cools_after=np.ones((count, 2), np.int64),
        min_up=np.ones(count, np.int64),
        min_down=np.ones(count, np.int64),
        initial_hours=np.zeros(count, np.int64),
        ramp_limited=np.zeros(count, np.bool_),
        alpha=np.zeros(count),
        beta=np.zeros(count),
        marginal_cost=cost,
        minimum=np.zeros(capacity.shape),
        span=capacity,
        start_room=capacity,
        stop_room=capacity,
        rise=no_limit,
        fall=no_limit,
        first_low=np.zeros((count, 1)),
        first_high=capacity[:, :1].copy(),
        outage=~always,
        must_run=always,
        may_start=always,
        may_stop=~always,
    )


def without_ramps(fleet: Fleet) -> Fleet:
    """The rules for day-ahead positions: one scenario, and any headroom in any hour on."""
    no_limit = np.repeat(fleet.size[:, None], fleet.span.shape[1], axis=1)
    return fleet._replace(
        ramp_limited=np.zeros_like(fleet.ramp_limited),
        start_room=fleet.span,
        stop_room=fleet.span,
        rise=no_limit,
        fall=no_limit,
        first_low=np.zeros((len(fleet.zone), 1)),
        first_high=fleet.span[:, :1].copy(),
    )


def subset(fleet: Fleet, plants: ArrayLike) -> Fleet:
    return Fleet._make(array[np.asarray(plants)] for array in fleet)


def headroom_range(fleet: Fleet, on: Bools, plant: Ints, hour: Ints) -> tuple[Floats, Floats]:
    """Least and most headroom under a commitment, by scenario and for the given plant-hours."""
    unbroken = np.logical_and.accumulate(on, axis=1)  # the run from before the window
    climb = np.where(unbroken, np.cumsum(fleet.rise, axis=1) - fleet.rise[:, :1], np.inf)
    most = np.minimum(rooms(fleet, on)[plant, hour], fleet.first_high[plant].T + climb[plant, hour])
    least = fleet.first_low[plant].T * ((hour == 0) & on[plant, 0])
    return np.ascontiguousarray(least), np.ascontiguousarray(most)


def _must_run(case: Case, hours: slice) -> tuple[Bools, Bools]:
    """The must-run hours, and those whose minimum down time would reach one, even beyond the window."""
    plants, length = case.plants, hours.stop - hours.start
    ahead = slice(hours.start, min(hours.stop + int(plants.min_down.max(initial=1)), len(case.time)))
    must_run = (plants.must_run.window(ahead) > 0.5) & (plants.availability.window(ahead) > 0)
    hour = np.arange(must_run.shape[1])
    upcoming = np.minimum.accumulate(np.where(must_run, hour, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return must_run[:, :length].copy(), (upcoming - hour < plants.min_down[:, None])[:, :length]


def _still_ramping_down(first_low: Floats, fall: Floats, stop_room: Floats) -> Bools:
    """Where the run from before the window cannot have come down to its stop limit in every scenario."""
    lowest = first_low.max(axis=1)[:, None] - (np.cumsum(fall, axis=1) - fall[:, :1])
    return np.column_stack([np.zeros(len(fall), np.bool_), (lowest > stop_room)[:, :-1]])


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
    for k in range(plants):
        for s in range(scenarios):
            for t in range(hours):
                low, high = 0.0, room[k, t]
                if t == 0:
                    low, high = fleet.first_low[k, s], min(high, fleet.first_high[k, s])
                elif on[k, t - 1]:
                    low = max(0.0, headroom[k, s, t - 1] - fleet.fall[k, t])
                    high = min(high, headroom[k, s, t - 1] + fleet.rise[k, t])
                headroom[k, s, t] = min(max(headroom[k, s, t], low), high)
