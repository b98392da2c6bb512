"""The `dp` engine: each plant's commitment as a shortest path.

CVaR is a maximum over scenario weights. Under any one set of them the plant is risk-neutral, so its optimum is a
shortest path, and that optimum is a lower bound on the risk-averse one. It is tight for the right weights.
"""

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.errors import SolveError
from mcsim.kernels import kernel, lean_kernel
from mcsim.kernels.lanes import blocks, total, where
from mcsim.participants.engine import Answer, Quote, plain_quote
from mcsim.participants.fleet import Fleet, ends_are_linked
from mcsim.participants.ladder import Ladder, fill_worth, has_ladder
from mcsim.participants.ramping import add_scenario, new_curves
from mcsim.participants.shortest_path import RunCosts, cheapest_commitment, new_labels, new_run_costs
from mcsim.participants.valuation import (
    Valuation,
    fetch_plant,
    hour_cost,
    ladder_for,
    new_valuation,
    next_marked,
    value_ladder,
    value_plant,
)

LONGEST_RAMP = 12  # hours after a start and before a stop that an offer takes into account; few plants are slower


class DynamicProgramme:
    slow = False

    def offer(self, fleet: Fleet, quote: Quote) -> Bools:
        """Ramps between hours on enter through the quote's ramp prices."""
        return _feasible(fleet, Answer(*_offers(fleet, quote))).on

    def solve(self, fleet: Fleet, quote: Quote) -> Answer:
        """Exact under the quote's weights, and so exact outright for a risk-neutral plant.

        Reserve ties a plant's scenarios together. One that can earn on it is bounded with the quote's ramp prices.
        """
        earns: Bools = np.zeros_like(fleet.holds)
        if quote.reserve_price.shape[1]:
            paid = quote.reserve_price.sum(axis=(1, 2))[fleet.zone] + np.abs(quote.reserve_shift).sum(axis=(1, 2))
            earns = fleet.holds & (paid > 0)
        on, bound = _optima(fleet, quote._replace(asked=~earns))
        if earns.any():
            on[earns], bound[earns] = (part[earns] for part in _offers(fleet, quote._replace(asked=earns)))
        return _feasible(fleet, Answer(on, bound))


def has_schedule(fleet: Fleet) -> Bools:
    """Whether each plant can get from its state to its goal within all its rules."""
    scenarios, hours = fleet.first_low.shape[1], fleet.span.shape[1]
    no_prices = np.zeros((fleet.zone.max(initial=0) + 1, scenarios, hours))
    _, cost = _offers(fleet, plain_quote(fleet, np.full(scenarios, 1 / scenarios), no_prices))
    return np.isfinite(cost) & ends_are_linked(fleet)


def flip_regrets(fleet: Fleet, quote: Quote, on: Bools, most: Floats) -> Floats:
    """By plant and hour, what the best offer loses if it must differ from `on` there, up to `most` EUR by plant."""
    regrets, best = np.empty(on.shape), _offers(fleet, quote)[1]
    for t in range(on.shape[1]):
        surcharge = quote.surcharge.copy()
        surcharge[:, t] += np.where(on[:, t], most, -most)
        regrets[:, t] = _offers(fleet, quote._replace(surcharge=surcharge))[1] + most * ~on[:, t] - best
    return regrets


def _feasible(fleet: Fleet, answer: Answer) -> Answer:
    if not np.isfinite(answer.bound).all():
        rows = fleet.number[~np.isfinite(answer.bound)] + 1
        raise SolveError(f"no schedule keeps the rules of plant number {', '.join(map(str, rows[:5]))}")
    return answer


