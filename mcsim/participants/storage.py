"""The storages' end levels, their valid schedules, and their exact best answer to prices."""

from collections.abc import Iterator

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel
from mcsim.participants.cascades import best_profit, cascades, nearest, reach
from mcsim.participants.reservoirs import Ends, Reservoirs

Place = tuple[Ints, slice]  # a cascade's storages in one scenario


def build_ends(reservoirs: Reservoirs, first: Floats, wanted: Floats) -> Ends:
    """Lower the `wanted` last levels to what can be reached from `first`. Both are by storage and scenario."""
    most_gain = (reservoirs.inflow + (reservoirs.efficiency * reservoirs.pump)[:, None]).sum(axis=1)
    wanted = np.broadcast_to(np.minimum(wanted, reservoirs.energy[:, None]), first.shape)
    ends = Ends(np.array(first, order="C"), np.ascontiguousarray(np.minimum(wanted, first + most_gain[:, None])))
    for at, cascade, _ in _each_cascade(reservoirs, ends):
        ends.last[at] = reach(cascade, first[at], wanted[at]) if (wanted[at] > first[at]).any() else wanted[at]
    return ends


def obey_levels(reservoirs: Reservoirs, ends: Ends, turbine: Floats, pump: Floats) -> Floats:
    """Change turbine and pump as little as the levels' limits ask, and return the levels."""
    both = np.minimum(turbine, pump)  # it only wastes water, which spilling does as well
    turbine -= both
    pump -= both
    np.clip(turbine, reservoirs.least_turbine[:, None], reservoirs.most_turbine[:, None], out=turbine)
    np.minimum(pump, reservoirs.most_pump[:, None], out=pump)
    level = _obey_levels(reservoirs, ends, turbine, pump)
    for at, cascade, own in _each_cascade(reservoirs, ends):
        turbine[at], pump[at], level[at] = nearest(cascade, own, turbine[at], pump[at])
    return level


def best_profits(
    reservoirs: Reservoirs, ends: Ends, selling: Floats, buying: Floats | None = None, keeping: Floats | None = None
) -> Floats:
    """The most that each owner can earn along each of its price paths (storage, scenario, hour).

    The pump may have a price of its own, and `keeping` pays for each MWh in store at the hour's end.
    """
    prices = selling, selling if buying is None else buying, np.zeros(selling.shape) if keeping is None else keeping
    profit = _best_profits(reservoirs, ends, *prices)
    for at, cascade, own in _each_cascade(reservoirs, ends):
        profit[at] = best_profit(cascade, own, *(price[at] for price in prices)) * (cascade.rivers.below < 0)[:, None]
    return profit


def _each_cascade(reservoirs: Reservoirs, ends: Ends) -> Iterator[tuple[Place, Reservoirs, Ends]]:
    for members, cascade in cascades(reservoirs):
        for s in range(ends.first.shape[1]):
            at = members, slice(s, s + 1)
            yield at, cascade, Ends(ends.first[at], ends.last[at])


@kernel
def _obey_levels(reservoirs: Reservoirs, ends: Ends, turbine: Floats, pump: Floats) -> Floats:
    """For storages that are alone. They spill only when full. For a level too low, they release less or pump more."""
    _, scenarios, hours = turbine.shape
    level, needed = np.empty(turbine.shape), np.empty(hours)
    least_turbine, most_pump = reservoirs.least_turbine, reservoirs.most_pump
    for i in np.flatnonzero(~reservoirs.rivers.joined):
        efficiency = reservoirs.efficiency[i]
        for s in range(scenarios):
            needed[-1] = max(ends.last[i, s], reservoirs.least_level[i, -1])
            for t in range(hours - 1, 0, -1):
                most_gain = reservoirs.inflow[i, t] + efficiency * most_pump[i, t] - least_turbine[i, t]
                needed[t - 1] = max(reservoirs.least_level[i, t - 1], needed[t] - most_gain)
            now = ends.first[i, s]
            for t in range(hours):
                now += reservoirs.inflow[i, t] + efficiency * pump[i, s, t] - turbine[i, s, t]
                if now < needed[t]:
                    held = min(needed[t] - now, turbine[i, s, t] - least_turbine[i, t])
                    turbine[i, s, t] -= held
                    pump[i, s, t] = min(pump[i, s, t] + (needed[t] - now - held) / efficiency, most_pump[i, t])
                now = min(max(now, needed[t]), reservoirs.energy[i])
                level[i, s, t] = now
    return level


@kernel
def _best_profits(reservoirs: Reservoirs, ends: Ends, selling: Floats, buying: Floats, keeping: Floats) -> Floats:
    """For storages that are alone.

    Going back in time, the profit still to come is concave in the level. It is kept as layers of water, from the
    lowest level that is allowed upwards, each worth less per MWh than the one below.
    """
    storages, scenarios, hours = selling.shape
    profit = np.empty((storages, scenarios))
    worth, depth = np.empty(3 * hours + 1), np.empty(3 * hours + 1)
    for i in np.flatnonzero(~reservoirs.rivers.joined):
        lift = reservoirs.efficiency[i] * reservoirs.pump[i]
        for s in range(scenarios):
            lowest, earned, bottom, top = ends.last[i, s], 0.0, 0, 0
            for t in range(hours - 1, -1, -1):
                if keeping[i, s, t] > 0:
                    earned += keeping[i, s, t] * lowest
                    worth[top], depth[top] = 0.0, max(reservoirs.energy[i] - lowest - depth[bottom:top].sum(), 0.0)
                    top += 1
                    worth[bottom:top] += keeping[i, s, t]
                # The lowest level needs the pump at full power. More water replaces pumping or runs the turbine.
                sold, bought = selling[i, s, t], buying[i, s, t]
                lowest -= reservoirs.inflow[i, t] + lift
                earned -= bought * reservoirs.pump[i]
                for rate, size in ((bought / reservoirs.efficiency[i], lift), (sold, reservoirs.turbine[i])):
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
