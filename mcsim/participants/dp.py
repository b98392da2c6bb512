"""The `dp` engine: each plant's commitment as a shortest path.

CVaR is a maximum over scenario weights. Under any one set of them the plant is risk-neutral, so its optimum is a
shortest path, and that optimum is a lower bound on the risk-averse one. It is tight for the right weights.
"""

import numpy as np

from mcsim.arrays import Bools, Floats, kernel
from mcsim.errors import SolveError
from mcsim.participants.engine import Answer, Quote, plain_quote
from mcsim.participants.fleet import Fleet, ends_are_linked
from mcsim.participants.ramping import add_scenario, new_curves
from mcsim.participants.shortest_path import RunCosts, cheapest_commitment, new_labels, new_run_costs
from mcsim.participants.valuation import Valuation, hour_cost, new_valuation, value_plant

LONGEST_RAMP = 12  # hours after a start and before a stop that an offer takes into account; few plants are slower


class DynamicProgramme:
    slow = False

    def offer(self, fleet: Fleet, quote: Quote) -> Bools:
        """Ramps between hours on enter through the quote's ramp prices."""
        return _feasible(fleet, Answer(*_offers(fleet, quote))).on

    def solve(self, fleet: Fleet, quote: Quote) -> Answer:
        """Exact under the quote's weights, and so exact outright for a risk-neutral plant."""
        return _feasible(fleet, Answer(*_optima(fleet, quote)))


def has_schedule(fleet: Fleet) -> Bools:
    """Whether each plant can get from its state to its goal within all its rules."""
    scenarios, hours = fleet.first_low.shape[1], fleet.span.shape[1]
    no_prices = np.zeros((fleet.zone.max(initial=0) + 1, scenarios, hours))
    _, cost = _offers(fleet, plain_quote(fleet, np.full(scenarios, 1 / scenarios), no_prices))
    return np.isfinite(cost) & ends_are_linked(fleet)


def _feasible(fleet: Fleet, answer: Answer) -> Answer:
    if not np.isfinite(answer.bound).all():
        rows = fleet.number[~np.isfinite(answer.bound)] + 1
        raise SolveError(f"no schedule keeps the rules of plant number {', '.join(map(str, rows[:5]))}")
    return answer


@kernel
def _offers(fleet: Fleet, quote: Quote) -> tuple[Bools, Floats]:
    plants, hours = fleet.span.shape
    on, cost = np.zeros((plants, hours), np.bool_), np.empty(plants)
    value, labels, runs = new_valuation(hours), new_labels(hours), new_run_costs(hours, 2 * LONGEST_RAMP)
    after_start, before_stop = np.zeros((hours, LONGEST_RAMP)), np.zeros((hours, LONGEST_RAMP))
    for k in range(plants):
        value_plant(fleet, quote, k, value)
        reach = _estimate_runs(fleet, k, value, after_start, before_stop, runs)
        cost[k] = cheapest_commitment(fleet, k, runs, reach, labels, on[k])
    return on, cost


@kernel
def _estimate_runs(
    fleet: Fleet, k: int, value: Valuation, after_start: Floats, before_stop: Floats, runs: RunCosts
) -> int:
    """Fill `runs` from a valuation and return the longest brief run.

    `after_start[a, i]` becomes the worth of the headroom that a start in hour a rules out i hours later, and
    `before_stop[b, i]` the same for i hours before a last hour b.
    """
    hours, span = len(runs.hourly), fleet.span[k]
    up = down = 0  # the longest ramps
    after_start[:], before_stop[:] = 0.0, 0.0
    for t in range(hours):
        runs.hourly[t] = value.on_cost[t] - span[t] * value.room_value[t]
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

    reach = up + down - 1
    if reach < fleet.min_up[k]:
        return 0
    for a in range(hours):  # in a brief run, an hour loses to the tighter ramp only, and hours outside lose nothing
        for length in range(1, min(reach, hours - a) + 1):
            b, twice = a + length - 1, 0.0
            for i in range(up):
                j = length - 1 - i
                twice += after_start[a, i] if j < 0 else min(after_start[a, i], before_stop[b, j]) if j < down else 0.0
            for j in range(length, down):
                twice += before_stop[b, j]
            runs.brief[a, length - 1] = -twice
    return reach


@kernel
def _optima(fleet: Fleet, quote: Quote) -> tuple[Bools, Floats]:
    plants, hours = fleet.span.shape
    on, bound = np.zeros((plants, hours), np.bool_), np.empty(plants)
    labels, runs, curves = new_labels(hours), new_run_costs(hours, hours), new_curves(hours)
    cost, mean_price, gain = np.empty(hours), np.empty(hours), np.empty(hours)
    for k in range(plants):
        zone, reach = fleet.zone[k], 0
        mean_price[:], gain[:], runs.head[:], runs.tail[:] = 0.0, 0.0, 0.0, 0.0
        for s in range(len(quote.probability)):
            weight = quote.weights[k, s]
            for t in range(hours):
                cost[t] = fleet.marginal_cost[k, t] - quote.price_id[zone, s, t]
                mean_price[t] += weight * quote.price_id[zone, s, t]
                gain[t] += weight * min(cost[t], 0.0)
            if fleet.ramp_limited[k]:
                reach = max(reach, add_scenario(fleet, k, s, cost, weight, curves, runs))
        if not fleet.ramp_limited[k]:  # it uses all its room wherever that pays, so the scenarios add up to one
            reach = add_scenario(fleet, k, 0, gain, 1.0, curves, runs)
        for t in range(hours):
            runs.hourly[t] = quote.surcharge[k, t] + hour_cost(
                fleet.no_load_cost[k],
                fleet.minimum[k, t],
                fleet.span[k, t],
                fleet.marginal_cost[k, t],
                quote.price_da[zone, t],
                mean_price[t],
            )
        bound[k] = cheapest_commitment(fleet, k, runs, reach, labels, on[k])
        runs.brief[:, :reach] = 0.0
    return on, bound
