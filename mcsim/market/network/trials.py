"""The true cost of changing one plant's commitment: apply it, route the difference, and undo it unless it pays."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.kernels import kernel, lean_kernel
from mcsim.market.network.graph import LESS, MORE, NONE, Flows, Sources, close_journal, shift_supply
from mcsim.market.network.paths import Router, route, route_followers

SAMPLE = 2  # scenarios that are routed before a trial may be given up on a forecast


class Change(NamedTuple):
    """A plant's new schedule, by hour."""

    source: Ints  # its headroom, or NONE in hours that are off before and after
    on: Bools
    minimum: Floats
    high: Floats  # (scenario, hour)
    low: Floats
    fixed_cost: float  # EUR more for starts, and hours on at the minimum


@kernel
def try_change(router: Router, probability: Floats, change: Change) -> float:
    """Keep the change and return what it saves, or undo it and return 0."""
    sources, links, flows, _, journal = router
    hours = np.flatnonzero(change.source != NONE)
    own = change.source[hours]
    was_on, was_low, was_high = sources.on[own], flows.low[:, own], flows.high[:, own]
    headroom, hoped = _first_guess(sources, flows, change, hours)
    cost = change.fixed_cost + (probability * hoped.sum(axis=1)).sum()
    if cost >= 0:
        return 0.0

    sources.on[own] = change.on[hours]
    order, labels, tried = np.argsort(-np.abs(hoped.sum(axis=1))), np.empty(flows.label.shape), 0
    least_overrun, untried = np.inf, 1.0
    while tried < len(order) and cost < 0:  # the labels promise too much, so the cost only rises from here
        s = order[tried]
        labels[:, s], tried = flows.label[:, s], tried + 1
        overrun = _apply(router, s, change, hours, was_on, headroom[s], hoped[s], -cost / max(probability[s], 1e-12))
        cost, untried = cost + probability[s] * overrun, untried - probability[s]
        least_overrun = min(least_overrun, overrun)
        if overrun == np.inf or (SAMPLE <= tried < len(order) and cost + untried * least_overrun >= 0):
            cost = np.inf
    close_journal(journal, links, flows, cost >= 0)
    if cost < 0:
        return -cost
    for s in order[:tried]:
        flows.label[:, s], flows.short[s] = labels[:, s], 0.0
    sources.on[own], flows.low[:, own], flows.high[:, own] = was_on, was_low, was_high
    return 0.0


@lean_kernel
def _apply(
    router: Router, s: int, change: Change, hours: Ints, was_on: Bools, headroom: Floats, hoped: Floats, allowed: float
) -> float:
    """Make the change in one scenario. Return its cost above the hoped one, or infinity once that passes `allowed`."""
    sources, _, flows, _, journal = router
    first_entry, journal.spent[0] = journal.length[0], -hoped[-1]
    for i, t in enumerate(hours):
        own = change.source[t]
        flows.low[s, own], flows.high[s, own] = change.low[s, t], change.high[s, t]
        shift_supply(sources, flows, journal, s, own, headroom[t] - flows.supply[s, own])
        flows.short[s, sources.node[own]] -= change.minimum[t] * (int(change.on[t]) - int(was_on[i]))
    for t in hours:
        node = sources.node[change.source[t]]
        route(router, s, node, MORE if flows.short[s, node] > 0 else LESS)
        journal.spent[0] -= hoped[t]
        if journal.spent[0] >= allowed:
            return np.inf
    route_followers(router, s, first_entry)
    return journal.spent[0]


@kernel
def _first_guess(sources: Sources, flows: Flows, change: Change, hours: Ints) -> tuple[Floats, Floats]:
    """Valid headroom for the new schedule, and what the change would cost if the labels held.

    That cost is by scenario and hour for the routing, and in a last column for the plant's own headroom.
    """
    headroom, hoped = np.zeros(change.high.shape), np.zeros((len(change.high), len(change.on) + 1))
    for s in range(len(hoped)):
        for t in hours:
            source = change.source[t]
            node, before, low, high = sources.node[source], flows.supply[s, source], change.low[s, t], change.high[s, t]
            sells = high > flows.high[s, source] and -flows.label[LESS, s, node] > sources.cost[source]
            if change.on[t] and t > 0 and change.on[t - 1]:
                low = max(low, headroom[s, t - 1] - sources.fall[source])
                high = min(high, headroom[s, t - 1] + sources.rise[source])
            headroom[s, t] = min(max(np.inf if sells else before, low), high)
            more = headroom[s, t] - before + change.minimum[t] * (int(change.on[t]) - int(sources.on[source]))
            hoped[s, -1] += sources.cost[source] * (headroom[s, t] - before)
            hoped[s, t] = abs(more) * flows.label[LESS if more > 0 else MORE, s, node]
    return headroom, hoped
