"""A plant's rules and objective as a mixed-integer programme. Every closed model and decomposition is built here."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.participants.fleet import Fleet
from mcsim.participants.rules import Commitment, Output, rules_of
from mcsim.solvers.model import ABSENT, Model, Terms, times


@dataclass(frozen=True)
class Loss:
    """A unit's cost less its revenue. The uncertain terms broadcast to (scenario, hour)."""

    certain: Terms
    buy_back: Terms  # of the day-ahead position, at the intraday price
    dispatch: Terms  # running cost less the intraday price, for all that is produced


class Held(NamedTuple):
    """A plant's reserve, by product and hour."""

    spinning: Ints
    standing: Ints  # of the upward products

    @property
    def up(self) -> Terms:
        return [(1, columns) for columns in self.spinning[: len(self.standing)]]

    @property
    def down(self) -> Terms:
        return [(1, columns) for columns in self.spinning[len(self.standing) :]]

    def sold(self, price: Floats) -> Terms:
        """At a price by product and hour. With no products in it, nothing is sold."""
        return [*zip(price, self.spinning, strict=False), *zip(price, self.standing, strict=False)]


NOTHING_HELD = Held(np.empty((0, 0), np.int64), np.empty((0, 0), np.int64))


def add_commitment(
    model: Model, fleet: Fleet, k: int, given: Bools | bool = False, free: Bools | bool = True
) -> Commitment:
    """Commitment with its minimum times and start costs. Hours that are not `free` keep a valid `given` schedule."""
    hours, initial = fleet.span.shape[1], fleet.initial_hours[k]
    switches = (np.arange(hours) > 0) | (initial != 0)  # a free first hour is neither a start nor a stop
    left, final = hours - np.arange(hours), fleet.final_hours[k]
    forced_on, forced_off = fleet.must_run[k] | (left <= final), fleet.outage[k] | (left <= -final)
    on = model.columns(hours, np.where(free, forced_on, given), np.where(free, ~forced_off, given), integer=free)
    start = model.columns(hours, 0, switches & fleet.may_start[k])
    stop = model.columns(hours, 0, switches & fleet.may_stop[k])
    was_on = np.where(np.arange(hours) == 0, float(initial > 0), 0.0)
    model.rows([(1, on), (-1, _earlier(on)), (-1, start), (1, stop)], was_on, was_on, where=switches)
    _add_minimum_times(model, fleet, k, on, start, stop)
    cost = [(fleet.no_load_cost[k], on), *_start_costs(model, fleet, k, start, stop)]
    commitment = Commitment(on, start, stop, cost)
    for rule, value in rules_of(fleet.rule_values[k]):
        if rule.on_commitment:
            rule.on_commitment(model, commitment, value)
    return commitment


def add_reserve(model: Model, fleet: Fleet, k: int, commitment: Commitment, wanted: Bools | bool = True) -> Held:
    """Reserve within the plant's caps, in the products and hours that are `wanted`."""
    if not fleet.holds[k]:
        return NOTHING_HELD
    on, caps, ups = commitment.on, fleet.caps[k, :, None], fleet.standing.shape[1]
    idle = np.minimum(fleet.standing[k, :, None], fleet.minimum[k] + fleet.span[k])
    wanted = np.broadcast_to(wanted, (len(caps), len(on)))
    spinning = model.columns(wanted.shape, 0, np.minimum(caps, fleet.span[k]) * wanted)
    standing = np.full(idle.shape, ABSENT)
    standing[idle > 0] = model.columns(int((idle > 0).sum()), 0, (idle * wanted[:ups])[idle > 0])
    for q, cap in enumerate(caps):
        faster: Terms = [(1, columns) for columns in spinning[0 if q < ups else ups : q + 1]]
        model.rows([*faster, (-cap, on)], high=0, where=cap < fleet.span[k])
    for q, cap in enumerate(idle):
        model.rows([*((1, columns) for columns in standing[: q + 1]), (cap, on)], high=cap, where=cap > 0)
    return Held(spinning, standing)


