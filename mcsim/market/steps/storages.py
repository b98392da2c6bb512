"""The storage step: the most profitable valid schedule near the present one.

Between two hours in which the reservoir is full or empty, water has one value. Newton's method finds it. Where the
level then passes a limit, the worst hour is pinned to that limit and both sides are solved again.

In a cascade, a storage earns the water value below on what it releases. The one below counts on the arrivals that
this step foretells, and on more if it raises its value, so that the two values settle as a price does.
"""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel, lean_kernel
from mcsim.kernels.lanes import blocks, double, fetch, first, highest, total, where
from mcsim.market.problem import Problem
from mcsim.market.steps.clearing import Clearing
from mcsim.participants.reservoirs import Ends, Reservoirs

EMPTY, FULL = -1, 1
PRECISION = 1e-6  # of a stretch's water balance, in hours of the storage's power


class Releases(NamedTuple):
    """The storages' schedules in one market, by storage, scenario and hour, float32."""

    step: Floats  # by storage, MW per EUR/MWh
    power: Floats  # by storage, MW, positive
    turbine: Floats
    pump: Floats
    spill: Floats
    water_value: Floats  # EUR/MWh
    pinned: Floats  # EMPTY, FULL or 0 at the hour's end

    def schedule(self) -> tuple[Floats, Floats]:
        """Turbine and pump, in the precision that levels need."""
        return self.turbine.astype(np.float64), self.pump.astype(np.float64)


class Arrivals(NamedTuple):
    """What a storage can count on from above, by storage, scenario and hour."""

    water: Floats  # MW at its present water value
    depth: Floats  # MW more for each EUR/MWh more


def new_releases(problem: Problem, scenarios: int, price_step: float) -> Releases:
    reservoirs = problem.reservoirs
    shape = len(reservoirs.zone), scenarios, problem.shape[2]
    rivers, water = reservoirs.rivers, np.full(shape[0], 1e-3)
    np.maximum.at(water, rivers.mouth, rivers.worth * np.maximum(reservoirs.turbine, reservoirs.pump))
    power = problem.stepping_size(reservoirs.zone, water[rivers.mouth] / rivers.worth)  # a spill must keep up
    turbine, pump, spill, pinned = (np.zeros(shape, np.float32) for _ in range(4))
    water_value = np.full(shape, problem.typical_price, np.float32)
    return Releases(power / price_step, power, turbine, pump, spill, water_value, pinned)


def storage_depth(problem: Problem, releases: Releases) -> Floats:
    """A step that also answers a water value counts twice."""
    reservoirs = problem.reservoirs
    return problem.by_zone(
        reservoirs.zone, releases.step * (1 + (reservoirs.pump > 0)) * (1 + (reservoirs.rivers.below >= 0))
    )


@kernel
def sales(reservoirs: Reservoirs, releases: Releases, price: Floats) -> Floats:
    """The worth of each storage's net release at its zone's prices, by scenario. Day-ahead, one schedule meets all."""
    _, scenarios, hours = price.shape
    worth = np.empty((len(reservoirs.zone), scenarios))
    for i, z in enumerate(reservoirs.zone):
        for s in range(scenarios):
            own, earned = min(s, releases.pump.shape[1] - 1), 0.0
            for h in blocks(0, hours):
                earned += price[z, s, h] * (releases.turbine[i, own, h] - releases.pump[i, own, h])
            worth[i, s] = total(earned)
    return worth


