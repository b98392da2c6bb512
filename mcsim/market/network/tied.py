"""Move tied flows towards shortages and away from surpluses.

A tied flow is the same in all scenarios, so no path within one can use it. At the optimum it often just covers the
worst scenario, and an iterate that misses this by a few MW would leave load unserved.
"""

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel
from mcsim.market.network.graph import DUST, LESS, MORE, close_journal
from mcsim.market.network.paths import Router, route, route_followers


@kernel
def shift_tied_flows(
    router: Router, probability: Floats, ends: Ints, ntc: Floats, flow: Floats, last_resort: Ints
) -> None:
    """`ends` holds the two nodes of each tied border-hour, and `last_resort` each zone-hour's unserved and surplus."""
    supply = router.flows.supply
    for link in range(len(flow)):
        for side, kind in ((0, 0), (0, 1), (1, 0), (1, 1)):
            source, more = last_resort[kind, ends[link, side]], side != kind  # for a short sink or a glutted source
            for _ in range(len(probability)):  # each step relieves the scenario that lacks least
                step = np.inf
                for lack in supply[:, source]:
                    step = min(step, abs(lack)) if abs(lack) > DUST else step
                if step == np.inf:
                    break
                change = min(step, ntc[link] - flow[link]) if more else -min(step, flow[link])
                if abs(change) <= DUST or not _pays(router, probability, ends[link], change):
                    break
                flow[link] += change


@kernel
def _pays(
    router: Router,
    probability: Floats,
    ends: Ints,
    change: float,
) -> bool:
    """Route a change of flow in every scenario, and undo it unless it saves more than a hop."""
    _, links, flows, search, journal = router
    cost = links.hop * abs(change)
    giver, taker = (ends[0], ends[1]) if change > 0 else (ends[1], ends[0])
    search.work[0] = 0
    for s in range(len(probability)):
        first, journal.spent[0] = journal.length[0], 0.0
        flows.short[s, giver] += abs(change)
        flows.short[s, taker] -= abs(change)
        route(router, s, taker, LESS)
        route(router, s, giver, MORE)
        route_followers(router, s, first)
        cost += probability[s] * journal.spent[0]
    close_journal(journal, links, flows, cost >= 0)
    return cost < 0
