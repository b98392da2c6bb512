"""The plants' rules over one window of hours.

Output is split into the minimum and the *headroom* used above it, and every limit is stated on headroom. Limits on
rising also count upward reserve, and those on falling count downward reserve.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.model import Case
from mcsim.config import RiskSettings
from mcsim.participants.activation import plant_caps
from mcsim.participants.rules import rule_values
from mcsim.participants.state import PlantGoal, PlantState, free_goal

SLACK = 1e-6  # MW; an output that was handed on may miss a limit by rounding
END_RANGES = ("first_low", "first_high", "last_low", "last_high")  # the fields that are by scenario


class Fleet(NamedTuple):
    """Arrays are by plant and hour unless noted."""

    number: Ints  # by plant, as are the next seventeen: its place in the case's table
    zone: Ints
    size: Floats  # MW, positive; the scale of a plant's steps and penalties
    no_load_cost: Floats  # (plant, hour); one hour may stand for all
    start_cost: Floats  # (plant, category, hour), rising with the category; one hour may stand for all
    cools_after: Ints  # (plant, category - 1): hours off from which the next category applies
    min_up: Ints
    min_down: Ints
    initial_hours: Ints  # +n on, -n off, 0 free
    final_hours: Ints  # +n on for at least the last n hours, -n off, 0 free
    ramp_limited: Bools  # whether a ramp can bind at all
    alpha: Floats
    beta: Floats
    rule_values: Floats  # (plant, added rule), NaN where the rule does not apply
    holds: Bools  # whether it can hold any reserve
    caps: Floats  # (plant, product): most reserve while on, with that of the faster products
    standing: Floats  # (plant, upward product): the same while off, and 0 for what it cannot hold then
    kinks: Ints  # how many its running cost has
    kink: Floats  # (plant, kink, hour): the headroom above which a MWh costs more; it may be below 0
    kink_cost: Floats  # and by how much
    marginal_cost: Floats  # below the first kink
    minimum: Floats
    span: Floats  # most headroom
    start_room: Floats  # most headroom in a run's first hour
    stop_room: Floats  # most headroom in a run's last hour
    stop_top: Floats  # the same with upward reserve; in the window's last hour it holds whatever follows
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
    minimum, maximum = plants.output_range(hours)
    span = maximum - minimum
    linked = np.column_stack([~np.isnan(state.output[:, 0]), availability[:, 1:] == availability[:, :-1]])
    lift = np.diff(minimum, prepend=minimum[:, :1])  # a minimum output that moves takes its part of the ramp
    rise = np.where(linked, np.clip(plants.ramp_up[:, None] - lift, 0, size[:, None]), size[:, None])
    fall = np.where(linked, np.clip(plants.ramp_down[:, None] + lift, 0, size[:, None]), size[:, None])

    start_room = np.clip(plants.start_limit[:, None] - minimum, 0, span)
    start_room[:, 0] = np.where(state.hours < 0, start_room[:, 0], span[:, 0])
    stop_limit = np.clip(plants.stop_limit[:, None] - minimum, 0, span)
    limited = np.column_stack([linked[:, 1:], np.zeros(len(span), np.bool_)])
    stop_room = stop_top = np.where(limited, stop_limit, span)
    caps, standing = plant_caps(case)
    if caps.size:
        stop_top = np.where(limited, np.clip(plants.stop_reserve_limit[:, None] - minimum, 0, span), span)
        stop_top[:, -1] = np.clip(goal.top - minimum[:, -1], 0, span[:, -1])
        # Reserve lies between the two ramps from the hour before. A ramp's one price could not say that.
        between = np.column_stack([(rise + fall)[:, 0] * (state.hours > 0), (rise + fall)[:, 1:]])
        caps = np.minimum(caps, np.maximum(between, start_room).max(axis=1)[:, None])
    above, kink_cost = case.segment_costs(hours)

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
    with_reserve = np.maximum(plants.stop_reserve_limit - minimum[:, 0], 0)
    too_high[:, 0] |= linked[:, 0] & (before.max(axis=1) + state.held > with_reserve + SLACK)
    waived = state.waivable[:, None] & np.logical_or.accumulate(must_run, axis=1)

    return Fleet(
        number=np.arange(len(size)),
        zone=plants.zone.astype(np.int64),
        size=size,
        no_load_cost=case.no_load_costs(hours),
        start_cost=case.start_costs(hours),
        cools_after=plants.starts.after[:, 1:].copy(),
        min_up=plants.min_up.astype(np.int64),
        min_down=plants.min_down.astype(np.int64),
        initial_hours=state.hours.astype(np.int64),
        final_hours=np.where(goal.hours > 0, np.maximum(goal.hours, too_late + 1), goal.hours),
        ramp_limited=np.any((rise < span) | (fall < span + np.maximum(lift, 0) * linked), axis=1) | last_binds,
        alpha=np.where(np.isnan(plants.risk_alpha), risk.alpha, plants.risk_alpha),
        beta=np.where(np.isnan(plants.risk_beta), risk.beta, plants.risk_beta),
        rule_values=rule_values(case),
        holds=caps.sum(axis=1) + standing.sum(axis=1) > 0,
        caps=caps,
        standing=standing,
        kinks=(plants.segments.above < plants.p_max[:, None]).sum(axis=1),
        kink=above - minimum[:, None],
        kink_cost=kink_cost,
        marginal_cost=case.marginal_cost(hours),
        minimum=minimum,
        span=span,
        start_room=start_room,
        stop_room=stop_room,
        stop_top=stop_top,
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
        no_load_cost=np.zeros((count, 1)),
        start_cost=np.zeros((count, 1, 1)),
        cools_after=np.empty((count, 0), np.int64),
        min_up=np.ones(count, np.int64),
        min_down=np.ones(count, np.int64),
        initial_hours=np.zeros(count, np.int64),
        final_hours=np.zeros(count, np.int64),
        ramp_limited=np.zeros(count, np.bool_),
        alpha=np.zeros(count),
        beta=np.zeros(count),
        rule_values=np.empty((count, 0)),
        holds=np.zeros(count, np.bool_),
        caps=np.empty((count, 0)),
        standing=np.empty((count, 0)),
        kinks=np.zeros(count, np.int64),
        kink=np.empty((count, 0, capacity.shape[1])),
        kink_cost=np.empty((count, 0, capacity.shape[1])),
        marginal_cost=cost,
        minimum=np.zeros(capacity.shape),
        span=capacity,
        start_room=capacity,
        stop_room=capacity,
        stop_top=capacity,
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
        stop_top=fleet.span,
        rise=no_limit,
        fall=no_limit,
        first_low=np.zeros((len(fleet.zone), 1)),
        first_high=fleet.span[:, :1].copy(),
        last_low=np.zeros((len(fleet.zone), 1)),
        last_high=fleet.span[:, -1:].copy(),
    )


def in_mean_scenario(fleet: Fleet, probability: Floats) -> Fleet:
    """One scenario, whose ranges at both ends are the expected ones."""
    return fleet._replace(**{name: getattr(fleet, name) @ probability[:, None] for name in END_RANGES})


def running_costs(fleet: Fleet, output: Floats) -> Floats:
    """By plant and scenario, of an output that is also by hour. No-load costs are left out."""
    costs = np.einsum("kt,kst->ks", fleet.marginal_cost, output)
    return costs + kink_costs(fleet, output).sum(axis=2) if fleet.kinks.any() else costs


def no_load_costs(fleet: Fleet, on: Floats) -> float:
    """Of all plants, if each is on for a share of each hour."""
    steady = fleet.no_load_cost.shape[1] == 1
    return float(fleet.no_load_cost[:, 0] @ on.sum(axis=1) if steady else np.einsum("kt,kt", fleet.no_load_cost, on))


def kink_costs(fleet: Fleet, output: Floats) -> Floats:
    """What the kinks add to the cost of an output by plant, scenario and hour."""
    costs = np.zeros(output.shape)
    for j in range(fleet.kink.shape[1]):
        costs += fleet.kink_cost[:, j, None] * np.maximum(output - (fleet.minimum + fleet.kink[:, j])[:, None], 0)
    return costs


def cost_at(fleet: Fleet, headroom: Floats) -> Floats:
    """The cost of a further MWh at a headroom, both by plant and hour."""
    return fleet.marginal_cost + (fleet.kink_cost * (headroom[:, None] > fleet.kink)).sum(axis=1)


def full_load_costs(fleet: Fleet) -> Floats:
    """EUR/MWh by plant and hour, with the no-load cost."""
    beyond = (fleet.kink_cost * np.maximum(fleet.span[:, None] - fleet.kink, 0)).sum(axis=1)
    kinked = beyond / np.maximum(fleet.minimum + fleet.span, 1e-3)
    return fleet.marginal_cost + kinked + fleet.no_load_cost / fleet.size[:, None]


def gains_nothing_off(fleet: Fleet) -> Bools:
    """By plant, whether it can as well be on in every hour that allows it."""
    is_open = ~(fleet.must_run | fleet.outage)
    costly = (is_open & ((fleet.minimum > 0) | (fleet.no_load_cost > 0))).any(axis=1)
    starts = fleet.start_cost.any(axis=(1, 2)) & ((fleet.initial_hours < 0) | fleet.outage.any(axis=1))
    starts |= (fleet.start_cost < 0).any(axis=(1, 2))
    # A stop and a start may go further than the ramps, and an outage leaves open where a longer pause lies.
    jumps = ((fleet.start_room > fleet.rise)[:, 1:] | (fleet.stop_room[:, :-1] > fleet.fall[:, 1:])).any(axis=1)
    jumps |= (fleet.first_low > 0).any(axis=1) & fleet.may_stop[:, 0] & is_open[:, 0]
    pauses = fleet.outage.any(axis=1) & (fleet.min_down > 1)
    has_choice = is_open.any(axis=1) & (starts | pauses | (jumps & fleet.ramp_limited) | fleet.standing.any(axis=1))
    return ~(costly | has_choice) & np.isnan(fleet.rule_values).all(axis=1)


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
