"""Each node's marginal prices under the present flow: what a MW more would cost, and what a MW less would save."""

import numpy as np

from mcsim.kernels import lean_kernel
from mcsim.market.network.graph import MORE, best_source
from mcsim.market.network.paths import Router
from mcsim.market.network.queue import pop, push

# Undoing a round trip through a storage gains energy, so around such cycles labels would fall without end.
MOST_VISITS = 2
MOST_GAIN = 0.35  # share by which a label may fall below its source's


@lean_kernel
def relabel(router: Router, s: int, way: int) -> None:
    """Spread the best sources' costs over the links that have more than a little to spare."""
    sources, links, flows, search, _ = router
    queue, visits, least = search.queue, search.settled, search.distance  # borrowed between searches
    label, flow, sign = flows.label[way, s], flows.flow[s], 1.0 if way == MORE else -1.0
    length, narrow = 0, links.narrow
    for node in range(len(label)):
        label[node] = best_source(sources, flows, s, node, way, narrow)[1]
        queue.place[node], visits[node], least[node] = -1, 0, label[node] - MOST_GAIN * abs(label[node])
        if label[node] < np.inf:
            length = push(queue, length, node, label[node], True)
    while length:
        node, length = pop(queue, length), length - 1
        price = label[node]
        visits[node] += 1
        for end in range(links.first[node], links.first[node + 1]):
            link = links.at[end]
            inward = links.tail[link] == node  # as the node at the other end sees it
            if (links.capacity[s, link] - flow[link] if inward == (way == MORE) else flow[link]) <= narrow:
                continue
            if inward:
                other, ratio, cost = links.head[link], 1 / links.gain[link], sign * links.cost[link] / links.gain[link]
            else:
                other, ratio, cost = links.tail[link], links.gain[link], -sign * links.cost[link]
            offer = max(ratio * price, least[node]) + cost + links.hop
            if offer < label[other] - links.hop / 2:
                label[other], least[other] = offer, least[node] + cost + links.hop
                if visits[other] < MOST_VISITS:
                    length = push(queue, length, other, offer, queue.place[other] < 0)
    for node in range(len(label)):  # a reservoir may have no way to get more water
        label[node] = min(label[node], sources.beyond_all)
