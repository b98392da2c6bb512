"""Exact balance: route what is left over, and let cheaper sources replace dearer ones."""

import numpy as np

from mcsim.kernels import lean_kernel
from mcsim.market.network.graph import (
    DUST,
    LESS,
    MORE,
    best_source,
    close_journal,
    shift_flow,
    shift_supply,
    spare,
)
from mcsim.market.network.labels import relabel
from mcsim.market.network.paths import Router, route


@lean_kernel
def balance(router: Router, zone_hours: int, worthwhile: float) -> None:
    """Balance every scenario. Sources that cost `worthwhile` EUR/MWh more than their node's label are replaced."""
    _, links, flows, search, journal = router
    for s in range(len(flows.short)):
        for way in (LESS, MORE):
            relabel(router, s, way)
            for node in range(zone_hours):
                search.work[0] = 0
                route(router, s, node, way)
                if way == MORE and worthwhile < np.inf:
                    _exchange(router, s, node, links.narrow / 1000, worthwhile)
        for node in range(zone_hours):
            search.work[0] = 0
            route(router, s, node, LESS)
        close_journal(journal, links, flows, False)


@lean_kernel
def part_machines(router: Router) -> None:
    """Stop pumping and turbining in one hour, wherever the energy that this loses can be shed at no higher cost."""
    _, links, flows, search, journal = router
    turbines = len(links.shared.taken) // 2
    for s in range(len(flows.short)):
        for turbine in range(turbines):
            pump, zone = turbine + turbines, links.head[turbine]
            pumped = min(flows.flow[s, pump], flows.flow[s, turbine] / links.gain[pump])
            if pumped > DUST:
                search.work[0], journal.spent[0] = 0, 0.0
                shift_flow(links, flows, journal, s, pump, -pumped)
                shift_flow(links, flows, journal, s, turbine, -links.gain[pump] * pumped)
                flows.short[s, zone] -= (1 - links.gain[pump]) * pumped
                route(router, s, zone, LESS)
                close_journal(journal, links, flows, journal.spent[0] > DUST * pumped)


@lean_kernel
def _exchange(
    router: Router,
    s: int,
    node: int,
    narrow: float,
    worthwhile: float,
) -> None:
    """Back off a node's dearest sources and route their energy anew, which at worst brings it from where it was."""
    sources, _, flows, _, journal = router
    for _attempt in range(sources.first[node + 1] - sources.first[node]):
        source, label = best_source(sources, flows, s, node, LESS, narrow)
        is_surplus = flows.low[s, source] == -np.inf
        if is_surplus or -label < flows.label[MORE, s, node] + worthwhile:
            return
        before = flows.supply[s, source]
        shift_supply(sources, flows, journal, s, source, -spare(sources, flows, s, source, LESS))
        route(router, s, node, MORE)
        if flows.supply[s, source] > before - narrow:
            return
