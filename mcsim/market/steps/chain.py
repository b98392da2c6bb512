"""One unit's step in all reserve products at once.

Its reserve is kept as running totals over each direction's products, the fastest first. Counted up from the floor for
downward reserve and down from the top for upward reserve, these are points on the unit's range, in a fixed order. Each
wishes to move by its price. Points that would pass each other move together, by the mean of their wishes.
"""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.kernels import kernel, lean_kernel
from mcsim.kernels.lanes import Lanes, blocks, where
from mcsim.participants.ladder import FAR, Ladder


class Chain(NamedTuple):
    """Work space by hour, float32. MW are counted from the ladder's floor, as are its edges here."""

    top: Floats
    step: Floats  # MW for each EUR/MW
    reach: Floats  # by product, the most that its total can be
    wishes: Floats  # the sums of the first so many points' wishes
    point: Floats


@kernel
def new_chain(products: int, hours: int) -> Chain:
    rows = np.zeros((3, products + 1, hours), np.float32)
    return Chain(np.zeros(hours, np.float32), np.zeros(hours, np.float32), rows[0], rows[1], rows[2])


@lean_kernel
def step_chain(ladder: Ladder, segments: int, ups: int, chain: Chain, totals: Floats) -> None:
    """Move `totals` (product, hour). The last of the ladder's `segments` ends at the unit's room."""
    products, hours = totals.shape
    downs = products - ups
    for h in blocks(0, hours):
        top, step, summed = chain.top[h], chain.step[h], 0.0
        for i in range(products):
            q = ups + i if i < downs else products - 1 - i
            gain = ladder.offer[q, h] if i in (downs - 1, downs) else ladder.offer[q, h] - ladder.offer[q + 1, h]
            wish = totals[q, h] + step * gain
            summed += wish if i < downs else top - wish
            chain.wishes[i + 1, h], chain.point[i, h] = summed, 0
        for a in range(products):
            high: Lanes = chain.reach[ups + a, h] if a < downs else top
            lowest = FAR
            for b in range(products - 1, a - 1, -1):  # the points from a to b together
                share = 1 / (b + 1 - a)
                place = mean = (chain.wishes[b + 1, h] - chain.wishes[a, h]) * share
                if a <= downs <= b + 1:  # they border on the free part of the range, and so change its use
                    place = min(mean, top)
                    for j in range(segments):
                        slope = ladder.made[j, h] if a < downs else ladder.free[j, h]
                        if b < downs:
                            slope -= ladder.free[j, h]
                        inner = min(mean + step * share * slope, ladder.edge[j, h])
                        place = inner if a < downs and j == 0 else max(place, inner)
                if b >= downs:
                    place = max(place, top - chain.reach[products - 1 - b, h])
                lowest = min(lowest, min(place, high))
                chain.point[b, h] = max(chain.point[b, h], lowest)
        for q in range(products):
            moved = top - chain.point[products - 1 - q, h] if q < ups else chain.point[q - ups, h]
            totals[q, h] = min(max(moved, 0), chain.reach[q, h])


@lean_kernel
def fill_costs(ladder: Ladder, segments: int, ups: int, chain: Chain, totals: Floats, costs: Floats) -> None:
    """By product and hour, what the unit loses on energy with one more MW."""
    products, hours = totals.shape
    for h in blocks(0, hours):
        upper, lower, up, down = chain.top[h] - totals[max(ups - 1, 0), h], totals[products - 1, h], 0.0, FAR
        for j in range(segments - 1, -1, -1):
            up = where(upper <= ladder.edge[j, h], ladder.free[j, h], up)
            down = where(lower <= ladder.edge[j, h], ladder.free[j, h] - ladder.made[j, h], down)
        for q in range(products):
            costs[q, h] = (up if q < ups else down) - ladder.offer[q, h]
