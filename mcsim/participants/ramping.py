"""The exact dispatch cost of every possible run of a ramp-limited plant.

In one scenario, the cheapest cost so far is a convex piecewise-linear *curve* over the present headroom. A run soon
forgets how it began: its curve takes the shape of the run from hour 0 and then differs from it by a constant. So
only the first few hours of each run are worked out, and the rest splits into a head and a tail.
"""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel, lean_kernel
from mcsim.participants.fleet import Fleet
from mcsim.participants.shortest_path import RunCosts

SAME = 1e-9  # MW and EUR/MWh; curves that differ by less have one shape


class Curves(NamedTuple):
    """One row per hour for the run from hour 0, and two spare rows."""

    pieces: Ints
    corner: Floats  # (row, piece + 1), MW
    slope: Floats  # (row, piece), EUR/MWh, rising
    value: Floats  # EUR at the first corner
    ending: Floats  # EUR at best if the run ends in the row's hour


@kernel
def new_curves(hours: int, kinks: int) -> Curves:
    rows, pieces = hours + 2, (hours + 2) * (1 + kinks)
    corner, slope = np.empty((rows, pieces + 1)), np.empty((rows, pieces))
    return Curves(np.zeros(rows, np.int64), corner, slope, np.empty(rows), np.empty(rows))


@kernel
def add_scenario(fleet: Fleet, k: int, s: int, cost: Floats, weight: float, curves: Curves, runs: RunCosts) -> int:
    """Add a scenario's weighted headroom costs to `runs`, and return the longest run that is brief.

    `cost` is the marginal cost less the price, by hour.
    """
    pieces, corner, slope, value, ending = curves
    hours, reach, last_range = len(cost), 0, (fleet.last_low[k, s], fleet.last_high[k, s])
    for start in range(hours):
        offset, length, previous = 0.0, 0, 0
        for t in range(start, hours):
            row = t if start == 0 else hours + t % 2
            if t > start:
                count, total = _ramp(corner, slope, previous, pieces[previous], row,
                                     fleet.rise[k, t], fleet.fall[k, t], fleet.span[k, t])  # fmt: skip
                total += value[previous]
            else:
                low = fleet.first_low[k, s] if t == 0 else 0.0
                high = min(fleet.start_room[k, t], fleet.first_high[k, s] if t == 0 else np.inf)
                corner[row, 0], corner[row, 1], slope[row, 0] = low, high, 0.0
                count, total = int(high > low + SAME), 0.0
            total += cost[t] * corner[row, 0]
            for j in range(fleet.kinks[k]):
                total += fleet.kink_cost[k, j, t] * max(corner[row, 0] - fleet.kink[k, j, t], 0.0)
                count = _bend(corner, slope, row, count, fleet.kink[k, j, t], fleet.kink_cost[k, j, t])
            pieces[row], value[row], previous = count, total, row
            same = start > 0 and count == pieces[t] and abs(corner[row, 0] - corner[t, 0]) < SAME
            least, most = (0.0, fleet.stop_room[k, t]) if t < hours - 1 else last_range
            for i in range(count):
                slope[row, i] += cost[t]
                up_to = most if slope[row, i] < 0 else least
                total += slope[row, i] * max(min(corner[row, i + 1], up_to) - corner[row, i], 0)
                same = same and abs(corner[row, i + 1] - corner[t, i + 1]) + abs(slope[row, i] - slope[t, i]) < SAME
            if start == 0:
                ending[t] = total
                runs.tail[t] += weight * total
            elif same:
                offset = value[row] - value[t]
                break
            else:
                runs.brief[start, length] += weight * (total - ending[t])
                length += 1
        runs.head[start] += weight * offset
        for i in range(length):
            runs.brief[start, i] -= weight * offset
        reach = max(reach, length)
    return reach


@lean_kernel
def _bend(corner: Floats, slope: Floats, row: int, pieces: int, kink: float, more: float) -> int:
    """Make a curve steeper above a kink, and return its pieces."""
    above = pieces
    while above > 0 and corner[row, above - 1] > kink - SAME:
        above -= 1
    if above > 0 and corner[row, above] > kink + SAME:
        for i in range(pieces, above - 1, -1):
            corner[row, i + 1], slope[row, i] = corner[row, i], slope[row, i - 1]
        corner[row, above], pieces = kink, pieces + 1
    for i in range(above, pieces):
        slope[row, i] += more
    return pieces


@kernel
def _ramp(
    corner: Floats, slope: Floats, old: int, pieces: int, new: int, rise: float, fall: float, span: float
) -> tuple[int, float]:
    """Write the least cost of reaching each headroom an hour later; return its pieces and the change in value.

    Left of its minimum the curve shifts down by `fall`, right of it up by `rise`, and a flat piece fills the gap.
    """
    falling = 0
    while falling < pieces and slope[old, falling] < 0:
        falling += 1
    left = corner[old, 0] - fall
    corner[new, 0] = max(left, 0.0)
    count, change = 0, 0.0
    for i in range(pieces + 1):
        if i < falling:
            right, rate = corner[old, i + 1] - fall, slope[old, i]
        else:
            right, rate = corner[old, i] + rise, (slope[old, i - 1] if i > falling else 0.0)
        change += rate * (min(right, 0.0) - min(left, 0.0))
        if min(right, span) > corner[new, count] + SAME:
            slope[new, count], corner[new, count + 1] = rate, min(right, span)
            count += 1
        left = right
    return count, change
