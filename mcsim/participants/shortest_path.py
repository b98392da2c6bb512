"""A plant's cheapest sequence of runs and pauses, in time linear in the hours."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.kernels import kernel, lean_kernel
from mcsim.participants.commitment import start_price
from mcsim.participants.fleet import Fleet
from mcsim.participants.state import FOR_EVER

NO_STOP = -1  # a start that follows no stop inside the window


class RunCosts(NamedTuple):
    """A run over hours a to b costs `head[a] + sum(hourly[a..b]) + tail[b]`.

    A run so short that its two ends interact also costs `brief[a, b - a]`.
    """

    hourly: Floats
    head: Floats
    tail: Floats
    brief: Floats


class Labels(NamedTuple):
    """Work space of the search, by hour."""

    before: Floats  # sum of `hourly` up to the hour
    started: Floats  # least cost with a run starting here, less `before`
    stopped: Floats  # least cost with a pause beginning here
    last_stop: Ints  # the stop that the best start follows
    last_start: Ints  # the start that the best stop follows
    queue: Ints  # stops that a start may follow; later ones cost more
    recent: Ints  # by category, the first place in the queue whose pause is not yet too long for it


@kernel
def new_run_costs(hours: int, longest_brief: int) -> RunCosts:
    return RunCosts(np.zeros(hours), np.zeros(hours), np.zeros(hours), np.zeros((hours, longest_brief)))


@kernel
def new_labels(hours: int, categories: int) -> Labels:
    costs, places = np.zeros((3, hours + 1)), np.zeros((3, hours + 1), np.int64)
    return Labels(costs[0], costs[1], costs[2], places[0], places[1], places[2], np.zeros(categories, np.int64))


@lean_kernel
def cheapest_commitment(fleet: Fleet, k: int, costs: RunCosts, reach: int, labels: Labels, on: Bools) -> float:
    """Write plant `k`'s best schedule to `on` and return its cost. Runs of up to `reach` hours count as brief."""
    hours, initial, min_up, min_down = len(on), fleet.initial_hours[k], fleet.min_up[k], fleet.min_down[k]
    before, started, stopped, last_stop, last_start, queue, recent = labels
    coldest, last_price = len(recent) - 1, fleet.start_cost.shape[2] - 1
    long = max(min_up, reach + 1)
    final = fleet.final_hours[k]
    after_must_run = after_outage = 0  # no pause reaches back over an hour forced on, and no run over one forced off
    queued = unchanged = 0  # the queue's length, and how much of it `recent` has seen
    best_long = -1  # the best start of a run that is long by now

    for t in range(hours + 1):
        # A run ends before hour t.
        before[t] = before[t - 1] + costs.hourly[t - 1] if t else 0.0
        if t - long >= after_outage and (best_long < 0 or started[t - long] < started[best_long]):
            best_long = t - long
        best, origin = np.inf, best_long
        if t > 0 and (t == hours or fleet.may_stop[k, t]):
            if best_long >= 0:
                best = started[best_long]
            shortest = 1 if t == hours or fleet.outage[k, t] or (initial >= 0 and t < long) else min_up
            for length in range(shortest, min(long, t - after_outage + 1)):
                a = t - length
                if length >= min_up or t == hours or fleet.outage[k, t] or (a == 0 and initial >= 0):
                    cost = started[a] + (costs.brief[a, length - 1] if length <= reach else 0.0)
                    if cost < best:
                        best, origin = cost, a
            best += before[t] + costs.tail[t - 1]
        elif t == 0 and initial > 0 and fleet.may_stop[k, 0]:
            best, origin = 0.0, 0
        stopped[t], last_start[t] = best, origin
        if t == hours:
            break

        # A run starts in hour t. Start prices grow with the pause, so an older and dearer stop is of no use.
        ripe = t - min_down
        if ripe >= after_must_run and stopped[ripe] < np.inf:
            while queued and stopped[queue[queued - 1]] >= stopped[ripe]:
                queued -= 1
            unchanged = min(unchanged, queued)
            queue[queued] = ripe
            queued += 1
        best, origin = np.inf, NO_STOP
        if t == 0 and initial >= 0:
            best = 0.0
        elif initial <= 0 and after_must_run == 0 and fleet.may_start[k, t]:
            best = start_price(fleet, k, t, t - initial if initial else FOR_EVER)
        for category in range(coldest, -1, -1):
            place, price = min(recent[category], unchanged), fleet.start_cost[k, category, min(t, last_price)]
            while category < coldest and place < queued and t - queue[place] >= fleet.cools_after[k, category]:
                place += 1
            recent[category] = place
            if place < queued and stopped[queue[place]] + price < best:
                best, origin = stopped[queue[place]] + price, queue[place]
        unchanged = queued
        if fleet.must_run[k, t]:
            for stop in range(max(ripe + 1, after_must_run), t):  # a pause begun by an outage is waived
                if fleet.outage[k, stop] and stopped[stop] + start_price(fleet, k, t, t - stop) < best:
                    best, origin = stopped[stop] + start_price(fleet, k, t, t - stop), stop
        if fleet.must_run[k, t] or hours - t <= final:
            after_must_run, queued, unchanged = t + 1, 0, 0
        started[t], last_stop[t] = best + costs.head[t] - before[t], origin
        if fleet.outage[k, t] or hours - t <= -final:
            after_outage, best_long = t + 1, -1

    return _trace_back(labels, after_must_run, initial <= 0 and after_must_run == 0, on)


@lean_kernel
def _trace_back(labels: Labels, first_stop: int, may_idle: bool, on: Bools) -> float:
    best, stop = (0.0 if may_idle else np.inf), NO_STOP
    for t in range(first_stop, len(on) + 1):
        if labels.stopped[t] < best:
            best, stop = labels.stopped[t], t
    for t in range(len(on)):
        on[t] = False
    while stop > 0:
        start = labels.last_start[stop]
        for t in range(start, stop):
            on[t] = True
        stop = labels.last_stop[start]
    return best