@kernel
def step_releases(
    reservoirs: Reservoirs, ends: Ends, releases: Releases, price: Floats, row: Ints, market: Clearing, fresh: bool
) -> None:
    """Each storage answers its `row` of `price`. Unless `fresh`, pins that still hold are reused."""
    _, _, turbine, pump, spill, water_value, pinned = releases
    storages, scenarios, hours = turbine.shape
    wish = np.empty((6, hours))  # turbine, pump and spill if water had no value; the step; most turbine and pump
    gain, rivers = np.empty(hours), reservoirs.rivers
    inflow = np.zeros((2, hours))  # if water had no value, and more for each EUR/MWh of it
    shape = storages if rivers.joined.any() else 0, scenarios, hours
    arrivals = Arrivals(np.zeros(shape), np.zeros(shape))
    for i in rivers.order:
        z, energy, efficiency = reservoirs.zone[i], reservoirs.energy[i], reservoirs.efficiency[i]
        tolerance, least, floor, kept = (
            PRECISION * releases.power[i],
            reservoirs.least_turbine,
            reservoirs.least_level,
            0.0,
        )
        for h in blocks(0, hours):  # the turbine counts from its least
            wish[4, h], wish[5, h] = reservoirs.most_turbine[i, h] - least[i, h], reservoirs.most_pump[i, h]
            kept = max(kept, floor[i, h])
        highest_floor, holds_reserve = highest(kept), reservoirs.caps[i].sum() > 0
        for s in range(scenarios):
            for rows in (turbine, pump, spill, water_value, pinned):
                fetch(rows[min(i + 1, storages - 1), s])
            for h in blocks(0, hours):
                wish[3, h] = step = releases.step[i] * double(market.damping[z, s, h])
                pull = step * price[row[i], s, h]
                wish[0, h] = turbine[i, s, h] + pull - least[i, h]
                wish[1, h], wish[2, h] = pump[i, s, h] - pull, spill[i, s, h]
                inflow[0, h], inflow[1, h] = reservoirs.inflow[i, h] - least[i, h], 0
            if rivers.joined[i]:
                _join_river(reservoirs, releases, i, s, arrivals, wish, inflow)
            # Water gets dearer after a full reservoir, and cheaper after an empty one. One without room is both.
            for h in blocks(0, hours - 1 if energy > 0 else 0):
                holds = pinned[i, s, h] * (water_value[i, s, h + 1] - water_value[i, s, h]) >= 0
                pinned[i, s, h] = where(holds, 0.0 if fresh else pinned[i, s, h], 0)

            begin, level = 0, ends.first[i, s]
            while begin < hours:
                end, flowing_in, drawn = _next_pin(pinned, i, s, begin) + 1, 0.0, 0.0
                for h in blocks(begin, end):
                    flowing_in, drawn = flowing_in + inflow[0, h], drawn + inflow[1, h]
                goal = ends.last[i, s] if end == hours else energy * (pinned[i, s, end - 1] == FULL)
                goal = max(goal, floor[i, end - 1])
                needed, guess = goal - level - total(flowing_in), np.float64(water_value[i, s, (begin + end) // 2])
                value = _water_value(
                    wish, begin, end, needed, total(drawn), guess, efficiency, tolerance, holds_reserve
                )
                turnover = 0.0
                for h in blocks(begin, end):
                    drop = wish[3, h] * value
                    released = min(max(wish[0, h] - drop, 0), wish[4, h])
                    turbine[i, s, h] = least[i, h] + released
                    pump[i, s, h] = pumped = min(max(wish[1, h] + efficiency * drop, 0), wish[5, h])
                    spill[i, s, h] = spilt = max(wish[2, h] - drop, 0)
                    gain[h] = stored = inflow[0, h] + inflow[1, h] * value + efficiency * pumped - released - spilt
                    turnover += abs(stored)
                if total(turnover) > min(level - highest_floor, energy - level):  # else no limit is in reach
                    hour, limit = _worst_breach(gain, begin, end - 1, level, floor[i], energy, 10 * tolerance)
                    if limit:
                        pinned[i, s, hour] = limit
                        continue
                for h in blocks(begin, end):
                    water_value[i, s, h] = value
                begin, level = end, goal
            if rivers.below[i] >= 0:
                _send_down(reservoirs, releases, i, s, 2.0, arrivals)
        for s in range(scenarios):
            for h in blocks(0, hours):
                market.supply[z, s, h] += turbine[i, s, h] - pump[i, s, h]


@lean_kernel
def _join_river(
    reservoirs: Reservoirs, releases: Releases, i: int, s: int, arrivals: Arrivals, wish: Floats, inflow: Floats
) -> None:
    """Add what arrives from above to the inflow, and the worth of water below to the wishes."""
    below, ratio, efficiency = reservoirs.rivers.below[i], reservoirs.rivers.ratio[i], reservoirs.efficiency[i]
    for h in blocks(0, wish.shape[1]):
        inflow[0, h] += arrivals.water[i, s, h] - arrivals.depth[i, s, h] * releases.water_value[i, s, h]
        inflow[1, h] = arrivals.depth[i, s, h]
    if below < 0:
        return
    depth = 2 * ratio * ratio * (1 + int(reservoirs.turbine[i] > 0) + int(reservoirs.pump[i] > 0))
    for h in blocks(0, wish.shape[1]):
        pull = wish[3, h] * ratio * releases.water_value[below, s, h]
        wish[0, h], wish[1, h], wish[2, h] = wish[0, h] + pull, wish[1, h] - efficiency * pull, wish[2, h] + pull
        arrivals.depth[below, s, h] += depth * wish[3, h]
    _send_down(reservoirs, releases, i, s, -1.0, arrivals)


@lean_kernel
def _send_down(reservoirs: Reservoirs, releases: Releases, i: int, s: int, times: float, arrivals: Arrivals) -> None:
    below, share = reservoirs.rivers.below[i], times * reservoirs.rivers.ratio[i]
    for h in blocks(0, arrivals.water.shape[2]):
        lifted = reservoirs.efficiency[i] * double(releases.pump[i, s, h])
        arrivals.water[below, s, h] += share * (double(releases.turbine[i, s, h]) + releases.spill[i, s, h] - lifted)


@lean_kernel
def _next_pin(pinned: Floats, i: int, s: int, begin: int) -> int:
    """The first pinned hour from `begin` on, or else the last hour."""
    for h in blocks(begin, pinned.shape[2] - 1):
        hour = first(pinned[i, s, h] != 0, h)
        if hour >= 0:
            return hour
    return pinned.shape[2] - 1


@lean_kernel
def _water_value(
    wish: Floats,
    begin: int,
    end: int,
    needed: float,
    drawn: float,
    value: float,
    efficiency: float,
    tolerance: float,
    insists: bool,
) -> float:
    """The value at which pumping less release and spill, and `drawn` MWh for each EUR/MWh, come to `needed` MWh.

    If they cannot and the storage `insists`, the value rises from call to call, until it gives up some reserve.
    """
    far = 1e12
    low, high, stride = -far, far, tolerance / PRECISION / wish[3, begin] / 8
    last_value = value
    for _ in range(100):
        kept = rate = rest = 0.0
        for h in blocks(begin, end):
            step, most_turbine, most_pump = wish[3, h], wish[4, h], wish[5, h]
            drop = step * value
            out, back, over = wish[0, h] - drop, wish[1, h] + efficiency * drop, max(wish[2, h] - drop, 0)
            released, pumped = min(max(out, 0), most_turbine), min(max(back, 0), most_pump)
            kept += efficiency * pumped - released - over
            rest += where(step > 0, most_pump - pumped, 0) + released + over
            rate += where(released == out, step, 0) + where(over > 0, step, 0)
            rate += where(pumped == back, efficiency * efficiency * step, 0)
        excess, slope = total(kept) + drawn * value - needed, total(rate) + drawn
        if abs(excess) < tolerance:
            break
        if excess < 0 and total(rest) + drawn == 0:  # no more can be kept
            return max(value, last_value - excess / (wish[3, begin] * (end - begin))) if insists else value
        low, high = (low, value) if excess > 0 else (value, high)
        guess = value - excess / slope if slope > 0 else far
        if low < guess < high:
            value = guess
        elif low > -far and high < far:
            value = (low + high) / 2
        else:
            value -= stride if excess > 0 else -stride
            stride *= 4
    return value


@lean_kernel
def _worst_breach(
    gain: Floats, begin: int, end: int, level: float, floor: Floats, energy: float, worst: float
) -> tuple[int, int]:
    """The hour whose level passes a limit furthest, by more than `worst`, and that limit or 0."""
    hour = limit = 0
    for t in range(begin, end):
        level += gain[t]
        breach = max(floor[t] - level, level - energy)
        if breach > worst:
            hour, limit, worst = t, (FULL if level > energy else EMPTY), breach
    return hour, limit