@kernel
def _offers(fleet: Fleet, quote: Quote) -> tuple[Bools, Floats]:
    plants, hours = fleet.span.shape
    on, cost = np.zeros((plants, hours), np.bool_), np.zeros(plants)
    value, ladder, work = new_valuation(hours), ladder_for(fleet, quote), np.empty((3, hours), np.float32)
    labels, runs = new_labels(hours, fleet.start_cost.shape[1]), new_run_costs(hours, 2 * LONGEST_RAMP)
    after_start, before_stop = np.zeros((hours, LONGEST_RAMP)), np.zeros((hours, LONGEST_RAMP))
    for k in range(plants):
        if not quote.asked[k]:
            continue
        fetch_plant(fleet, quote, next_marked(quote.asked, k))
        value_plant(fleet, quote, k, value)
        layered = has_ladder(fleet, quote, k)
        idle = value_ladder(fleet, quote, k, ladder, value) if layered else 0.0
        cost[k] = _unswitched(fleet, k, value, runs.hourly, on[k])
        if cost[k] == np.inf:
            up, down = _ramp_losses(fleet, k, value, after_start, before_stop, runs)
            if layered:
                _ladder_losses(fleet, k, ladder, up, after_start, runs.head, 1, work)
                _ladder_losses(fleet, k, ladder, down, before_stop, runs.tail, -1, work)
            reach = _brief_runs(fleet.min_up[k], up, down, after_start, before_stop, runs.brief)
            cost[k] = cheapest_commitment(fleet, k, runs, reach, labels, on[k])
        cost[k] -= idle
    return on, cost


@lean_kernel
def _unswitched(fleet: Fleet, k: int, value: Valuation, hourly: Floats, on: Bools) -> float:
    """Fill `hourly`. If it is plainly best to stay on or off throughout, write that and return its cost; else infinity.

    That holds for most plants. It is plain if no switch would pay even with free minimum times and only hot starts.
    """
    hours, initial, final = len(on), fleet.initial_hours[k], fleet.final_hours[k]
    forced_on = forced_off = 0.0
    for h in blocks(0, hours):
        hourly[h] = value.on_cost[h] - fleet.span[k, h] * value.room_value[h]
        forced_on += where(fleet.must_run[k, h], 1, 0)
        forced_off += where(fleet.outage[k, h], 1, 0)
    may_idle = initial <= 0 and final <= 0 and total(forced_on) == 0
    may_run = initial >= 0 and final >= 0 and total(forced_off) == 0 and fleet.start_room[k, 0] == fleet.span[k, 0]
    start, always = np.inf, value.start_extra[0]
    for t in range(fleet.start_cost.shape[2]):
        start = min(start, fleet.start_cost[k, 0, t])
    running, idle = (always if initial >= 0 else np.inf), 0.0
    for t in range(hours):
        stopped = np.inf if fleet.must_run[k, t] else min(idle, running + value.stop_extra[t])
        running = min(running, idle + (start + value.start_extra[t])) + hourly[t]
        idle, always = stopped, always + hourly[t]
    best = min(running, idle)
    stays = may_run and always <= best
    for t in range(hours):
        on[t] = stays
    return best if stays or (may_idle and best >= 0) else np.inf


@lean_kernel
def _ramp_losses(
    fleet: Fleet, k: int, value: Valuation, after_start: Floats, before_stop: Floats, runs: RunCosts
) -> tuple[int, int]:
    """Fill the heads and tails of `runs`, and return the hours of the longest ramps up and down.

    `after_start[a, i]` becomes the worth of the headroom that a start in hour a rules out i hours later, and
    `before_stop[b, i]` the same for i hours before a last hour b.
    """
    hours, span = len(runs.hourly), fleet.span[k]
    up = down = 0
    for t in range(hours):
        for h in blocks(0, LONGEST_RAMP):
            after_start[t, h] = before_stop[t, h] = 0.0
        lost, room, i = 0.0, fleet.start_room[k, t], 0
        while i < LONGEST_RAMP and t + i < hours and room < span[t + i]:
            after_start[t, i] = (span[t + i] - room) * value.room_value[t + i]
            lost += after_start[t, i]
            i += 1
            room += fleet.rise[k, min(t + i, hours - 1)]
        runs.head[t], up = lost + value.start_extra[t], max(up, i)
        lost, room, i = 0.0, fleet.stop_room[k, t], 0
        while i < LONGEST_RAMP and t - i >= 0 and room < span[t - i]:
            before_stop[t, i] = (span[t - i] - room) * value.room_value[t - i]
            lost += before_stop[t, i]
            room += fleet.fall[k, t - i]
            i += 1
        runs.tail[t], down = lost + (value.stop_extra[t + 1] if t + 1 < hours else 0.0), max(down, i)
    return up, down


