"""Where load goes unserved, and from where more energy could get there.

A lack of stored water shows as a little unserved load in many zones and hours, yet one plant anywhere can make up for
it. A peak behind full borders needs a plant on the spot. The spare capacities of borders and storages tell which it is.
"""

import heapq
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel
from mcsim.market import tuning
from mcsim.market.network.links import Costs, LinkKind, link_kinds, node_numbers
from mcsim.market.network.water import water_leeway
from mcsim.market.problem import Problem, Stage
from mcsim.market.solution import Operation

ENERGY = -1


class Lacks(NamedTuple):
    """A lack is the unserved load of zone-hours that can pass energy to each other. It has many inlets.

    Or it is one hour's shortfall of a reserve need, weighted by its price over the cap.
    """

    energy: Floats  # by lack, MWh
    weight: Floats  # by lack, that of its scenario
    lack: Ints  # by inlet, as are the rest
    zone: Ints
    hour: Ints
    width: Floats  # MW that can get from there to the lack
    product: Ints  # the reserve that is lacking, or ENERGY


def find_lacks(problem: Problem, stage: Stage, operation: Operation, weight: Floats) -> Lacks:
    """`weight` is by the operation's scenario. Lacks that are too small to matter are left out."""
    hours, peak = problem.shape[2], max(problem.peak_loads.sum(), 1e-3)
    energies: list[float] = []
    weights, inlets = [], [np.empty((4, 0))]
    lacking = np.flatnonzero(weight * operation.unserved.sum(axis=(0, 2)) > 0).tolist()
    if lacking:
        water = water_leeway(problem.reservoirs, stage.ends, operation)
        kinds = link_kinds(problem, stage, operation, water, Costs(problem.fleet.marginal_cost))
    nodes = sum(kind.size for kind in node_numbers(problem))
    for s in lacking:
        unserved, spare = operation.unserved[:, s].ravel(), _spare_capacities(kinds.values(), nodes, s)
        _, group = connected_components(spare > tuning.OPEN_LINK * peak / problem.shape[0], connection="strong")
        energy = np.bincount(group[: unserved.size], unserved)
        for lack in np.flatnonzero(weight[s] * energy > tuning.LEAST_SHORTAGE * peak):
            short = np.flatnonzero((group[: unserved.size] == lack) & (unserved > 0))
            width = _widest(spare.indptr, spare.indices, spare.data, short, energy[lack])[: unserved.size]
            node = np.flatnonzero(width)
            inlets.append(np.array([np.full(len(node), len(energies)), *np.divmod(node, hours), width[node]]))
            energies.append(energy[lack])
            weights.append(weight[s])
    *places, width = np.hstack(inlets)
    lack, zone, hour = (place.astype(np.int64) for place in places)
    return Lacks(np.array(energies), np.array(weights), lack, zone, hour, width, np.full(len(lack), ENERGY))


def trace_lacks(problem: Problem, stage: Stage, operation: Operation, price: Floats, worth: float) -> Lacks:
    """The tiny shortages at prices that show no scarcity, each weighted to be worth `worth` EUR."""
    most = np.maximum(tuning.TRACE_OF_LOAD * problem.peak_loads, tuning.TRACE_OF_SHORTAGE)[:, None, None]
    is_trace = (operation.unserved <= most) & (price < tuning.SCARCE * problem.price_cap) & (worth > 0)
    counted = np.full(is_trace.shape[1], problem.peak_loads.sum() + 1)  # so that only dust is left out
    lacks = find_lacks(problem, stage, replace(operation, unserved=operation.unserved * is_trace), counted)
    return lacks._replace(weight=worth / problem.price_cap / lacks.energy)


def reserve_lacks(problem: Problem, awards: Floats, besides: Lacks | None = None) -> Lacks:
    """With those of energy, if they are given."""
    none = np.empty(0, np.int64)
    lacks = besides or Lacks(np.empty(0), np.empty(0), none, none, none, np.empty(0), none)
    if not (reserves := problem.reserves):
        return lacks
    shortfall = reserves.shortfall(awards)
    need, hour = np.nonzero(shortfall > tuning.LEAST_SHORTFALL)
    lack, zone = np.nonzero(reserves.need_of.T[reserves.product[need]] == need[:, None])
    short, weight = shortfall[need, hour], reserves.shortfall_price[need] / problem.price_cap
    more = short, weight, len(lacks.energy) + lack, zone, hour[lack], short[lack], reserves.product[need][lack]
    return Lacks._make(map(np.append, lacks, more))


def _spare_capacities(kinds: Iterable[LinkKind], nodes: int, s: int) -> sparse.csr_array:
    """The MW more that each node (row) could get from another."""
    ways = [way for k in kinds for way in ((k.head, k.tail, k.rise[:, s]), (k.tail, k.head, k.fall[:, s]))]
    taker, giver, spare = (np.concatenate([part.ravel() for part in parts]) for parts in zip(*ways, strict=True))
    return sparse.csr_array((spare, (taker, giver)), (nodes, nodes))


@kernel
def _widest(first: Ints, giver: Ints, spare: Floats, short: Ints, energy: float) -> Floats:
    """By node, the most MW that one path could bring to a `short` node. Trickles are not followed."""
    width = np.zeros(len(first) - 1)
    width[short] = energy
    waiting, least = [(-energy, node) for node in short], energy / 1e4
    heapq.heapify(waiting)
    while waiting:
        key, node = heapq.heappop(waiting)
        for link in range(first[node], first[node + 1] if -key == width[node] else 0):
            passed = min(-key, spare[link])
            if passed > max(width[giver[link]], least):
                width[giver[link]] = passed
                heapq.heappush(waiting, (-passed, np.int64(giver[link])))
    return width
