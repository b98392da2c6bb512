"""The storages' end levels, their valid schedules, and their exact best answer to prices."""

from collections.abc import Iterator

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel, lean_kernel
from mcsim.participants.cascades import best_profit, cascades, drain, nearest, reach
from mcsim.participants.reservoirs import Ends, Reservoirs

Place = tuple[Ints, slice]  # a cascade's storages in one scenario


def build_ends(reservoirs: Reservoirs, first: Floats, wanted: Floats, exact: bool = False) -> Ends:
    """End at or above the `wanted` levels, or on them if `exact`, as far as they can be reached from `first`.

    Both are by storage and scenario.
    """
    most_gain = (reservoirs.inflow + (reservoirs.efficiency * reservoirs.pump)[:, None]).sum(axis=1)
    most_loss = (reservoirs.most_spill - reservoirs.inflow + reservoirs.turbine[:, None]).sum(axis=1)
    full = np.broadcast_to(reservoirs.energy[:, None], first.shape)
    wanted = np.clip(wanted, 0, full)
    last = np.minimum(wanted, first + most_gain[:, None])
    most = np.maximum(last, first - most_loss[:, None]) if exact else full
    ends = Ends._make(np.array(level, np.float64, order="C") for level in (first, last, most))
    for at, cascade, _ in _each_cascade(reservoirs, ends):
        ends.last[at] = reach(cascade, first[at], wanted[at]) if (wanted[at] > first[at]).any() else wanted[at]
        if exact:
            ends.most[at] = drain(cascade, first[at], ends.last[at])
    return ends


def obey_levels(reservoirs: Reservoirs, ends: Ends, turbine: Floats, pump: Floats) -> Floats:
    """Change turbine and pump as little as the storage rule asks, and return the levels.

    Both run in one hour only where they did, and where the net output would otherwise overfill the reservoir.
    """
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
            yield at, cascade, Ends._make(level[at] for level in ends)


@kernel
def _obey_levels(reservoirs: Reservoirs, ends: Ends, turbine: Floats, pump: Floats) -> Floats:
    """Storages in a cascade only get their machines fitted. The others waste water as late as they can."""
    storages, scenarios, hours = turbine.shape
    level, overlap, limits = np.empty(turbine.shape), np.empty(hours), np.empty((5, hours))
    lowest, highest, needed, before_spill, before_loss = limits[0], limits[1], limits[2], limits[3], limits[4]
    for i in range(storages):
        efficiency = reservoirs.efficiency[i]
        for s in range(scenarios):
            out, back = turbine[i, s], pump[i, s]
            _fit_machines(reservoirs, i, out, back)
            if reservoirs.rivers.joined[i]:
                continue
            for t in range(hours):
                overlap[t] = min(out[t] - reservoirs.least_turbine[i, t], back[t])
                out[t], back[t] = out[t] - overlap[t], back[t] - overlap[t]
            _fill_limits(reservoirs, ends, i, s, out, back, overlap, limits)
            now = ends.first[i, s]
            for t in range(hours):
                now += reservoirs.inflow[i, t] + efficiency * back[t] - out[t]
                bottom = max(needed[t], lowest[t])
                now -= min(max(now - min(max(before_spill[t], bottom), highest[t]), 0), reservoirs.most_spill[i, t])
                lost = min(now - min(max(before_loss[t], bottom), highest[t]), (1 - efficiency) * overlap[t])
                if lost > 0:
                    both = lost / (1 - efficiency)
                    out[t], back[t], now = out[t] + both, back[t] + both, now - lost
                if now < lowest[t]:
                    held = min(lowest[t] - now, out[t] - reservoirs.least_turbine[i, t])
                    out[t] -= held
                    back[t] = min(back[t] + (lowest[t] - now - held) / efficiency, reservoirs.most_pump[i, t])
                elif now > highest[t]:
                    unpumped = min(now - highest[t], efficiency * back[t])
                    back[t] = max(back[t] - unpumped / efficiency, 0)
                    out[t] = min(out[t] + now - highest[t] - unpumped, reservoirs.most_turbine[i, t])
                level[i, s, t] = now = min(max(now, lowest[t]), highest[t])
    return level


