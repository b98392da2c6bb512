"""The arrays that the routing kernels work on, and the smallest things that they do with them."""

from typing import NamedTuple, cast

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.kernels import lean_kernel

NONE = -1
DUST = 1e-7  # MW; smaller imbalances and spare capacities count as none
# What a node asks of the network: more energy, or to be rid of some. Plain integers would each be compiled for.
MORE, LESS = cast(int, np.int64(0)), cast(int, np.int64(1))


class Sources(NamedTuple):
    """What feeds a node: plants' headroom, renewables, unserved energy, and (as negative supply) surplus and spill.

    A reservoir's last level is one too. They are sorted by node and then by cost.
    """

    first: Ints  # by node and one more
    node: Ints
    cost: Floats  # EUR/MWh
    earlier: Ints  # the same ramp-limited plant an hour before, or NONE
    later: Ints
    rise: Floats  # most change from `earlier`
    fall: Floats
    on: Bools  # a ramp links two hours only if the plant is on in both
    bend: float  # the assumed further cost of raising a plant so far that the hours around must follow
    beyond_all: float  # a cost above that of any source


class SharedHours(NamedTuple):
    """The turbines' links, and then the pumps' in the same order. What one carries takes capacity from its partner."""

    most: Floats  # (scenario, link): its own limit
    alone: Floats  # its limit by the shared hour, if the partner carries nothing
    taken: Floats  # by link, the MW that it loses for each MW of the partner


class Links(NamedTuple):
    """Turbines, pumps, borders, and water kept for an hour. `gain` times the flow from `tail` arrives at `head`."""

    first: Ints  # by node and one more: where its links begin in `at`
    at: Ints
    tail: Ints
    head: Ints
    gain: Floats
    capacity: Floats  # (scenario, link)
    cost: Floats
    shared: SharedHours
    hop: float  # the assumed further cost of any link on a path; it keeps searches short
    haste: float  # a search gives up this much in EUR/MWh for each node that it has visited
    calm: float  # EUR/MWh; where prices are higher, haste grows with them
    narrow: float  # MW; smaller spare capacities set no label, and carry only small imbalances


class Flows(NamedTuple):
    """By scenario, and then by source, link or node."""

    supply: Floats
    low: Floats
    high: Floats  # it respects ramps: a plant can be at its `high` in all hours at once
    flow: Floats
    short: Floats
    label: Floats  # (MORE or LESS, scenario, node): the cost of a MW more, or minus the worth of a MW less


class Journal(NamedTuple):
    """The changes since it was last emptied, so that they can be undone."""

    length: Ints  # one element
    scenario: Ints
    place: Ints  # a source, or -1 - link
    before: Floats
    noted: Bools  # (scenario, place); a place has one entry at most, so the journal cannot overflow
    spent: Floats  # one element: what the changes cost


def new_journal(flows: Flows) -> Journal:
    noted = np.zeros((len(flows.supply), flows.supply.shape[1] + flows.flow.shape[1]), np.bool_)
    scenario, place = np.empty(noted.size, np.int32), np.empty(noted.size, np.int32)
    return Journal(np.zeros(1, np.int64), scenario, place, np.empty(noted.size), noted, np.zeros(1))


@lean_kernel
def close_journal(journal: Journal, links: Links, flows: Flows, undo: bool) -> None:
    for entry in range(journal.length[0]):
        s, place = journal.scenario[entry], journal.place[entry]
        journal.noted[s, place] = False
        if undo and place >= 0:
            flows.supply[s, place] = journal.before[entry]
        elif undo:
            _set_flow(links, flows, s, -1 - place, journal.before[entry])
    journal.length[0] = 0


@lean_kernel
def note(journal: Journal, scenario: int, place: int, before: float, spent: float) -> None:
    if not journal.noted[scenario, place]:
        at = journal.length[0]
        journal.scenario[at], journal.place[at], journal.before[at] = scenario, place, before
        journal.noted[scenario, place], journal.length[0] = True, at + 1
    journal.spent[0] += spent


@lean_kernel
def shift_supply(sources: Sources, flows: Flows, journal: Journal, s: int, source: int, change: float) -> None:
    note(journal, s, source, flows.supply[s, source], sources.cost[source] * change)
    flows.supply[s, source] += change
    flows.short[s, sources.node[source]] -= change


@lean_kernel
def shift_flow(links: Links, flows: Flows, journal: Journal, s: int, link: int, change: float) -> None:
    """The caller keeps the balances at its ends."""
    note(journal, s, -1 - link, flows.flow[s, link], links.cost[link] * change)
    _set_flow(links, flows, s, link, flows.flow[s, link] + change)


@lean_kernel
def _set_flow(links: Links, flows: Flows, s: int, link: int, flow: float) -> None:
    flows.flow[s, link] = flow
    most, alone, taken = links.shared
    if link < len(taken):
        partner = (link + len(taken) // 2) % len(taken)
        links.capacity[s, partner] = min(most[s, partner], alone[s, partner] - taken[partner] * flow)


@lean_kernel
def spare(sources: Sources, flows: Flows, s: int, source: int, way: int) -> float:
    """How far a source can move while the hours around it stay."""
    before, after = sources.earlier[source], sources.later[source]
    top, bottom = flows.high[s, source], flows.low[s, source]
    if before != NONE and sources.on[before]:
        top = min(top, flows.supply[s, before] + sources.rise[source])
        bottom = max(bottom, flows.supply[s, before] - sources.fall[source])
    if after != NONE and sources.on[after]:
        top = min(top, flows.supply[s, after] + sources.fall[after])
        bottom = max(bottom, flows.supply[s, after] - sources.rise[after])
    return top - flows.supply[s, source] if way == MORE else flows.supply[s, source] - bottom


@lean_kernel
def best_source(sources: Sources, flows: Flows, s: int, node: int, way: int, narrow: float) -> tuple[int, float]:
    """The node's cheapest source to raise by more than `narrow`, or its dearest to lower, and its label."""
    chosen, label = NONE, np.inf
    if way == MORE:
        for source in range(sources.first[node], sources.first[node + 1]):
            if flows.high[s, source] - flows.supply[s, source] > narrow:
                if sources.cost[source] >= label:
                    break
                if spare(sources, flows, s, source, MORE) > narrow:
                    chosen, label = source, sources.cost[source]
                    break
                if sources.cost[source] + sources.bend < label:
                    chosen, label = source, sources.cost[source] + sources.bend
    else:
        for source in range(sources.first[node + 1] - 1, sources.first[node] - 1, -1):
            if (
                flows.supply[s, source] - flows.low[s, source] > narrow
                and spare(sources, flows, s, source, LESS) > narrow
            ):
                chosen, label = source, -sources.cost[source]
                break
    return chosen, label
