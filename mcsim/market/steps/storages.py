"""The storage step: the most profitable valid schedule near the present one.

Between two hours in which the reservoir is full or empty, water has one value. Newton's method finds it. Where the
level then passes a limit, the worst hour is pinned to that limit and both sides are solved again. Water that cannot
be spilt may be worth less than nothing, and then pump and turbine share the hour to lose some.

In a cascade, a storage earns the water value below on what it releases. The one below counts on the arrivals that
this step foretells, and on more if it raises its value, so that the two values settle as a price does.
"""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel, lean_kernel
from mcsim.kernels.lanes import Lanes, blocks, double, fetch, first, highest, total, where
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
    released: Floats  # MW turbined and spilt above, which it may spill in turn


class Machines(NamedTuple):
    """One storage's. If it has both, they share the hour."""

    turbine: float
    pump: float
    efficiency: float
    shared: bool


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
    reservoirs: Reservoirs,
    ends: Ends,
    releases: Releases,
    price: Floats,
    row: Ints,
    market: Clearing,
    fresh: bool,
    reluctance: float,
) -> None:
    """Each storage answers its `row` of `price`. Unless `fresh`, pins that still hold are reused.

    At a price of 0, one that has a pump asks `reluctance` EUR/MWh for turbining, so that it does not cycle in vain.
    """
    _, _, turbine, pump, spill, water_value, pinned = releases
    storages, scenarios, hours = turbine.shape
    wish = np.empty((7, hours))  # turbine, pump and spill if water had no value; the step; the most of the three
    gain, rivers = np.empty(hours), reservoirs.rivers
    inflow = np.zeros((2, hours))  # if water had no value, and more for each EUR/MWh of it
    shape = storages if rivers.joined.any() else 0, scenarios, hours
    arrivals = Arrivals(np.zeros(shape), np.zeros(shape), np.zeros(shape))
    for i in rivers.order:
        z, energy, efficiency = reservoirs.zone[i], reservoirs.energy[i], reservoirs.efficiency[i]
        tolerance, least, floor, kept = (
            PRECISION * releases.power[i],
            reservoirs.least_turbine,
            reservoirs.least_level,
            0.0,
        )
        shared = reservoirs.turbine[i] > 0 and reservoirs.pump[i] > 0
        machines = Machines(reservoirs.turbine[i], reservoirs.pump[i], efficiency, shared)
        for h in blocks(0, hours):  # the turbine counts from its least
            wish[4, h], wish[5, h] = reservoirs.most_turbine[i, h] - least[i, h], reservoirs.most_pump[i, h]
            wish[6, h], kept = reservoirs.most_spill[i, h], max(kept, floor[i, h])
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
            for h in blocks(0, hours if shared and reluctance > 0 else 0):
                wish[0, h] -= wish[3, h] * max(reluctance - 0.5 * abs(price[row[i], s, h]), 0)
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
                most = ends.most[i, s] if end == hours else max(goal, floor[i, end - 1])
                goal = min(max(goal, floor[i, end - 1]), most)
                needed, guess = goal - level - total(flowing_in), np.float64(water_value[i, s, (begin + end) // 2])
                value = _water_value(
                    wish, machines, begin, end, needed, most - goal, total(drawn), guess, tolerance, holds_reserve
                )
                turnover = 0.0
                for h in blocks(begin, end):
                    drop = wish[3, h] * value
                    out, back = wish[0, h] - drop, wish[1, h] + efficiency * drop
                    released, pumped, _ = _nearest(machines, out, back, wish[4, h], wish[5, h])
                    turbine[i, s, h], pump[i, s, h] = least[i, h] + released, pumped
                    spill[i, s, h] = spilt = min(max(wish[2, h] - drop, 0), wish[6, h])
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
        inflow[1, h], wish[6, h] = arrivals.depth[i, s, h], reservoirs.most_spill[i, h] + arrivals.released[i, s, h]
    if below < 0:
        return
    depth = 2 * ratio * ratio * (1 + int(reservoirs.turbine[i] > 0) + int(reservoirs.pump[i] > 0))
    for h in blocks(0, wish.shape[1]):
        # What arrives may be spilt at once, so it is worth no less than further down, or than nothing at the end.
        stored = arriving = ratio * double(releases.water_value[below, s, h])
        passed, worth = below, ratio
        while passed >= 0 and reservoirs.most_spill[passed, 0] < np.inf:
            passed, worth = reservoirs.rivers.below[passed], worth * reservoirs.rivers.ratio[passed]
            arriving = max(arriving, worth * releases.water_value[passed, s, h] if passed >= 0 else 0.0)
        pull = wish[3, h] * arriving
        wish[0, h], wish[2, h] = wish[0, h] + pull, wish[2, h] + pull
        wish[1, h] -= efficiency * wish[3, h] * stored
        arrivals.depth[below, s, h] += depth * wish[3, h]
    _send_down(reservoirs, releases, i, s, -1.0, arrivals)


@lean_kernel
def _send_down(reservoirs: Reservoirs, releases: Releases, i: int, s: int, times: float, arrivals: Arrivals) -> None:
    below, share = reservoirs.rivers.below[i], times * reservoirs.rivers.ratio[i]
    for h in blocks(0, arrivals.water.shape[2]):
        released = double(releases.turbine[i, s, h]) + releases.spill[i, s, h]
        arrivals.water[below, s, h] += share * (released - reservoirs.efficiency[i] * double(releases.pump[i, s, h]))
        if times > 0:
            arrivals.released[below, s, h] += reservoirs.rivers.ratio[i] * released


@lean_kernel
def _next_pin(pinned: Floats, i: int, s: int, begin: int) -> int:
    """The first pinned hour from `begin` on, or else the last hour."""
    for h in blocks(begin, pinned.shape[2] - 1):
        hour = first(pinned[i, s, h] != 0, h)
        if hour >= 0:
            return hour
    return pinned.shape[2] - 1


@lean_kernel
def _nearest(
    machines: Machines, out: Lanes, back: Lanes, most_turbine: Lanes, most_pump: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The turbine and pump nearest to the wished ones, and the MWh more in store as both wishes move by one step."""
    turbine, pump, efficiency, shared = machines
    released, pumped = min(max(out, 0), most_turbine), min(max(back, 0), most_pump)
    rate = where(released == out, 1.0, 0.0) + where(pumped == back, efficiency * efficiency, 0.0)
    if shared and highest(min(released, pumped)) > 0:
        beyond, norm = released * pump + pumped * turbine > turbine * pump, 1 / (turbine * turbine + pump * pump)
        wished = (turbine * out + pump * (pump - back)) * norm  # the turbine's share of the hour
        share = min(max(wished, 1 - most_pump * (1 / pump)), most_turbine * (1 / turbine))
        released, pumped = where(beyond, turbine * share, released), where(beyond, pump - pump * share, pumped)
        rate = where(beyond, where(share == wished, (turbine + efficiency * pump) ** 2 * norm, 0.0), rate)
    return released, pumped, rate


@lean_kernel
def _water_value(
    wish: Floats,
    machines: Machines,
    begin: int,
    end: int,
    needed: float,
    room: float,
    drawn: float,
    value: float,
    tolerance: float,
    insists: bool,
) -> float:
    """The value at which pumping less release and spill, and `drawn` MWh for each EUR/MWh, come to `needed` MWh.

    Up to `room` more is kept at a value of 0. If less is kept at any value and the storage `insists`, the value rises
    from call to call, until it gives up some reserve. It falls likewise if more is.
    """
    far, efficiency = 1e12, machines.efficiency
    low, high, stride = -far, far, tolerance / PRECISION / wish[3, begin] / 8
    last_value = value
    for _ in range(100):
        kept = rate = to_keep = to_lose = 0.0
        for h in blocks(begin, end):
            step, most_turbine, most_pump, most_spill = wish[3, h], wish[4, h], wish[5, h], wish[6, h]
            drop = step * value
            out, back, over = wish[0, h] - drop, wish[1, h] + efficiency * drop, wish[2, h] - drop
            released, pumped, moving = _nearest(machines, out, back, most_turbine, most_pump)
            spilt = min(max(over, 0), most_spill)
            kept += efficiency * pumped - released - spilt
            to_keep += most_pump - pumped + released + spilt
            to_lose += most_turbine - released + most_spill - spilt + pumped
            rate += step * (moving + where(spilt == over, 1.0, 0.0))
        excess, slope = total(kept) + drawn * value - needed, total(rate) + drawn
        excess -= room if value < 0 else min(max(excess, 0.0), room) if value == 0 else 0.0
        if abs(excess) < tolerance:
            break
        before = value
        if total(to_keep if excess < 0 else to_lose) < tolerance and drawn == 0:
            if room > 0 and value * excess > 0:
                value = 0.0
                continue
            pressed = last_value - excess / (wish[3, begin] * (end - begin))
            return value if not insists else max(value, pressed) if excess < 0 else min(value, pressed)
        low, high = (low, value) if excess > 0 else (value, high)
        guess = value - excess / slope if slope > 0 else far
        if low < guess < high:
            value = guess
        elif low > -far and high < far:
            value = (low + high) / 2
        else:
            value -= stride if excess > 0 else -stride
            stride *= 4
        if room > 0 and value * before < 0:
            value = 0.0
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