@lean_kernel
def _fit_machines(reservoirs: Reservoirs, i: int, turbine: Floats, pump: Floats) -> None:
    """Into their ranges, and at the same net output into one hour."""
    shares = reservoirs.turbine[i] > 0 and reservoirs.pump[i] > 0
    per_turbine, per_pump = (1 / reservoirs.turbine[i], 1 / reservoirs.pump[i]) if shares else (0.0, 0.0)
    for t in range(len(turbine)):
        out, back = max(turbine[t], 0.0), max(pump[t], 0.0)
        both = max(back - reservoirs.most_pump[i, t], out - reservoirs.most_turbine[i, t], 0.0)
        if shares:
            both = max(both, (per_turbine * out + per_pump * back - 1) / (per_turbine + per_pump))
        both = min(both, out, back)
        turbine[t] = min(max(out - both, reservoirs.least_turbine[i, t]), reservoirs.most_turbine[i, t])
        pump[t] = min(back - both, reservoirs.most_pump[i, t])


@lean_kernel
def _fill_limits(
    reservoirs: Reservoirs, ends: Ends, i: int, s: int, turbine: Floats, pump: Floats, overlap: Floats, limits: Floats
) -> None:
    """By hour: the lowest and highest level from which any schedule goes on, the lowest from which this one does,
    and the highest from which it does by spilling, and by also running both machines."""
    efficiency, full = reservoirs.efficiency[i], reservoirs.energy[i]
    lowest = needed = ends.last[i, s]
    highest = before_spill = before_loss = ends.most[i, s]
    for t in range(len(turbine) - 1, -1, -1):
        floor, inflow, spill = reservoirs.least_level[i, t], reservoirs.inflow[i, t], reservoirs.most_spill[i, t]
        limits[0, t], limits[2, t] = lowest, needed = max(lowest, floor), max(needed, floor)
        limits[1, t], limits[3, t], limits[4, t] = highest, before_spill, before_loss
        gain = inflow + efficiency * pump[t] - turbine[t]
        lowest -= inflow + efficiency * reservoirs.most_pump[i, t] - reservoirs.least_turbine[i, t]
        highest = min(highest - inflow + spill + reservoirs.most_turbine[i, t], full)
        needed = min(needed - gain, full)
        before_spill = min(max(before_spill, limits[2, t]) - gain + spill, full)
        before_loss = min(max(before_loss, limits[2, t]) - gain + spill + (1 - efficiency) * overlap[t], full)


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
        deepest = reservoirs.energy[i] + lift + reservoirs.inflow[i].max()
        for s in range(scenarios):
            lowest, earned, bottom, top = ends.last[i, s], 0.0, 0, 1
            worth[0], depth[0] = 0.0, ends.most[i, s] - lowest
            for t in range(hours - 1, -1, -1):
                if keeping[i, s, t] > 0:
                    earned += keeping[i, s, t] * lowest
                    worth[bottom:top] += keeping[i, s, t]
                # The lowest level needs the pump at full power. More water replaces pumping, turbines or spills.
                sold, bought = selling[i, s, t], buying[i, s, t]
                lowest -= reservoirs.inflow[i, t] + lift
                earned -= bought * reservoirs.pump[i]
                saved, spill = bought / reservoirs.efficiency[i], min(reservoirs.most_spill[i, t], deepest)
                if saved < sold and lift > 0:  # it pays to turbine in all of the hour that the pump leaves
                    saved = sold = (saved * lift + sold * reservoirs.turbine[i]) / (lift + reservoirs.turbine[i])
                for rate, size in ((saved, lift), (sold, reservoirs.turbine[i]), (0.0, spill)):
                    if size > 0:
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