@lean_kernel
def _ladder_losses(
    fleet: Fleet, k: int, ladder: Ladder, longest: int, losses: Floats, ends: Floats, way: int, work: Floats
) -> None:
    """The same from a ladder, for the ramps after a start (`way` 1) or before a stop (-1)."""
    room, top, worth, hours = work[0], work[1], work[2], len(ends)
    for h in blocks(0, hours):
        room[h] = fleet.start_room[k, h] if way > 0 else fleet.stop_room[k, h]
        top[h] = fleet.start_room[k, h] if way > 0 else fleet.stop_top[k, h]
    for i in range(longest):
        fill_worth(fleet, k, ladder, room, top, worth, True)
        for end in range(i if way < 0 else 0, hours - (i if way > 0 else 0)):
            losses[end, i] = max(ladder.full[end + way * i] - worth[end + way * i], 0.0)
            ends[end] += losses[end, i]
        for place in range(hours - 1):  # an hour further from the switch
            t = hours - 1 - place if way > 0 else place
            room[t] = min(room[t - way] + (fleet.rise[k, t] if way > 0 else fleet.fall[k, t + 1]), fleet.span[k, t])
            top[t] = room[t] if way > 0 else fleet.span[k, t]


@lean_kernel
def _brief_runs(min_up: int, up: int, down: int, after_start: Floats, before_stop: Floats, brief: Floats) -> int:
    """Fill `brief`, and return the longest brief run."""
    hours, reach = len(brief), up + down - 1
    if reach < min_up:
        return 0
    for a in range(hours):  # in a brief run, an hour loses to the tighter ramp only, and hours outside lose nothing
        for length in range(1, min(reach, hours - a) + 1):
            b, twice = a + length - 1, 0.0
            for i in range(up):
                j = length - 1 - i
                twice += after_start[a, i] if j < 0 else min(after_start[a, i], before_stop[b, j]) if j < down else 0.0
            for j in range(length, down):
                twice += before_stop[b, j]
            brief[a, length - 1] = -twice
    return reach


@kernel
def _optima(fleet: Fleet, quote: Quote) -> tuple[Bools, Floats]:
    plants, hours = fleet.span.shape
    on, bound = np.zeros((plants, hours), np.bool_), np.zeros(plants)
    labels, runs = new_labels(hours, fleet.start_cost.shape[1]), new_run_costs(hours, hours)
    curves = new_curves(hours, fleet.kink.shape[1])
    cost, mean_price, gain = np.empty(hours), np.empty(hours), np.empty(hours)
    for k in range(plants):
        if not quote.asked[k]:
            continue
        zone, reach, linear = fleet.zone[k], 0, not fleet.ramp_limited[k] and fleet.kinks[k] == 0
        mean_price[:], gain[:], runs.head[:], runs.tail[:] = 0.0, 0.0, 0.0, 0.0
        for s in range(len(quote.probability)):
            weight = quote.weights[k, s]
            for t in range(hours):
                cost[t] = fleet.marginal_cost[k, t] - quote.price_id[zone, s, t]
                mean_price[t] += weight * quote.price_id[zone, s, t]
                gain[t] += weight * min(cost[t], 0.0)
            if not linear:
                reach = max(reach, add_scenario(fleet, k, s, cost, weight, curves, runs))
        if linear:  # it uses all its room wherever that pays, so the scenarios add up to one
            reach = add_scenario(fleet, k, 0, gain, 1.0, curves, runs)
        for t in range(hours):
            runs.hourly[t] = quote.surcharge[k, t] + hour_cost(
                fleet.no_load_cost[k, min(t, fleet.no_load_cost.shape[1] - 1)],
                fleet.minimum[k, t],
                fleet.span[k, t],
                fleet.marginal_cost[k, t],
                quote.price_da[zone, t],
                mean_price[t],
            )
        bound[k] = cheapest_commitment(fleet, k, runs, reach, labels, on[k])
        runs.brief[:, :reach] = 0.0
    return on, bound
