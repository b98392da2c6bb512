"""The border step: each flow moves towards the dearer zone."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.kernels import vector_kernel
from mcsim.kernels.lanes import blocks
from mcsim.market import tuning
from mcsim.market.problem import Problem


class Flows(NamedTuple):
    """Some of the borders, in one market."""

    source: Ints
    sink: Ints
    ntc: Floats  # (border, hour)
    step: Floats  # by border, MW per EUR/MWh
    flow: Floats  # (border, scenario, hour)


def new_flows(problem: Problem, chosen: Bools, scenarios: int, price_step: float) -> Flows:
    grid = problem.grid
    ntc = grid.ntc[chosen]
    peak = max(float(problem.peak_loads.mean()), 1e-3)
    step = np.minimum(ntc.max(axis=1), tuning.LARGEST_STEP * peak) / price_step
    flow = np.zeros((len(ntc), scenarios, ntc.shape[1]), np.float32)
    return Flows(grid.source[chosen], grid.sink[chosen], ntc.astype(np.float32), step.astype(np.float32), flow)


def border_depth(problem: Problem, flows: Flows) -> Floats:
    """A flow answers two prices, so its step counts twice at each end."""
    return 2 * (problem.by_zone(flows.source, flows.step) + problem.by_zone(flows.sink, flows.step))


def join_flows(problem: Problem, free: Floats, tied: Floats) -> Floats:
    """The flows over all borders, from those of the free and of the tied ones."""
    grid = problem.grid
    flow = np.empty((len(grid.tied), *free.shape[1:]))
    flow[~grid.tied], flow[grid.tied] = free, tied
    return np.minimum(flow, grid.ntc[:, None])


def rent_and_room(flows: Flows, price: Floats) -> tuple[Floats, Floats]:
    """The price difference along each border, and the MW by which its flow could still follow that."""
    rent = price[flows.sink] - price[flows.source]
    return rent, np.where(rent >= 0, flows.ntc[:, None] - flows.flow, flows.flow)


def flow_regret(flows: Flows, price: Floats, most: float) -> Floats:
    """The rent that the flows forgo, by scenario, on no more than `most` MW each."""
    rent, unused = rent_and_room(flows, price)
    return (np.minimum(unused, most) * np.abs(rent)).sum(axis=(0, 2), dtype=np.float64)


@vector_kernel
def step_flows(flows: Flows, price: Floats, damping: Floats, supply: Floats) -> None:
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
