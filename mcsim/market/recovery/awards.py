"""From the loop's holdings to awards that keep every rule, and meet each need exactly if they can."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.kernels import kernel, lean_kernel
from mcsim.market.loop import Loop
from mcsim.market.reserves import NO_NEED, Reserves
from mcsim.participants.commitment import fill_room, fill_top
from mcsim.participants.fleet import SLACK, Fleet
from mcsim.participants.storage import obey_levels

NOTHING = 1e-9  # MW


class Limits(NamedTuple):
    """By unit and hour. Within them a unit keeps a valid operation, whatever it is awarded in other hours."""

    reach: Floats  # also by product, with the faster products; 0 for one that it cannot hold
    both: Floats  # on upward and downward reserve together
    down: Floats
    water: Floats


class Offers(NamedTuple):
    """By unit, product and hour."""

    wish: Floats
    cost: Floats


class Awarder:
    """It keeps the bids of a loop as it stands, and fits them to any commitment."""

    def __init__(self, loop: Loop) -> None:
        self.problem, self.bids = loop.problem, loop.bids()
        problem, reservoirs = loop.problem, loop.problem.reservoirs
        markets = [(problem.physical, loop.releases), (problem.day_ahead, loop.day_ahead.releases)]
        self._up = self._down = self._water = np.full(reservoirs.inflow.shape, np.inf)
        for stage, releases in markets[: 2 - problem.certain] if self.bids else []:  # their schedules prove it possible
            turbine, pump = releases.schedule()
            self._water = np.minimum(self._water, obey_levels(reservoirs, stage.ends, turbine, pump).min(axis=1))
            lowering = np.where(pump > 0, -pump, turbine).min(axis=1)
            self._down = np.minimum(self._down, reservoirs.pump[:, None] + lowering)
            drained = (stage.ends.most < reservoirs.energy[:, None]).any(axis=1, keepdims=True)
            if drained.any():
                spare = reservoirs.turbine[:, None] - turbine.max(axis=1)
                self._up = np.minimum(self._up, np.where(drained, spare, np.inf))

    def award(self, on: Bools) -> Floats:
        problem, bids, awards, plants = self.problem, self.bids, self.problem.no_awards, len(on)
        if not (bids and problem.reserves):
            return awards
        reservoirs, ups = problem.reservoirs, problem.reserves.ups
        both, down, water = np.full((3, len(awards), on.shape[1]), np.inf)
        limits = Limits(np.zeros(awards.shape), both, down, water)
        _limit_plants(problem.fleet, on, limits)
        limits.reach[plants:], both[plants:] = (
            reservoirs.caps[..., None],
            (reservoirs.turbine + reservoirs.pump)[:, None],
        )
        down[plants:], water[plants:] = self._down, self._water
        limits.reach[plants:, :ups] = np.minimum(limits.reach[plants:, :ups], self._up[:, None])
        offers = Offers(bids.spinning.copy(), bids.costs.copy())
        np.copyto(offers.wish[:plants, :ups], bids.standing, where=~on[:, None])
        np.copyto(offers.cost[:plants], 0, where=~on[:, None])
        _award(problem.reserves, limits, offers, awards)
        return awards


@kernel
def _limit_plants(fleet: Fleet, on: Bools, limits: Limits) -> None:
    """Reserve never takes more than a whole ramp, so a plant can stay as low as its downward reserve allows."""
    hours, ups = on.shape[1], fleet.standing.shape[1]
    room, top, forced = np.empty(hours), np.empty(hours), np.empty(hours)
    for k in range(len(on)):
        if not fleet.holds[k]:
            continue
        fill_room(fleet, k, on[k], room)
        fill_top(fleet, k, on[k], top)
        if not _limit_ranges(fleet, k, on[k], room, top, 0.5, forced, limits):
            _limit_ranges(fleet, k, on[k], room, top, 0.0, forced, limits)
        for t in range(hours):
            capacity = fleet.minimum[k, t] + fleet.span[k, t]
            for q in range(fleet.caps.shape[1] if on[k, t] else ups):
                limits.reach[k, q, t] = fleet.caps[k, q] if on[k, t] else min(fleet.standing[k, q], capacity)


@lean_kernel
def _limit_ranges(
    fleet: Fleet, k: int, on: Bools, room: Floats, top: Floats, share: float, forced: Floats, limits: Limits
) -> bool:
    """Outputs beyond the window force some headroom near its ends, where reserve gets only a `share` of the ramps.

    Return whether the rest of the ramps is enough.
    """
    both, down, last = limits.both[k], limits.down[k], len(on) - 1
    for t in range(last + 1):
        both[t] = fleet.rise[k, t] if t > 0 and on[t] and on[t - 1] else np.inf
        down[t], forced[t] = fleet.fall[k, t + 1] if t < last and on[t + 1] else np.inf, 0.0
    falling, rising, t = 0.0, 0.0, 0
    for s in range(fleet.first_low.shape[1]):
        falling, rising = max(falling, fleet.first_low[k, s]), max(rising, fleet.last_low[k, s])
    while falling > 0 and t <= last and on[t]:
        fall = fleet.fall[k, min(t + 1, last)]
        forced[t], down[t], falling, t = falling, min(down[t], share * fall), falling - (1 - share) * fall, t + 1
    at_end, at_start, t = forced[last], 0.0, last
    while rising > 0 and t >= 0 and on[t]:
        forced[t], both[t] = max(forced[t], rising), min(both[t], share * fleet.rise[k, t])
        at_start, rising, t = rising * (t == 0), rising - (1 - share) * fleet.rise[k, t], t - 1
    for s in range(fleet.first_low.shape[1]):
        if on[0]:
            both[0] = min(both[0], fleet.first_high[k, s] - max(fleet.first_low[k, s], at_start))
        if on[last]:
            down[last] = min(down[last], fleet.last_high[k, s] - max(fleet.last_low[k, s], at_end))
    enough = True
    for t in range(last + 1):
        if on[t]:
            both[t], down[t] = min(both[t], top[t] - forced[t]), min(down[t], room[t] - forced[t])
            enough &= min(both[t], down[t]) > -SLACK
    return enough


@kernel
def _award(reserves: Reserves, limits: Limits, offers: Offers, awards: Floats) -> None:
    """The cheapest holders get what they wish, and then what more they can hold. Faster products choose first."""
    for need in np.argsort(reserves.product, kind="mergesort"):
        q, block = reserves.product[need], reserves.block[need]
        first = reserves.first_unit[reserves.first_holder[need] : reserves.first_holder[need + 1] + 1]
        cost = np.empty(len(first) - 1)
        for begin in np.unique(block[block != NO_NEED]):
            hours = np.flatnonzero(block == begin)
            _fill_costs(reserves.units, first, q, hours, limits, offers, cost)
            able = np.flatnonzero(cost < np.inf)
            able, left = able[np.argsort(cost[able], kind="mergesort")], reserves.need[need, hours[0]]
            for wished in (True, False):
                for holder in able:
                    if left <= NOTHING or not (wished or cost[holder] < reserves.shortfall_price[need]):
                        break
                    units = reserves.units[first[holder] : first[holder + 1]]
                    left -= _give(reserves, limits, offers, awards, units, q, hours, left, wished)


@lean_kernel
def _fill_costs(units: Ints, first: Ints, q: int, hours: Ints, limits: Limits, offers: Offers, cost: Floats) -> None:
    """By holder, the mean over the hours of its cheapest unit that can hold the product."""
    for holder in range(len(cost)):
        cost[holder] = 0.0
        for t in hours:
            cheapest = np.inf
            for unit in units[first[holder] : first[holder + 1]]:
                if limits.reach[unit, q, t] > 0:
                    cheapest = min(cheapest, offers.cost[unit, q, t])
            cost[holder] += cheapest / len(hours)


@lean_kernel
def _give(
    reserves: Reserves,
    limits: Limits,
    offers: Offers,
    awards: Floats,
    units: Ints,
    q: int,
    hours: Ints,
    most: float,
    wished: bool,
) -> float:
    """Award a holder the most that it has in every hour of the block, and return that."""
    for t in hours:
        offered = 0.0
        for unit in units:
            offered += _spare(reserves, limits, offers, awards, unit, q, t, wished)
        most = min(most, offered)
        if most <= NOTHING:
            return 0.0
    for t in hours:
        left = most
        for _ in range(len(units)):
            taker, taken = -1, 0.0
            for unit in units:
                if taker < 0 or offers.cost[unit, q, t] < offers.cost[taker, q, t]:
                    spare = _spare(reserves, limits, offers, awards, unit, q, t, wished)
                    if spare > NOTHING:
                        taker, taken = unit, min(spare, left)
            if taken <= 0:
                break
            awards[taker, q, t] += taken
            left -= taken
    return most


@lean_kernel
def _spare(
    reserves: Reserves, limits: Limits, offers: Offers, awards: Floats, unit: int, q: int, t: int, wished: bool
) -> float:
    if limits.reach[unit, q, t] == 0:
        return 0.0
    spare = offers.wish[unit, q, t] - awards[unit, q, t] if wished else np.inf
    up = down = water = 0.0
    for other in range(awards.shape[1]):
        upward = other < reserves.ups
        up, down = up + awards[unit, other, t] * upward, down + awards[unit, other, t] * (not upward)
        water += reserves.storage_hours[other] * awards[unit, other, t]
        if other >= q and upward == (q < reserves.ups) and limits.reach[unit, other, t] > 0:
            spare = min(spare, limits.reach[unit, other, t] - (up if upward else down))
    if q >= reserves.ups:
        spare = min(spare, limits.down[unit, t] - down)
    elif reserves.storage_hours[q] > 0:
        spare = min(spare, (limits.water[unit, t] - water) / reserves.storage_hours[q])
    return max(min(spare, limits.both[unit, t] - up - down), 0.0)
