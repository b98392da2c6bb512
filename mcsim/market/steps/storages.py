"""The storage step: the most profitable valid schedule near the present one.

Between two hours in which the reservoir is full or empty, water has one value. Newton's method finds it. Where the
level then passes a limit, the worst hour is pinned to that limit and both sides are solved again.
"""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints, vector_kernel
from mcsim.market.problem import Problem
from mcsim.participants.storage import Ends, Reservoirs

EMPTY, FULL = -1, 1
PRECISION = 1e-6  # of a stretch's water balance, in hours of the storage's power


class Releases(NamedTuple):
    """The storages' schedules in one market, by storage, scenario and hour."""

    step: Floats  # by storage, MW per EUR/MWh
    power: Floats  # by storage, MW, positive
    turbine: Floats
    pump: Floats
    spill: Floats
    water_value: Floats  # EUR/MWh
    pinned: Ints  # EMPTY, FULL or 0 at the hour's end


def new_releases(problem: Problem, scenarios: int, price_step: float) -> Releases:
    reservoirs = problem.reservoirs
    shape = len(reservoirs.zone), scenarios, problem.shape[2]
    power = problem.stepping_size(reservoirs.zone, np.maximum(np.maximum(reservoirs.turbine, reservoirs.pump), 1e-3))
    water_value = np.full(shape, problem.typical_price)
    zeros = np.zeros(shape)
    return Releases(power / price_step, power, zeros, zeros.copy(), zeros.copy(), water_value, zeros.astype(np.int8))


def storage_depth(problem: Problem, releases: Releases) -> Floats:
    return problem.by_zone(problem.reservoirs.zone, releases.step * (1 + (problem.reservoirs.pump > 0)))


@vector_kernel
def step_releases(
    reservoirs: Reservoirs, ends: Ends, releases: Releases, price: Floats, damping: Floats, supply: Floats, fresh: bool
) -> None:
    """`price` is by storage; `damping` and `supply` are by zone. Unless `fresh`, pins that still hold are reused."""
    _, _, turbine, pump, spill, water_value, pinned = releases
    storages, scenarios, hours = turbine.shape
    wish = np.empty((4, hours))  # turbine, pump and spill if water had no value, and the step
    gain, inflow = np.empty(hours), reservoirs.inflow
    for i in range(storages):
        z, energy, efficiency = reservoirs.zone[i], reservoirs.energy[i], reservoirs.efficiency[i]
        most_turbine, most_pump, tolerance = reservoirs.turbine[i], reservoirs.pump[i], PRECISION * releases.power[i]
        for s in range(scenarios):
            for t in range(hours):
                wish[3, t] = releases.step[i] * damping[z, s, t]
            for t in range(hours):
                wish[0, t] = turbine[i, s, t] + wish[3, t] * price[i, s, t]
                wish[1, t] = pump[i, s, t] - wish[3, t] * price[i, s, t]
                wish[2, t] = spill[i, s, t]
            for t in range(hours - 1):  # water gets dearer after a full reservoir, and cheaper after an empty one
                if fresh or pinned[i, s, t] * (water_value[i, s, t + 1] - water_value[i, s, t]) < 0:
                    pinned[i, s, t] = 0

            begin, level = 0, ends.first[i, s]
            while begin < hours:
                end, needed = begin + 1, -level - inflow[i, begin]
                while end < hours and pinned[i, s, end - 1] == 0:
                    needed -= inflow[i, end]
                    end += 1
                goal = ends.last[i, s] if end == hours else energy * (pinned[i, s, end - 1] == FULL)
                guess = water_value[i, s, (begin + end) // 2]
                value = _water_value(
                    wish, begin, end, needed + goal, guess, most_turbine, most_pump, efficiency, tolerance
                )
                for t in range(np.uint64(begin), np.uint64(end)):
                    drop = wish[3, t] * value
                    turbine[i, s, t] = min(max(wish[0, t] - drop, 0.0), most_turbine)
                    pump[i, s, t] = min(max(wish[1, t] + efficiency * drop, 0.0), most_pump)
                    spill[i, s, t] = max(wish[2, t] - drop, 0.0)
                    gain[t] = inflow[i, t] + efficiency * pump[i, s, t] - turbine[i, s, t] - spill[i, s, t]
                hour, limit = _worst_breach(gain, begin, end - 1, level, energy, 10 * tolerance)
                if limit:
                    pinned[i, s, hour] = limit
                    continue
                for t in range(np.uint64(begin), np.uint64(end)):
                    water_value[i, s, t] = value
                begin, level = end, goal
            for t in range(hours):
                supply[z, s, t] += np.float32(turbine[i, s, t] - pump[i, s, t])


@vector_kernel
def _water_value(
    wish: Floats,
    begin: int,
    end: int,
    needed: float,
    value: float,
    most_turbine: float,
    most_pump: float,
    efficiency: float,
    tolerance: float,
) -> float:
    """The value at which pumping less release and spill comes to `needed` MWh over a stretch."""
    far = 1e12
    low, high, stride = -far, far, tolerance / PRECISION / wish[3, begin] / 8
    for _ in range(100):
        excess, slope, rest = -needed, 0.0, 0.0
        for t in range(np.uint64(begin), np.uint64(end)):
            step = wish[3, t]
            out, back, over = (
                wish[0, t] - step * value,
                wish[1, t] + efficiency * step * value,
                wish[2, t] - step * value,
            )
            released, pumped = min(max(out, 0.0), most_turbine), min(max(back, 0.0), most_pump)
            excess += efficiency * pumped - released - max(over, 0.0)
            rest += most_pump - pumped + released + max(over, 0.0)
            slope += (step if released == out else 0.0) + (step if over > 0 else 0.0)
            slope += efficiency * efficiency * step if pumped == back else 0.0
        if abs(excess) < tolerance or (excess < 0 and rest == 0):  # the second: no value could keep more water
            break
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


@vector_kernel
def _worst_breach(gain: Floats, begin: int, end: int, level: float, energy: float, worst: float) -> tuple[int, int]:
    """The hour whose level passes a limit furthest, by more than `worst`, and that limit or 0."""
    hour = limit = 0
    for t in range(begin, end):
        level += gain[t]
        if max(-level, level - energy) > worst:
            hour, limit, worst = t, (EMPTY if level < 0 else FULL), max(-level, level - energy)
    return hour, limit
