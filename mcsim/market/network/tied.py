"""Move tied flows towards shortages and away from surpluses.

A tied flow is the same in all scenarios, so no path within one can use it. At the optimum it often just covers the
worst scenario, and an iterate that misses this by a few MW would leave load unserved.
"""

import numpy as np

from mcsim.arrays import Floats, Ints, kernel
from mcsim.market.network.graph import DUST, LESS, MORE, Flows, Journal, Links, Sources, close_journal, new_journal
from mcsim.market.network.paths import Search, new_search, route, route_followers


@kernel
def shift_tied_flows(
    sources: Sources,
    links: Links,
    flows: Flows,
    probability: Floats,
    ends: Ints,
    ntc: Floats,
    flow: Floats,
    last_resort: Ints,
) -> None:
    """`ends` holds the two nodes of each tied border-hour, and `last_resort` each zone-hour's unserved and surplus."""
    search, journal = new_search(flows.short.shape[1]), new_journal(flows)
    for link in range(len(flow)):
        for side in range(2):
            for kind in range(2):
                source = last_resort[kind, ends[link, side]]
                direction = 1.0 if side != kind else -1.0  # more flow helps a short sink or a glutted source
                while True:
                    lack = np.abs(flows.supply[:, source])
                    step = min(
                        np.where(lack > DUST, lack, np.inf).min(),
                        ntc[link] - flow[link] if direction > 0 else flow[link],
                    )
                    if lack.max() <= DUST or step <= DUST:
                        break
                    if not _pays(sources, links, flows, search, journal, probability, ends[link], direction * step):
                        break
                    flow[link] += direction * step


@kernel
def _pays(
    sources: Sources,
    links: Links,
    flows: Flows,
    search: Search,
    journal: Journal,
    probability: Floats,
    ends: Ints,
    change: float,
) -> bool:
    """Route a change of flow in every scenario, and undo it unless it saves more than a hop."""
    cost = links.hop * abs(change)
    giver, taker = (ends[0], ends[1]) if change > 0 else (ends[1], ends[0])
    search.work[0] = 0
    for s in range(len(probability)):
        first, journal.spent[0] = journal.length[0], 0.0
        flows.short[s, giver] += abs(change)
        flows.short[s, taker] -= abs(change)
        route(sources, links, flows, search, journal, s, taker, LESS)
        route(sources, links, flows, search, journal, s, giver, MORE)
        route_followers(sources, links, flows, search, journal, s, first)
        cost += probability[s] * journal.spent[0]
    close_journal(journal, flows, cost >= 0)
    return cost < 0