def add_headroom(model: Model, fleet: Fleet, k: int, commitment: Commitment, held: Held = NOTHING_HELD) -> Ints:
    """Physical output above the minimum, by scenario and hour."""
    headroom = model.columns((fleet.first_low.shape[1], fleet.span.shape[1]), 0, fleet.span[k])
    after_start, before_stop = _ceilings(fleet, k, commitment)
    used: Terms = [(1, headroom)]
    at_stop = Ceiling(before_stop.switch[:1], fleet.stop_top[k][None]) if held.up else before_stop
    _add_capacity(model, fleet, k, commitment.on, used + held.up, after_start, at_stop)
    if not np.array_equal(at_stop.room, before_stop.room):
        _add_capacity(model, fleet, k, commitment.on, used, after_start, before_stop)
    if held.up and fleet.stop_top[k, -1] < fleet.span[k, -1]:
        model.rows(_in_hours(used + held.up, -1), high=fleet.stop_top[k, -1])
    if held.down:
        model.rows(used + times(-1, held.down), low=0)
    if fleet.ramp_limited[k]:
        _add_ramps(model, fleet, k, commitment, headroom, held, after_start, at_stop)
    output = Output([(fleet.minimum[k], commitment.on), (1, headroom)], headroom.shape)
    for rule, value in rules_of(fleet.rule_values[k]):
        if rule.on_output:
            rule.on_output(model, commitment, output, value)
    return headroom


def add_segments(model: Model, fleet: Fleet, k: int, commitment: Commitment, headroom: Ints) -> Ints:
    """The headroom that lies between each kink and the next, by kink, scenario and hour."""
    edges = np.clip(np.vstack([fleet.kink[k, : fleet.kinks[k]], fleet.span[k]]), 0, fleet.span[k])
    width = np.diff(edges, axis=0)[:, None]
    parts = model.columns((fleet.kinks[k], *headroom.shape), 0, width)
    if fleet.kinks[k]:
        model.rows([(1, parts), (-width, commitment.on)], high=0)
        model.rows([(1, headroom), *((-1, part) for part in parts), (-edges[0], commitment.on)], high=0)
    return parts


def add_position(model: Model, fleet: Fleet, k: int, commitment: Commitment, held: Held = NOTHING_HELD) -> Ints:
    """The day-ahead position above the minimum, by hour."""
    position = model.columns(len(commitment.on), 0, fleet.span[k])
    model.rows([(1, position), *held.up, (-fleet.span[k], commitment.on)], high=0)
    if held.down:
        model.rows([(1, position), *times(-1, held.down)], low=0)
    return position


def plant_loss(
    fleet: Fleet,
    k: int,
    commitment: Commitment,
    position: Ints,
    headroom: Ints,
    segments: Ints,
    price_da: Floats,
    price_id: Floats,
) -> Loss:
    """The minimum output is sold day-ahead and produced in every scenario, so only headroom is uncertain."""
    at_minimum = (fleet.marginal_cost[k] - price_da) * fleet.minimum[k]
    at_minimum -= (fleet.kink_cost[k] * np.minimum(fleet.kink[k], 0)).sum(axis=0)
    dearer = zip(np.cumsum(fleet.kink_cost[k], axis=0), segments, strict=False)
    return Loss(
        certain=[*commitment.cost, (at_minimum, commitment.on), (-price_da, position)],
        buy_back=[(price_id, position)],
        dispatch=[(fleet.marginal_cost[k] - price_id, headroom), *dearer],
    )


def add_risk_objective(model: Model, loss: Loss, probability: Floats, alpha: float, beta: float) -> Ints:
    """Minimise a unit's risk objective. Return CVaR's rows, by scenario; a risk-neutral unit has none."""
    uncertain = loss.buy_back + loss.dispatch
    model.minimise(loss.certain + times(probability[:, None] / (1 + beta), uncertain))
    if beta == 0:
        return np.empty(0, np.int64)
    cvar, rows = add_cvar(model, uncertain, probability, alpha)
    model.minimise(times(beta / (1 + beta), cvar))
    return rows


