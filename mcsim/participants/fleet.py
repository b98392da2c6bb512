"""The plants' rules over one window of hours.

Output is split into the minimum and the *headroom* used above it. Ramps only link hours of equal availability, whose
minimum is the same, so every limit can be stated on headroom alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.model import Case
from mcsim.config import RiskSettings
from mcsim.participants.rules import rule_values
from mcsim.participants.state import PlantGoal, PlantState, free_goal

SLACK = 1e-6  # MW; an output that was handed on may miss a limit by rounding


class Fleet(NamedTuple):
    """Arrays are by plant and hour unless noted."""

    number: Ints  # by plant, as are the next thirteen: its place in the case's table
    zone: Ints
    size: Floats  # MW, positive; the scale of a plant's steps and penalties
    no_load_cost: Floats
    start_cost: Floats  # (plant, 3): hot, warm, cold
    cools_after: Ints  # (plant, 2): hours off from which the warm and the cold price apply
    min_up: Ints
    min_down: Ints
    initial_hours: Ints  # +n on, -n off, 0 free
    final_hours: Ints  # +n on for at least the last n hours, -n off, 0 free
    ramp_limited: Bools  # whether a ramp can bind at all
    alpha: Floats
    beta: Floats
    rule_values: Floats  # (plant, added rule), NaN where the rule does not apply
    marginal_cost: Floats
    minimum: Floats
    span: Floats  # most headroom
    start_room: Floats  # most headroom in a run's first hour
    stop_room: Floats  # most headroom in a run's last hour
    rise: Floats  # most change of headroom into the hour
    fall: Floats
    first_low: Floats  # (plant, scenario): the range of headroom in hour 0 that the output before it leaves
    first_high: Floats
    last_low: Floats  # the same for the last hour and the output after it
    last_high: Floats
    outage: Bools
    must_run: Bools
    may_start: Bools  # false while the pause from before the window must go on
    may_stop: Bools  # whether this can be a pause's first hour


def build_fleet(
    case: Case, hours: slice, state: PlantState, risk: RiskSettings, goal: PlantGoal | None = None
) -> Fleet:
    plants, goal = case.plants, goal or free_goal(*state.output.shape)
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
    last_low = np.clip(goal.low - minimum[:, -1:] - SLACK, 0, span[:, -1:])
    last_high = np.clip(goal.high - minimum[:, -1:], last_low, span[:, -1:])
    last_binds = np.any((last_low > 0) | (last_high < span[:, -1:]), axis=1)
    too_late = (start_room + still_to_come(rise) < last_low.max(axis=1)[:, None]).sum(axis=1)  # hours, for a start

    outage = availability == 0
    must_run, due = _must_run(case, hours)
    hour = np.arange(span.shape[1])
    initial = state.hours[:, None]
    too_young = (initial > 0) & (initial + hour < plants.min_up[:, None]) & ~np.logical_or.accumulate(outage, axis=1)
    too_high = _still_ramping_down(first_low, fall, stop_room)
    too_high[:, 0] = before.max(axis=1) > stop_limit[:, 0] + SLACK
    waived = state.waivable[:, None] & np.logical_or.accumulate(must_run, axis=1)

    return Fleet(
        number=np.arange(len(size)),
        zone=plants.zone.astype(np.int64),
        size=size,
        no_load_cost=plants.no_load_cost.astype(np.float64),
        start_cost=np.column_stack([plants.hot_start_cost, plants.warm_start_cost, plants.cold_start_cost]),
        cools_after=np.column_stack([np.minimum(plants.warm_after, plants.cold_after), plants.cold_after]),
        min_up=plants.min_up.astype(np.int64),
        min_down=plants.min_down.astype(np.int64),
        initial_hours=state.hours.astype(np.int64),
        final_hours=np.where(goal.hours > 0, np.maximum(goal.hours, too_late + 1), goal.hours),
        ramp_limited=np.any(np.minimum(rise, fall) < span, axis=1) | last_binds,
        alpha=np.where(np.isnan(plants.risk_alpha), risk.alpha, plants.risk_alpha),
        beta=np.where(np.isnan(plants.risk_beta), risk.beta, plants.risk_beta),
        rule_values=rule_values(case),
        marginal_cost=case.marginal_cost(hours),
        minimum=minimum,
        span=span,
        start_room=start_room,
        stop_room=stop_room,
        rise=rise,
        fall=fall,
        first_low=first_low,
        first_high=first_high,
        last_low=last_low,
        last_high=last_high,
        outage=outage,
        must_run=must_run,
        may_start=(initial >= 0) | (hour - initial >= plants.min_down[:, None]) | waived,
        may_stop=outage | ~(too_young | too_high | due),
    )


def flexible_fleet(zone: Ints, capacity: Floats, cost: Floats, scenarios: int = 1) -> Fleet:
    """Risk-neutral units with no rule but their hourly capacity."""
    count = len(zone)
    size = np.maximum(capacity.max(axis=1), 1e-3)
    no_limit = np.repeat(size[:, None], capacity.shape[1], axis=1)
    always = np.ones(capacity.shape, np.bool_)
    return Fleet(
        number=np.arange(count),
        zone=zone,
        size=size,
        no_load_cost=np.zeros(count),
        start_cost=np.zeros((count, 3)),
        cools_after=np.ones((count, 2), np.int64),
        min_up=np.ones(count, np.int64),
        min_down=np.ones(count, np.int64),
        initial_hours=np.zeros(count, np.int64),
        final_hours=np.zeros(count, np.int64),
        ramp_limited=np.zeros(count, np.bool_),
        alpha=np.zeros(count),
        beta=np.zeros(count),
        rule_values=np.empty((count, 0)),
        marginal_cost=cost,
        minimum=np.zeros(capacity.shape),
        span=capacity,
        start_room=capacity,
        stop_room=capacity,
        rise=no_limit,
        fall=no_limit,
        first_low=np.zeros((count, scenarios)),
        first_high=np.repeat(capacity[:, :1], scenarios, axis=1),
        last_low=np.zeros((count, scenarios)),
        last_high=np.repeat(capacity[:, -1:], scenarios, axis=1),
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
        last_low=np.zeros((len(fleet.zone), 1)),
        last_high=fleet.span[:, -1:].copy(),
    )


def in_mean_scenario(fleet: Fleet, probability: Floats) -> Fleet:
    """One scenario, whose ranges at both ends are the expected ones."""
    ends = ("first_low", "first_high", "last_low", "last_high")
    return fleet._replace(**{name: getattr(fleet, name) @ probability[:, None] for name in ends})


def risk_neutral(fleet: Fleet) -> Fleet:
    return fleet._replace(beta=np.zeros_like(fleet.beta))


def subset(fleet: Fleet, plants: ArrayLike) -> Fleet:
    return Fleet._make(array[np.asarray(plants)] for array in fleet)


def still_to_come(ramp: Floats) -> Floats:
    """By plant and hour, the sum of the ramps into all later hours."""
    return np.cumsum(ramp[:, ::-1], axis=1)[:, ::-1] - ramp


def ends_are_linked(fleet: Fleet) -> Bools:
    """Whether each plant's goal agrees with its state before the window, as far as ramps and sheer length go."""
    climb, descent = (still_to_come(ramp)[:, :1] for ramp in (fleet.rise, fleet.fall))
    in_reach = (fleet.first_high + climb >= fleet.last_low) & (fleet.first_low - descent <= fleet.last_high)
    earlier = np.abs(fleet.final_hours) - fleet.span.shape[1]  # hours of the last spell that lie before the window
    lasted = np.where(fleet.initial_hours == 0, np.inf, np.sign(fleet.final_hours) * fleet.initial_hours)
    return in_reach.all(axis=1) & (earlier <= np.maximum(lasted, 0))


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
