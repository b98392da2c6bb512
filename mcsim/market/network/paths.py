"""Cheapest paths from an unbalanced node to a source, found by an A* search that the labels guide."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import lean_kernel
from mcsim.market.network.graph import (
    DUST,
    LESS,
    MORE,
    NONE,
    Flows,
    Journal,
    Links,
    Sources,
    best_source,
    shift_flow,
    shift_supply,
    spare,
)
from mcsim.market.network.queue import Queue, new_queue, pop, push

PATIENCE = 10_000  # visits for one task after which its searches are twice as hasty
NARROW = 0.1  # a path that can carry less than this share of the imbalance is not worth a search


class Search(NamedTuple):
    """Work space, by node."""

    distance: Floats  # EUR per MW at the origin, beyond what the origin's label says
    scale: Floats  # MW here per MW at the origin
    via: Ints
    seen: Ints  # the number of the search that last reached the node; negative once it is settled
    settled: Ints
    searches: Ints  # one element
    work: Ints  # one element: nodes visited for the present task
    queue: Queue


class Router(NamedTuple):
    """A network, its present flow, and the work space for changing it."""

    sources: Sources
    links: Links
    flows: Flows
    search: Search
    journal: Journal


def new_search(nodes: int) -> Search:
    via, seen, settled = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    return Search(
        np.empty(nodes),
        np.empty(nodes),
        via,
        seen,
        settled,
        np.zeros(1, np.int64),
        np.zeros(1, np.int64),
        new_queue(nodes),
    )


@lean_kernel
def route(router: Router, s: int, origin: int, way: int) -> None:
    """Balance a zone-hour, if its imbalance is of the given kind.

    Unserved and surplus energy are sources at every such node, so a path always exists. Raising a plant against its
    ramp leaves surpluses in the hours around.
    """
    sources, links, flows, search, _ = router
    sign = 1.0 if way == MORE else -1.0
    while sign * flows.short[s, origin] > DUST:
        narrow = max(min(NARROW * sign * flows.short[s, origin], links.narrow), DUST / 2)
        node, source = _cheapest_path(sources, links, flows, search, s, origin, way, narrow)
        _send(router, s, origin, way, node, source, narrow)


@lean_kernel
def route_followers(router: Router, s: int, first_entry: int) -> None:
    """Route the surpluses that raising plants against their ramps has left since a journal entry."""
    journal = router.journal
    for entry in range(first_entry, journal.length[0]):
        if journal.place[entry] >= 0:
            route(router, s, router.sources.node[journal.place[entry]], LESS)


@lean_kernel
def _cheapest_path(
    sources: Sources, links: Links, flows: Flows, search: Search, s: int, origin: int, way: int, narrow: float
) -> tuple[int, int]:
    """The path's last node, and its source or NONE if that node has the opposite imbalance.

    Labels rise by what the search learns, so that the next one need not go the same ways in vain.
    """
    distance, scale, via, seen, settled, searches, work, queue = search
    label, flow, sign = flows.label[way, s], flows.flow[s], 1.0 if way == MORE else -1.0
    stamp = searches[0] = searches[0] + 1
    distance[origin], scale[origin], via[origin], seen[origin] = 0.0, 1.0, NONE, stamp
    best, best_node, best_one, visited = np.inf, origin, NONE, 0
    haste = links.haste * (1 + work[0] / PATIENCE) * max(abs(label[origin]) / links.calm, 1.0)
    length = push(queue, 0, origin, 0.0, True)
    while length:
        node, length = pop(queue, length), length - 1
        reached = distance[node]
        if reached + links.hop + haste * visited >= best:
            break
        seen[node], settled[visited] = -stamp, node
        visited += 1
        if sign * flows.short[s, node] < -narrow:
            best, best_node, best_one = reached, node, NONE
            break
        source, price = best_source(sources, flows, s, node, way, narrow)
        if reached + scale[node] * (price - label[node]) < best:
            best, best_node, best_one = reached + scale[node] * (price - label[node]), node, source
            if reached + links.hop >= best:
                break
        for end in range(links.first[node], links.first[node + 1]):
            link = links.at[end]
            inward = links.head[link] == node
            other = links.tail[link] if inward else links.head[link]
            if (
                seen[other] == -stamp
                or (links.capacity[s, link] - flow[link] if inward == (way == MORE) else flow[link]) <= narrow
            ):
                continue
            ratio = 1 / links.gain[link] if inward else links.gain[link]
            price = ratio * label[other] + sign * links.cost[link] * (ratio if inward else -1.0) + links.hop
            total = reached + scale[node] * max(price - label[node], 0.0)
            if total < best and (seen[other] != stamp or total < distance[other]):
                length = push(queue, length, other, total, seen[other] != stamp)
                distance[other], scale[other], via[other], seen[other] = total, scale[node] * ratio, link, stamp
    work[0] += visited
    for node in settled[:visited]:
        label[node] += max(best - distance[node], 0.0) / scale[node]
    return best_node, best_one


@lean_kernel
def _send(
    router: Router,
    s: int,
    origin: int,
    way: int,
    last: int,
    source: int,
    narrow: float,
) -> None:
    """Send as much along the path as its ends and its tightest link allow."""
    sources, links, flows, search, journal = router
    scale, flow, short, sign = search.scale, flows.flow[s], flows.short[s], 1.0 if way == MORE else -1.0
    room = abs(short[last]) if source == NONE else spare(sources, flows, s, source, way)
    bends = source != NONE and room <= narrow
    amount = min(
        sign * short[origin], (flows.high[s, source] - flows.supply[s, source] if bends else room) / scale[last]
    )
    for sending in (False, True):
        node = last
        while node != origin:
            link = search.via[node]
            change = sign * scale[node] if links.tail[link] == node else -sign * scale[node] / links.gain[link]
            if sending:
                shift_flow(links, flows, journal, s, link, change * amount)
            else:
                amount = min(amount, (links.capacity[s, link] - flow[link] if change > 0 else flow[link]) / abs(change))
            node = links.head[link] if links.tail[link] == node else links.tail[link]
    short[origin] -= sign * amount
    short[last] += sign * amount * scale[last]
    if source != NONE:
        shift_supply(sources, flows, journal, s, source, sign * amount * scale[last])
    if bends:
        _follow(sources, flows, journal, s, source)


@lean_kernel
def _follow(sources: Sources, flows: Flows, journal: Journal, s: int, raised: int) -> None:
    """Raise a plant's hours before and after `raised` as far as its ramps ask."""
    for forwards in (False, True):
        here = raised
        while (beside := sources.later[here] if forwards else sources.earlier[here]) != NONE and sources.on[beside]:
            allowed = sources.fall[beside] if forwards else sources.rise[here]
            missing = flows.supply[s, here] - allowed - flows.supply[s, beside]
            if missing <= 0:
                break
            shift_supply(sources, flows, journal, s, beside, missing)
            here = beside
