"""A plant's rules as the rows of a mixed-integer programme."""

from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.participants.fleet import Fleet
from mcsim.participants.state import FOR_EVER
from mcsim.solvers.model import ABSENT, Model, Terms


@dataclass(frozen=True)
class Commitment:
    """A plant's first-stage columns, by hour."""

    on: Ints
    start: Ints
    stop: Ints  # 1 in a pause's first hour
    cost: Terms  # no-load and start costs


def add_commitment(model: Model, fleet: Fleet, k: int, fixed: Bools | None = None) -> Commitment:
    """Commitment with its minimum times and start costs; held at a valid schedule if `fixed` is given."""
    hours, initial = fleet.span.shape[1], fleet.initial_hours[k]
    switches = (np.arange(hours) > 0) | (initial != 0)  # a free first hour is neither a start nor a stop
    low, high = (fleet.must_run[k], ~fleet.outage[k]) if fixed is None else (fixed, fixed)
    on = model.columns(hours, low, high, integer=fixed is None)
    start = model.columns(hours, 0, switches & fleet.may_start[k])
    stop = model.columns(hours, 0, switches & fleet.may_stop[k])
    was_on = np.where(np.arange(hours) == 0, float(initial > 0), 0.0)
    model.rows([(1, on), (-1, _earlier(on)), (-1, start), (1, stop)], was_on, was_on, where=switches)
    _add_minimum_times(model, fleet, k, on, start, stop)
    return Commitment(on, start, stop, [(fleet.no_load_cost[k], on), *_start_costs(model, fleet, k, start, stop)])


def add_headroom(model: Model, fleet: Fleet, k: int, commitment: Commitment) -> Ints:
    """Physical output above the minimum, by scenario and hour."""
    on, start, next_stop = commitment.on, commitment.start, np.append(commitment.stop[1:], ABSENT)
    span, start_room, stop_room = fleet.span[k], fleet.start_room[k], fleet.stop_room[k]
    headroom = model.columns((fleet.first_low.shape[1], len(span)), 0, span)
    within_span: Terms = [(1, headroom), (-span, on)]
    if fleet.min_up[k] > 1:  # a run of one hour is then cut by an outage, before which no stop limit applies
        model.rows([*within_span, (span - start_room, start), (span - stop_room, next_stop)], high=0)
    else:
        tighter_stop, tighter_start = np.maximum(start_room - stop_room, 0), np.maximum(stop_room - start_room, 0)
        model.rows([*within_span, (span - start_room, start), (tighter_stop, next_stop)], high=0)
        two_limits = (start_room < span) & (stop_room < span)
        model.rows([*within_span, (span - stop_room, next_stop), (tighter_start, start)], high=0, where=two_limits)
    if fleet.ramp_limited[k]:
        _add_ramps(model, fleet, k, commitment, headroom)
    return headroom


def add_position(model: Model, fleet: Fleet, k: int, commitment: Commitment) -> Ints:
    """The day-ahead position above the minimum, by hour."""
    position = model.columns(len(commitment.on), 0, fleet.span[k])
    model.rows([(1, position), (-fleet.span[k], commitment.on)], high=0)
    return position


def _add_minimum_times(model: Model, fleet: Fleet, k: int, on: Ints, start: Ints, stop: Ints) -> None:
    outages, must_runs = np.cumsum(fleet.outage[k]), np.cumsum(fleet.must_run[k])
    then, inside = _window(len(on), fleet.min_up[k])
    binding = inside & (outages[then] == outages)
    model.rows([(-1, on), *zip(1.0 * binding, start[then], strict=True)], high=0)
    then, inside = _window(len(on), fleet.min_down[k])
    waived = fleet.outage[k][then] & (must_runs[then] < must_runs)
    model.rows([(1, on), *zip(1.0 * (inside & ~waived), stop[then], strict=True)], high=1)


def _start_costs(model: Model, fleet: Fleet, k: int, start: Ints, stop: Ints) -> Terms:
    """Each start is hot, warm or cold. A cheaper grade needs a stop within its span of hours."""
    hours, prices, initial = len(start), fleet.start_cost[k], fleet.initial_hours[k]
    if prices[0] == prices[2]:
        return [(prices[0], start)]
    grades = model.columns((3, hours), 0, 1)
    model.rows([(-1, start), *((1, grade) for grade in grades)], 0, 0)
    first_pause = np.arange(hours) + (-initial if initial < 0 else FOR_EVER)
    edges = [0, *fleet.cools_after[k]]
    for grade, shortest, too_long in zip(grades, edges, edges[1:], strict=False):
        then, inside = _window(hours, too_long)
        stops = zip(-1.0 * inside[max(shortest, 1) :], stop[then[max(shortest, 1) :]], strict=True)
        model.rows([(1, grade), *stops], high=1.0 * ((shortest <= first_pause) & (first_pause < too_long)))
    return list(zip(prices, grades, strict=True))


def _add_ramps(model: Model, fleet: Fleet, k: int, commitment: Commitment, headroom: Ints) -> None:
    on, start, stop = commitment.on[1:], commitment.start[1:], commitment.stop[1:]
    now, before = headroom[:, 1:], headroom[:, :-1]
    rise, fall, span = fleet.rise[k, 1:], fleet.fall[k, 1:], fleet.span[k, 1:]
    model.rows(
        [(1, now), (-1, before), (-rise, on), (rise - fleet.start_room[k, 1:], start)], high=0, where=rise < span
    )
    model.rows(
        [(1, before), (-1, now), (-fall, on), (fall, start), (-fleet.stop_room[k, :-1], stop)],
        high=0,
        where=fall < span,
    )
    model.rows([(1, headroom[:, 0]), (-fleet.first_low[k], commitment.on[0])], low=0)
    model.rows([(1, headroom[:, 0]), (-fleet.first_high[k], commitment.on[0])], high=0)


def _earlier(columns: Ints) -> Ints:
    return np.append(ABSENT, columns[:-1])


def _window(hours: int, length: int) -> tuple[Ints, Bools]:
    """By lag and hour: the hour that lies so far back, and whether it is inside the horizon."""
    then = np.arange(hours) - np.arange(min(length, hours))[:, None]
    return np.maximum(then, 0), then >= 0


def add_risk_objective(model: Model, loss: Terms, probability: Floats, alpha: float, beta: float) -> None:
    """Minimise a unit's risk objective. Each term of `loss` broadcasts to (scenario, hour)."""
    model.minimise([(factor * probability[:, None] / (1 + beta), columns) for factor, columns in loss])
    if beta > 0:
        value_at_risk, excess = model.columns(1, -np.inf), model.columns(len(probability))
        rows = model.rows([(-1, value_at_risk), (-1, excess)], high=0)
        model.extend(rows[:, None], loss)
        model.minimise([(beta / (1 + beta), value_at_risk), (beta / (1 + beta) * probability / (1 - alpha), excess)])