def add_cvar(model: Model, loss: Terms, probability: Floats, alpha: float) -> tuple[Terms, Ints]:
    """Terms whose least sum is the CVaR of `loss`, and the rows that tie them to each scenario's loss."""
    floor = model.least(loss) - 1  # never binding, so that the duals of the rows sum to the weight of CVaR
    value_at_risk, excess = model.columns(1, floor), model.columns(len(probability))
    rows = model.rows([(-1, value_at_risk), (-1, excess)], high=0)
    model.extend(rows[:, None], loss)
    return [(1, value_at_risk), (probability / (1 - alpha), excess)], rows


def _add_minimum_times(model: Model, fleet: Fleet, k: int, on: Ints, start: Ints, stop: Ints) -> None:
    outages, must_runs = np.cumsum(fleet.outage[k]), np.cumsum(fleet.must_run[k])
    then, inside = _window(len(on), fleet.min_up[k])
    binding = inside & (outages[then] == outages)
    model.extend(model.rows([(-1, on)], high=0), [(1.0 * binding, start[then])])
    then, inside = _window(len(on), fleet.min_down[k])
    waived = fleet.outage[k][then] & (must_runs[then] < must_runs)
    model.extend(model.rows([(1, on)], high=1), [(1.0 * (inside & ~waived), stop[then])])


def _start_costs(model: Model, fleet: Fleet, k: int, start: Ints, stop: Ints) -> Terms:
    """Each start pays the coldest price, less a saving for each category that it is early enough for."""
    prices = fleet.start_cost[k]
    cost: Terms = [(prices[-1], start)]
    for saving, too_long in zip(np.diff(prices, axis=0), fleet.cools_after[k], strict=True):
        if saving.any():
            cost.append((-saving, _add_early_starts(model, fleet, k, start, stop, too_long)))
    return cost


def _add_early_starts(model: Model, fleet: Fleet, k: int, start: Ints, stop: Ints, too_long: int) -> Ints:
    """By hour, the starts that end a pause of less than `too_long` hours.

    Stops wait in a queue until a start takes them or they are too old. If each start only had to see a recent stop,
    the LP would let a sliver of one stop pay for many starts, and its bound would be of little use.
    """
    hours, initial = len(start), fleet.initial_hours[k]
    early, waiting = model.columns((2, hours), 0, 1)
    then, inside = _window(hours, too_long)
    lag = np.arange(len(then))[:, None]
    shortest = np.where(fleet.outage[k][then], 1, fleet.min_down[k])  # an outage's minimum down time may be waived
    first_is_recent = (initial < 0) & (np.arange(hours) - initial < too_long)
    joining = model.rows(
        [(1, early), (1, waiting), (-1, _earlier(waiting))], high=first_is_recent & (np.arange(hours) == 0)
    )
    model.extend(joining, [(-1.0 * (inside & (lag == shortest)), stop[then])])
    recent = model.rows([(1, early), (1, waiting)], high=first_is_recent)
    model.extend(recent, [(-1.0 * (inside & (lag >= shortest)), stop[then])])
    model.rows([(1, early), (-1, start)], high=0)
    return early


class Ceiling(NamedTuple):
    """By distance and hour: the start or stop that is so many hours away, and the headroom that it leaves."""

    switch: Ints
    room: Floats

    def taken_from(self, allowance: Floats, distances: int) -> Terms:
        """What the nearest switches take from an hourly allowance."""
        return list(zip(np.maximum(allowance - self.room[:distances], 0), self.switch, strict=False))


def _ceilings(fleet: Fleet, k: int, commitment: Commitment) -> tuple[Ceiling, Ceiling]:
    """The ramps up from a start and down to a stop. The second is the first with time reversed."""
    span, longest = fleet.span[k], max(fleet.min_up[k] - 1, 1)
    up = _ceiling(commitment.start, fleet.start_room[k], fleet.rise[k], span, longest)
    stop, fall = _earlier(commitment.stop[::-1]), np.roll(fleet.fall[k, ::-1], 1)
    down = _ceiling(stop, fleet.stop_room[k, ::-1], fall, span[::-1], longest)
    return up, Ceiling(down.switch[:, ::-1], down.room[:, ::-1])


