"""The flows within a flow-based domain that are nearest to wished ones, and the shadow prices that hold them there.

Real domains have many elements that are nearly parallel, so shadow prices that each took a step of their own would
settle far too slowly. Here Newton's method solves the few binding elements together, from their last values.
"""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel, lean_kernel
from mcsim.kernels.lanes import blocks, total
from mcsim.market.region import Access, Region, loadings

OVERLOAD = 1e-6  # MW from which an element joins the binding ones
PRECISION = 1e-8  # MW, on those
RIDGE = 1e-11  # elements that depend on each other get a long step, which ends where one of them stops binding
MOST_STEPS = 1000


class Cell(NamedTuple):
    """Work space for one scenario and hour."""

    wish: Floats  # by link, as are the next three; less what the shadow prices take off
    weight: Floats
    most: Floats
    flow: Floats
    binding: Ints  # slots
    excess: Floats  # by binding element; then the change of its shadow price
    curvature: Floats  # by two of them


@kernel
def project(region: Region, access: Access, flow: Floats, weight: Floats, shadow: Floats) -> None:
    """Replace the wishes in `flow` (link, scenario, hour). A link gives way by its `weight` times its charge."""
    (links, scenarios, hours), slots = flow.shape, shadow.shape[2]
    wish, weights, most, nearest = np.empty(links), np.empty(links), np.empty(links), np.empty(links)
    cell = Cell(wish, weights, most, nearest, np.empty(slots, np.int64), np.empty(slots), np.empty((slots, slots)))
    for t in range(hours):
        loading = loadings(region, t)
        for s in range(scenarios):
            for link in range(links):
                wish[link], weights[link], most[link] = flow[link, s, t], weight[link, s, t], access.most[link, s, t]
            _settle(cell, loading[int(access.netted[s, t])], region.ram[t], shadow[s, t])
            for link in range(links):
                flow[link, s, t] = nearest[link]


@lean_kernel
def _settle(cell: Cell, loading: Floats, ram: Floats, shadow: Floats) -> None:
    count = 0
    for slot in range(len(ram)):
        if shadow[slot] > 0:
            cell.binding[count], count = slot, count + 1
            _charge(cell, loading, slot, shadow[slot])
    for _ in range(MOST_STEPS):
        for link in range(len(cell.flow)):
            cell.flow[link] = min(max(cell.wish[link], 0.0), cell.most[link])
        worst = 0.0
        for i in range(count):
            cell.excess[i] = _load(cell, loading, cell.binding[i]) - ram[cell.binding[i]]
            worst = max(worst, abs(cell.excess[i]))
        if worst <= PRECISION:
            joining, worst = -1, OVERLOAD
            for slot in range(len(ram)):
                excess = _load(cell, loading, slot) - ram[slot]
                if excess > worst:
                    joining, worst = slot, excess
            if joining < 0:
                return
            cell.excess[:count] = 0
            cell.binding[count], cell.excess[count], count = joining, worst, count + 1
        _newton(cell, loading, count)
        count = _advance(cell, loading, shadow, count)


@lean_kernel
def _load(cell: Cell, loading: Floats, slot: int) -> float:
    load = 0.0
    for h in blocks(0, len(cell.flow)):
        load += loading[slot, h] * cell.flow[h]
    return total(load)


@lean_kernel
def _charge(cell: Cell, loading: Floats, slot: int, price: float) -> None:
    for h in blocks(0, len(cell.wish)):
        cell.wish[h] -= cell.weight[h] * loading[slot, h] * price


@lean_kernel
def _is_free(cell: Cell, link: int) -> bool:
    return cell.most[link] > 0 and -PRECISION <= cell.wish[link] <= cell.most[link] + PRECISION


@lean_kernel
def _newton(cell: Cell, loading: Floats, count: int) -> None:
    """Turn each excess into the change of shadow price that removes all of them, if the same links stay free."""
    matrix, change = cell.curvature, cell.excess
    for i in range(count):
        matrix[i, :count] = 0
        for link in range(len(cell.wish)):
            pull = cell.weight[link] * loading[cell.binding[i], link]
            matrix[i, i] += RIDGE * pull * loading[cell.binding[i], link]
            for j in range(count if _is_free(cell, link) else 0):
                matrix[i, j] += pull * loading[cell.binding[j], link]
    for i in range(count):  # the matrix is positive definite, so elimination needs no pivoting
        for j in range(i + 1, count):
            factor = matrix[j, i] / matrix[i, i]
            change[j] -= factor * change[i]
            for k in range(i + 1, count):
                matrix[j, k] -= factor * matrix[i, k]
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            change[i] -= matrix[i, j] * change[j]
        change[i] /= matrix[i, i]


@lean_kernel
def _advance(cell: Cell, loading: Floats, shadow: Floats, count: int) -> int:
    """Make the change until a shadow price is 0 or a link leaves its limit. Return how many elements still bind."""
    length, leaving = 1.0, -1
    for link in range(len(cell.wish)):
        if cell.most[link] > 0 and not _is_free(cell, link):
            rate, distance = 0.0, cell.flow[link] - cell.wish[link]
            for i in range(count):
                rate -= cell.weight[link] * loading[cell.binding[i], link] * cell.excess[i]
            if rate * distance > 0:
                length = min(length, distance / rate)
    for i in range(count):
        if shadow[cell.binding[i]] + length * cell.excess[i] < 0:
            length, leaving = -shadow[cell.binding[i]] / cell.excess[i], i
    for i in range(count):
        slot = cell.binding[i]
        shadow[slot] = 0.0 if i == leaving else max(shadow[slot] + length * cell.excess[i], 0.0)
        _charge(cell, loading, slot, length * cell.excess[i])
    if leaving < 0:
        return count
    cell.binding[leaving] = cell.binding[count - 1]
    return count - 1
