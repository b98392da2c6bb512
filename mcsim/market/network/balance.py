"""Exact balance: route what is left over, and let cheaper sources replace dearer ones."""

import numpy as np

from mcsim.arrays import kernel, lean_kernel
from mcsim.market.network.graph import (
    LESS,
    MORE,
    Flows,
    Journal,
    Links,
    Sources,
    best_source,
    close_journal,
    new_journal,
    shift_supply,
    spare,
)
from mcsim.market.network.labels import relabel
from mcsim.market.network.paths import Search, new_search, route


@kernel
def balance(sources: Sources, links: Links, flows: Flows, zone_hours: int, narrow: float, worthwhile: float) -> None:
    """Balance every scenario. Sources that cost `worthwhile` EUR/MWh more than their node's label are replaced."""
    search, journal = new_search(flows.short.shape[1]), new_journal(flows)
    for s in range(len(flows.short)):
        for way in (LESS, MORE):
            relabel(sources, links, flows, s, way, narrow)
            for node in range(zone_hours):
                search.work[0] = 0
                route(sources, links, flows, search, journal, s, node, way)
                if way == MORE:
                    _exchange(sources, links, flows, search, journal, s, node, narrow / 1000, worthwhile)
        for node in range(zone_hours):
            search.work[0] = 0
            route(sources, links, flows, search, journal, s, node, LESS)
        close_journal(journal, flows, False)


@lean_kernel
def _exchange(
    sources: Sources,
    links: Links,
    flows: Flows,
    search: Search,
    journal: Journal,
    s: int,
    node: int,
    narrow: float,
    worthwhile: float,
) -> None:
    """Back off a node's dearest sources and route their energy anew, which at worst brings it from where it was."""
    for _ in range(sources.first[node + 1] - sources.first[node]):
        source, label = best_source(sources, flows, s, node, LESS, narrow)
        is_surplus = flows.low[s, source] == -np.inf
        if is_surplus or -label < flows.label[MORE, s, node] + worthwhile:
            return
        before = flows.supply[s, source]
        shift_supply(sources, flows, journal, s, source, -spare(sources, flows, s, source, LESS))
        route(sources, links, flows, search, journal, s, node, MORE)
        if flows.supply[s, source] > before - narrow:
            return