def _ceiling(switch: Ints, room: Floats, ramp: Floats, span: Floats, longest: int) -> Ceiling:
    switches, rooms = [switch], [room]
    while len(rooms) < longest and ((room := np.append(np.inf, room[:-1]) + ramp) < span).any():
        switches.append(_earlier(switches[-1]))
        rooms.append(np.minimum(room, span))
    return Ceiling(np.array(switches), np.array(rooms))


def _add_capacity(model: Model, fleet: Fleet, k: int, on: Ints, used: Terms, up: Ceiling, down: Ceiling) -> None:
    """One row can hold all the starts and stops of which the minimum up time allows only one."""
    span, min_up = fleet.span[k], fleet.min_up[k]
    within_span: Terms = [*used, (-span, on)]
    if min_up == 1:  # a run of one hour meets both limits, and the lower one counts
        both = (up.room[0] < span) & (down.room[0] < span)
        model.rows([*within_span, *up.taken_from(span, 1), *down.taken_from(up.room[0], 1)], high=0)
        model.rows([*within_span, *down.taken_from(span, 1), *up.taken_from(down.room[0], 1)], high=0, where=both)
        return
    for starts in {len(up.room), min(len(up.room), min_up - len(down.room))}:
        model.rows([*within_span, *up.taken_from(span, starts), *down.taken_from(span, min_up - starts)], high=0)


def _add_ramps(
    model: Model, fleet: Fleet, k: int, commitment: Commitment, headroom: Ints, held: Held, up: Ceiling, down: Ceiling
) -> None:
    """A plant that has just started cannot fall far, and one that is about to stop cannot rise far."""
    on, start, stop = commitment.on[1:], commitment.start[1:], commitment.stop[1:]
    now, before, near = headroom[:, 1:], headroom[:, :-1], fleet.min_up[k] - 1
    rise, fall, span = fleet.rise[k, 1:], fleet.fall[k, 1:], fleet.span[k, 1:]
    stopping = Ceiling(down.switch[:, 1:], down.room[:, 1:]).taken_from(rise, near)
    started = Ceiling(up.switch[:, :-1], up.room[:, :-1]).taken_from(fall, near)
    rising: Terms = [(1, now), (-1, before), (-rise, on), (rise - fleet.start_room[k, 1:], start)]
    falling: Terms = [(1, before), (-1, now), (-fall, on), (fall, start), (-fleet.stop_room[k, :-1], stop)]
    model.rows(rising + stopping + _in_hours(held.up, slice(1, None)), high=0, where=rise < span)
    model.rows(falling + started + _in_hours(held.down, slice(1, None)), high=0, where=fall < fleet.span[k, :-1])
    lowest, highest = (_in_hours([(1, headroom), *reserve], 0) for reserve in (times(-1, held.down), held.up))
    model.rows([*lowest, (-fleet.first_low[k], commitment.on[0])], low=0)
    model.rows([*highest, (-fleet.first_high[k], commitment.on[0])], high=0)
    if fleet.final_hours[k] > 0:
        model.rows([(1, headroom[:, -1])], fleet.last_low[k], fleet.last_high[k])


def _in_hours(terms: Terms, hours: slice | int) -> Terms:
    """Of terms whose factors are plain numbers."""
    return [(factor, columns[..., hours]) for factor, columns in terms]


def _earlier(columns: Ints) -> Ints:
    return np.append(ABSENT, columns[:-1])


def _window(hours: int, length: int) -> tuple[Ints, Bools]:
    """By lag and hour: the hour that lies so far back, and whether it is inside the horizon."""
    then = np.arange(hours) - np.arange(min(length, hours))[:, None]
    return np.maximum(then, 0), then >= 0
