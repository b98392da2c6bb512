"""Storages over one window: their limits, their levels, and their exact best answer to prices."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.case.model import Case
from mcsim.config import RiskSettings
from mcsim.kernels import kernel


class Reservoirs(NamedTuple):
    """By storage; `inflow` also by hour."""

    zone: Ints
    turbine: Floats
    pump: Floats
    energy: Floats
    efficiency: Floats
    inflow: Floats
    alpha: Floats
    beta: Floats


class Ends(NamedTuple):
    """Levels by storage and scenario, MWh."""

    first: Floats  # before the first hour
    last: Floats  # the least after the last hour; within reach


def build_reservoirs(case: Case, hours: slice, risk: RiskSettings) -> Reservoirs:
    storages = case.storages
    return Reservoirs(
        zone=storages.zone.astype(np.int64),
        turbine=storages.turbine.astype(np.float64),
        pump=storages.pump.astype(np.float64),
        energy=storages.energy.astype(np.float64),
        efficiency=storages.efficiency.astype(np.float64),
        inflow=storages.inflow.window(hours),
        alpha=np.where(np.isnan(storages.risk_alpha), risk.alpha, storages.risk_alpha),
        beta=np.where(np.isnan(storages.risk_beta), risk.beta, storages.risk_beta),
    )


def build_ends(reservoirs: Reservoirs, first: Floats, wanted: Floats) -> Ends:
    """Lower the `wanted` last levels to what can be reached from `first`. Both are by storage and scenario."""
    return Ends(np.array(first, order="C"), np.ascontiguousarray(np.minimum(wanted, reachable(reservoirs, first))))


def reachable(reservoirs: Reservoirs, first: Floats) -> Floats:
    most_gain = (reservoirs.inflow + (reservoirs.efficiency * reservoirs.pump)[:, None]).sum(axis=1)
    return np.minimum(first + most_gain[:, None], reservoirs.energy[:, None])


def spare_water(reservoirs: Reservoirs, ends: Ends, turbine: Floats, pump: Floats, level: Floats) -> Floats:
    """What is spilt in each hour. Water beyond the last level is as free, and counts in the last hour."""
    gain = reservoirs.inflow[:, None] + reservoirs.efficiency[:, None, None] * pump - turbine
    spare = gain - np.diff(level, axis=2, prepend=ends.first[..., None])
    spare[..., -1] += level[..., -1] - ends.last
    return np.maximum(spare, 0)


@kernel
def obey_levels(reservoirs: Reservoirs, ends: Ends, turbine: Floats, pump: Floats) -> Floats:
    """Return the levels, spilling only when full. Where one would be too low, release less, then pump more."""
    storages, scenarios, hours = turbine.shape
    level, needed = np.empty(turbine.shape), np.empty(hours)
    for i in range(storages):
        efficiency = reservoirs.efficiency[i]
        for s in range(scenarios):
            needed[-1] = ends.last[i, s]
            for t in range(hours - 1, 0, -1):
                needed[t - 1] = max(0.0, needed[t] - reservoirs.inflow[i, t] - efficiency * reservoirs.pump[i])
            now = ends.first[i, s]
            for t in range(hours):
                both = min(turbine[i, s, t], pump[i, s, t])  # it only wastes water, which spilling does as well
                turbine[i, s, t] -= both
                pump[i, s, t] -= both
                now += reservoirs.inflow[i, t] + efficiency * pump[i, s, t] - turbine[i, s, t]
                if now < needed[t]:
                    held = min(needed[t] - now, turbine[i, s, t])
                    turbine[i, s, t] -= held
                    pump[i, s, t] = min(pump[i, s, t] + (needed[t] - now - held) / efficiency, reservoirs.pump[i])
                now = min(max(now, needed[t]), reservoirs.energy[i])
                level[i, s, t] = now
    return level


@kernel
def best_profits(reservoirs: Reservoirs, ends: Ends, price: Floats) -> Floats:
    """The most that each storage can earn along each of its price paths (storage, scenario, hour).

    Going back in time, the profit still to come is concave in the level. It is kept as layers of water, from the
    lowest level that is allowed upwards, each worth less per MWh than the one below.
    """
    storages, scenarios, hours = price.shape
    profit = np.empty((storages, scenarios))
    worth, depth = np.empty(2 * hours + 1), np.empty(2 * hours + 1)
    for i in range(storages):
        lift = reservoirs.efficiency[i] * reservoirs.pump[i]
        for s in range(scenarios):
            lowest, earned, bottom, top = ends.last[i, s], 0.0, 0, 0
            for t in range(hours - 1, -1, -1):
                # The lowest level needs the pump at full power. More water replaces pumping or runs the turbine.
                now = price[i, s, t]
                lowest -= reservoirs.inflow[i, t] + lift
                earned -= now * reservoirs.pump[i]
                for rate, size in ((now / reservoirs.efficiency[i], lift), (now, reservoirs.turbine[i])):
                    if rate > 0 and size > 0:  # water that is worth less than nothing is spilled instead
                        place = top
                        while place > bottom and worth[place - 1] < rate:
                            worth[place], depth[place] = worth[place - 1], depth[place - 1]
                            place -= 1
                        worth[place], depth[place] = rate, size
                        top += 1
                floor = ends.first[i, s] if t == 0 else 0.0
                while lowest < floor and bottom < top:
                    used = min(depth[bottom], floor - lowest)
                    earned += worth[bottom] * used
                    depth[bottom] -= used
                    lowest = floor if depth[bottom] > 0 else lowest + used
                    bottom += depth[bottom] <= 0
                lowest = max(lowest, floor)
                space = reservoirs.energy[i] - lowest
                for layer in range(bottom, top):
                    if depth[layer] >= space:
                        depth[layer], top = max(space, 0.0), layer + 1
                        break
                    space -= depth[layer]
            profit[i, s] = earned
    return profit
