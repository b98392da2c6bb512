"""Cheapest paths through a network with gains, which turn a nearly balanced flow into a balanced one.

Arcs cost what a change loses at the prices that the flow was found with. Near the optimum that is nothing for the
marginal units and much for the others, so a search soon ends.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints, kernel

GROUND = -1  # the end of an arc that makes or takes energy
NO_ARC = -1
DUST = 1e-7  # MW; smaller imbalances and spare capacities count as none
NARROW = 0.05  # a first search passes by arcs that could carry less than this share of the imbalance


class Graph(NamedTuple):
    """By arc unless noted. An arc takes its flow from `tail` and brings `gain` times as much to `head`."""

    tail: Ints
    head: Ints
    gain: Floats
    earlier: Ints  # for a plant's headroom, the arc of the hour before if a ramp links them
    later: Ints
    rise: Floats  # most change from `earlier` to this arc
    fall: Floats
    first_end: Ints  # by node and one more: where its arcs begin in `ends`
    ends: Ints
    hop: float  # cost of each arc on a path, which keeps paths short among equals


class Lane(NamedTuple):
    """One scenario's flow. `high` must respect ramps: every arc can be at its `high` at once."""

    flow: Floats
    low: Floats
    high: Floats
    cost: Floats  # of a unit more, net of the prices at its ends
    toll: Floats  # further cost of a unit more; only arcs of last resort have one
    short: Floats  # by node


class Search(NamedTuple):
    """Work space, by node."""

    distance: Floats
    scale: Floats  # MW short here per MW short at the origin
    via: Ints
    seen: Ints  # the number of the search that last reached the node; negative once settled
    settled: Ints  # the last search's nodes, in order
    dry: Bools  # known to reach no supply but the last resort
    count: Ints  # searches so far, and nodes that the last one settled


@kernel
def balance(graph: Graph, lane: Lane) -> int:
    """Remove every imbalance. Return a node from which no path leads, or GROUND if there is none."""
    short, nodes = lane.short, len(lane.short)
    via, seen, settled = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    search = Search(
        np.empty(nodes), np.empty(nodes), via, seen, settled, np.zeros(nodes, np.bool_), np.zeros(2, np.int64)
    )
    for sign in (-1.0, 1.0, -1.0):  # lifting a plant past its ramp leaves a surplus in the hours around
        for node in range(nodes):
            while sign * short[node] > DUST:
                last_node, last_arc = _cheapest_path(graph, lane, search, node, max(NARROW * abs(short[node]), DUST))
                if last_node == GROUND or _is_last_resort(graph, lane, last_node, last_arc, sign):
                    last_node, last_arc = _cheapest_path(graph, lane, search, node, DUST)
                if last_node == GROUND:
                    return node
                if sign > 0 and _is_last_resort(graph, lane, last_node, last_arc, sign):
                    if _lift(graph, lane, search, node):
                        continue
                    search.dry[settled[: search.count[1]]] = True
                _push(graph, lane, search, node, last_node, last_arc)
    return GROUND


@kernel
def _is_last_resort(graph: Graph, lane: Lane, node: int, arc: int, sign: float) -> bool:
    return arc != NO_ARC and lane.toll[arc] > 0 and (graph.head[arc] == node) == (sign > 0)


@kernel
def _cheapest_path(graph: Graph, lane: Lane, search: Search, origin: int, narrow: float) -> tuple[int, int]:
    """Dijkstra's search. It ends at a node with the opposite imbalance, or with an arc to the ground."""
    tail, head, gain, earlier, later, rise, fall, first_end, ends, hop = graph
    flow, low, high, cost, toll, short = lane
    distance, scale, via, seen, settled, dry, count = search
    stamp = count[0] = count[0] + 1
    distance[origin], scale[origin], via[origin], seen[origin], count[1] = 0.0, 1.0, NO_ARC, stamp, 0
    sign = 1.0 if short[origin] > 0 else -1.0
    best, best_node, best_arc = np.inf, GROUND, NO_ARC
    queue = [(0.0, origin)]
    while queue:
        reached, node = heappop(queue)
        if reached + hop >= best:
            break
        if seen[node] != stamp:
            continue
        seen[node], settled[count[1]] = -stamp, node
        count[1] += 1
        if sign * short[node] < -narrow:
            return node, NO_ARC
        for end in range(first_end[node], first_end[node + 1]):
            arc = ends[end]
            inward = head[arc] == node
            more = inward == (sign > 0)
            if (high[arc] - flow[arc] if more else flow[arc] - low[arc]) <= narrow:
                continue
            size = scale[node] / gain[arc] if inward else scale[node]
            total = reached + hop + size * (max(cost[arc], 0.0) + toll[arc] if more else max(-cost[arc], 0.0))
            other = tail[arc] if inward else head[arc]
            if total >= best:
                continue
            if other == GROUND:
                if _spare(arc, more, flow, low, high, earlier, later, rise, fall) > narrow:
                    best, best_node, best_arc = total, node, arc
            elif (abs(seen[other]) != stamp or total < distance[other]) and not (sign > 0 and dry[other]):
                distance[other], via[other], seen[other] = total, arc, stamp
                scale[other] = size if inward else size * gain[arc]
                heappush(queue, (total, other))
    return best_node, best_arc


