"""The true cost of changing one plant's commitment: apply it, route the difference, and undo it unless it pays."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints, kernel
from mcsim.market.network.graph import LESS, MORE, NONE, Flows, Journal, Links, Sources, close_journal, shift_supply
from mcsim.market.network.paths import Search, route, route_followers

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
def try_change(
    sources: Sources, links: Links, flows: Flows, search: Search, journal: Journal, probability: Floats, change: Change
) -> float:
    """Keep the change and return what it saves, or undo it and return 0."""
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
        s, first, before = order[tried], journal.length[0], cost
        labels[:, s], tried = flows.label[:, s], tried + 1
        for i, t in enumerate(hours):
            flows.low[s, own[i]], flows.high[s, own[i]] = change.low[s, t], change.high[s, t]
            if headroom[s, t] != flows.supply[s, own[i]] or change.on[t] != was_on[i]:
                shift_supply(sources, flows, journal, s, own[i], headroom[s, t] - flows.supply[s, own[i]])
                flows.short[s, sources.node[own[i]]] -= change.minimum[t] * (int(change.on[t]) - int(was_on[i]))
        cost += probability[s] * (journal.spent[0] - hoped[s, -1])
        for t in hours:
            journal.spent[0], node = 0.0, sources.node[change.source[t]]
            if cost < 0:
                route(sources, links, flows, search, journal, s, node, MORE if flows.short[s, node] > 0 else LESS)
                cost += probability[s] * (journal.spent[0] - hoped[s, t])
        if cost < 0:
            journal.spent[0] = 0.0
            route_followers(sources, links, flows, search, journal, s, first)
            cost += probability[s] * journal.spent[0]
        journal.spent[0] = 0.0
        if probability[s] > 0:
            least_overrun, untried = min(least_overrun, (cost - before) / probability[s]), untried - probability[s]
        if SAMPLE <= tried < len(order) and cost + untried * least_overrun >= 0:  # the others would hardly do better
            cost = np.inf
    close_journal(journal, flows, cost >= 0)
    if cost < 0:
        return -cost
    for s in order[:tried]:
        flows.label[:, s], flows.short[s] = labels[:, s], 0.0
    sources.on[own], flows.low[:, own], flows.high[:, own] = was_on, was_low, was_high
    return 0.0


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
