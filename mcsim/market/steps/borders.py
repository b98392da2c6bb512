"""The border step: each flow moves towards the dearer zone, as far as its capacity or its region's margins allow."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.kernels import vector_kernel
from mcsim.kernels.lanes import blocks
from mcsim.market import tuning
from mcsim.market.problem import Problem
from mcsim.market.region import Region, charges
from mcsim.market.steps.projection import project


class Flows(NamedTuple):
    source: Ints
    sink: Ints
    ntc: Floats  # (border, hour)
    step: Floats  # by border, MW per EUR/MWh
    flow: Floats  # (border, scenario, hour)


class Borders:
    """Some of the grid in one market: `plain` borders with a capacity each, and the region's `links`, all or none."""

    def __init__(self, problem: Problem, chosen: Bools, physical: bool, price_step: float) -> None:
        grid, self.physical, self.price_step = problem.grid, physical, price_step
        scenarios, hours = (problem.shape[1] if physical else 1), problem.shape[2]
        self.region: Region | None = grid.region if chosen[grid.borders :].any() else None
        size = np.minimum(grid.ntc.max(axis=1), tuning.LARGEST_STEP * max(float(problem.peak_loads.mean()), 1e-3))
        if self.region:
            size[grid.borders :][: self.region.exchanges] *= tuning.EXCHANGE_STEP / (len(self.region.zones) - 1)
        ntc, step = grid.ntc[chosen].astype(np.float32), (size[chosen] / price_step).astype(np.float32)
        self.flow = np.zeros((len(ntc), scenarios, hours), np.float32)
        self._rows, self._plain = (grid.source[chosen], grid.sink[chosen], ntc, step), chosen[: grid.borders].sum()
        self._shadow = np.zeros((scenarios, hours, self.region.ram.shape[1] if self.region else 0))
        self.shadow = self._shadow.copy()  # the same, but it may be averaged
        self.pose(problem)

    def pose(self, problem: Problem) -> None:
        self.problem = problem
        self.access = problem.access(problem.physical if self.physical else problem.day_ahead)

    @property
    def plain(self) -> Flows:
        return Flows._make(values[: self._plain] for values in (*self._rows, self.flow))

    @property
    def links(self) -> Flows:
        return Flows._make(values[self._plain :] for values in (*self._rows, self.flow))

    def depth(self) -> Floats:
        """A flow answers two prices, so its step counts twice at each end."""
        source, sink, _, step = self._rows
        return 2 * (self.problem.by_zone(source, step) + self.problem.by_zone(sink, step))

    def iterates(self) -> list[Floats]:
        return [self.flow, self.shadow]

    def step(self, price: Floats, damping: Floats, supply: Floats) -> None:
        _step_flows(self.plain, price, damping, supply)
        if self.region:
            wish, weight = _wishes(links := self.links, price, damping)
            project(self.region, self.access, wish, weight, self._shadow)
            _deliver(links, wish, supply)
            self.shadow[:] = self._shadow

    def regret(self, price: Floats, most: float) -> Floats:
        """The rent that the flows forgo, by scenario, on no more than `most` MW each, or a step's worth in a region."""
        rent, unused = rent_and_room(self.plain, price)
        regret = (np.minimum(unused, most) * np.abs(rent)).sum(axis=(0, 2), dtype=np.float64)
        if self.region:
            rent, unused = rent_and_room(self.links, price, charges(self.region, self.access.netted, self.shadow))
            regret += (np.minimum(unused, self.price_step * self.links.step[:, None, None]) * np.abs(rent)).sum((0, 2))
        return regret


def join_flows(problem: Problem, free: Floats, tied: Floats) -> Floats:
    """The flows over all borders, from those of the free and of the tied ones."""
    grid = problem.grid
    flow = np.empty((len(grid.tied), *free.shape[1:]))
    flow[~grid.tied], flow[grid.tied] = free, tied
    return np.minimum(flow, grid.ntc[:, None])


def rent_and_room(flows: Flows, price: Floats, charge: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """The price difference along each border less a charge, and the MW by which its flow could still follow that."""
    rent = price[flows.sink] - price[flows.source] - charge
    return rent, np.where(rent >= 0, flows.ntc[:, None] - flows.flow, flows.flow)


@vector_kernel
def _step_flows(flows: Flows, price: Floats, damping: Floats, supply: Floats) -> None:
    source, sink, ntc, steps, flow = flows
    borders, scenarios, hours = flow.shape
    for b in range(borders):
        here, there, step = source[b], sink[b], steps[b]
        for s in range(scenarios):
            for h in blocks(0, hours):
                pull = (price[there, s, h] - price[here, s, h]) * min(damping[here, s, h], damping[there, s, h])
                flow[b, s, h] = moved = min(max(flow[b, s, h] + step * pull, 0), ntc[b, h])
                supply[here, s, h] -= moved
                supply[there, s, h] += moved


@vector_kernel
def _wishes(links: Flows, price: Floats, damping: Floats) -> tuple[Floats, Floats]:
    """Where the flows would go without limits, and their steps."""
    wish, weight = np.empty(links.flow.shape), np.empty(links.flow.shape)
    count, scenarios, hours = links.flow.shape
    for b in range(count):
        here, there = links.source[b], links.sink[b]
        for s in range(scenarios):
            for h in blocks(0, hours):
                weight[b, s, h] = step = links.step[b] * min(damping[here, s, h], damping[there, s, h])
                wish[b, s, h] = links.flow[b, s, h] + step * (price[there, s, h] - price[here, s, h])
    return wish, weight


@vector_kernel
def _deliver(links: Flows, flow: Floats, supply: Floats) -> None:
    for b in range(len(flow)):
        for s in range(flow.shape[1]):
            for h in blocks(0, flow.shape[2]):
                links.flow[b, s, h] = flow[b, s, h]
                supply[links.source[b], s, h] -= links.flow[b, s, h]
                supply[links.sink[b], s, h] += links.flow[b, s, h]