@kernel
def _push(graph: Graph, lane: Lane, search: Search, origin: int, last_node: int, last_arc: int) -> None:
    """Send as much along the path as its ends and its tightest arc allow."""
    tail, head, gain, earlier, later, rise, fall, _, _, _ = graph
    flow, low, high, _, _, short = lane
    scale, via = search.scale, search.via
    sign, amount = (1.0 if short[origin] > 0 else -1.0), abs(short[origin])
    if last_arc == NO_ARC:
        amount = min(amount, abs(short[last_node]) / scale[last_node])
    for sending in (False, True):
        node, arc = last_node, last_arc
        while True:
            if arc != NO_ARC:
                change = sign * scale[node] / gain[arc] if head[arc] == node else -sign * scale[node]
                if sending:
                    flow[arc] += change * amount
                else:
                    amount = min(
                        amount, _spare(arc, change > 0, flow, low, high, earlier, later, rise, fall) / abs(change)
                    )
            if node == origin:
                break
            arc = via[node]
            node = head[arc] if tail[arc] == node else tail[arc]
    short[origin] -= sign * amount
    if last_arc == NO_ARC:
        short[last_node] += sign * amount * scale[last_node]


@kernel
def _lift(graph: Graph, lane: Lane, search: Search, origin: int) -> bool:
    """Raise the cheapest plant in reach that only its ramps hold back, with the hours around. Is there one?"""
    flow, high, cost, short = lane.flow, lane.high, lane.cost, lane.short
    best, chosen, amount = np.inf, NO_ARC, 0.0
    for node in search.settled[: search.count[1]]:
        for arc in graph.ends[graph.first_end[node] : graph.first_end[node + 1]]:
            total = search.distance[node] + max(cost[arc], 0.0)
            if lane.toll[arc] > 0 and graph.head[arc] == node and total < best:
                best, chosen = total, NO_ARC  # no plant is worth more than the energy that it would serve
            ramped = graph.earlier[arc] != NO_ARC or graph.later[arc] != NO_ARC
            if ramped and high[arc] - flow[arc] > 10 * DUST and total <= best:
                best, chosen = total, arc
                amount = min(high[arc] - flow[arc], max(short[origin] * search.scale[node], 10 * DUST))
    if chosen == NO_ARC:
        return False
    flow[chosen] += amount
    short[graph.head[chosen]] -= amount
    for forwards in (False, True):
        arc = chosen
        while (beside := graph.later[arc] if forwards else graph.earlier[arc]) != NO_ARC:
            missing = flow[arc] - (graph.fall[beside] if forwards else graph.rise[arc]) - flow[beside]
            if missing <= 0:
                break
            flow[beside] += missing
            short[graph.head[beside]] -= missing
            search.dry[graph.head[beside]] = False
            arc = beside
    return True


@kernel
def _spare(
    arc: int,
    more: bool,
    flow: Floats,
    low: Floats,
    high: Floats,
    earlier: Ints,
    later: Ints,
    rise: Floats,
    fall: Floats,
) -> float:
    """How far an arc's flow can go up, or down, while the hours around it stay."""
    before, after = earlier[arc], later[arc]
    top, bottom = high[arc], low[arc]
    if before != NO_ARC:
        top, bottom = min(top, flow[before] + rise[arc]), max(bottom, flow[before] - fall[arc])
    if after != NO_ARC:
        top, bottom = min(top, flow[after] + fall[after]), max(bottom, flow[after] - rise[after])
    return top - flow[arc] if more else flow[arc] - bottom
