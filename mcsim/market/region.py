"""A flow-based region: links between its zones whose flows together must keep the margins of its elements.

There is an *exchange* without a limit of its own from each zone to each other, so their flows can make any net
positions. DC links follow them. Both are the last rows of the grid, and all else treats them as borders.
"""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.kernels import kernel


class Region(NamedTuple):
    zones: Ints
    dc_borders: Ints  # the case's border for each DC link
    plus: Ints  # by link: it loads an element by the PTDF in this column less that in `minus`
    minus: Ints
    ptdf: Floats  # (hour, slot, zones and DC links and a last column of 0)
    ram: Floats  # (hour, slot)
    intuitive: bool

    @property
    def exchanges(self) -> int:
        return len(self.plus) - len(self.dc_borders)


class Access(NamedTuple):
    """The terms on which one market uses the region."""

    netted: Bools  # (scenario, hour): whether a flow that relieves an element makes room for others
    most: Floats  # (link, scenario, hour), MW


def build_region(zones: Ints, dc_borders: Ints, ptdf: Floats, ram: Floats, intuitive: bool) -> Region:
    source, sink = np.nonzero(~np.eye(len(zones), dtype=np.bool_))
    plus = np.append(source, len(zones) + np.arange(len(dc_borders)))
    minus = np.append(sink, np.full(len(dc_borders), ptdf.shape[2]))
    ptdf = np.pad(ptdf, ((0, 0), (0, 0), (0, 1)))
    return Region(zones.copy(), dc_borders.copy(), plus, minus, ptdf, ram.copy(), intuitive)


@kernel
def loadings(region: Region, t: int) -> Floats:
    """The MW on each element for a MW on each link in an hour: (not netted or netted, slot, link)."""
    loading = np.empty((2, region.ram.shape[1], len(region.plus)))
    for slot in range(loading.shape[1]):
        for link in range(loading.shape[2]):
            net = region.ptdf[t, slot, region.plus[link]] - region.ptdf[t, slot, region.minus[link]]
            loading[0, slot, link], loading[1, slot, link] = max(net, 0.0), net
    return loading


@kernel
def element_loads(region: Region, netted: Bools, flow: Floats) -> Floats:
    """What the links' flows use of each margin, by scenario, hour and slot."""
    links, scenarios, hours = flow.shape
    load = np.zeros((scenarios, hours, region.ram.shape[1]))
    for t in range(hours):
        loading = loadings(region, t)
        for s in range(scenarios):
            for slot in range(load.shape[2]):
                for link in range(links):
                    load[s, t, slot] += loading[int(netted[s, t]), slot, link] * flow[link, s, t]
    return load


@kernel
def charges(region: Region, netted: Bools, shadow: Floats) -> Floats:
    """What a MW on each link costs at the shadow prices (scenario, hour, slot), by link, scenario and hour."""
    scenarios, hours, slots = shadow.shape
    charge = np.zeros((len(region.plus), scenarios, hours))
    for t in range(hours):
        loading = loadings(region, t)
        for s in range(scenarios):
            for slot in range(slots):
                for link in range(len(charge) if shadow[s, t, slot] else 0):
                    charge[link, s, t] += loading[int(netted[s, t]), slot, link] * shadow[s, t, slot]
    return charge


def net_positions(region: Region, flow: Floats) -> Floats:
    """By the region's zones, from its links' flows. Exports are positive, and DC links do not count."""
    pairs = by_pair(region, flow)
    return pairs.sum(axis=1) - pairs.sum(axis=0)


def by_pair(region: Region, values: Floats) -> Floats:
    """The exchanges' values by exporting and importing zone."""
    count, exchanges = len(region.zones), region.exchanges
    pairs = np.zeros((count, count, *values.shape[1:]))
    pairs[region.plus[:exchanges], region.minus[:exchanges]] = values[:exchanges]
    return pairs
