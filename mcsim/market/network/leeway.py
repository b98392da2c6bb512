"""A flow-based domain as limits on single flows, which is all that routing knows."""

import numpy as np

from mcsim.arrays import Floats
from mcsim.kernels import kernel
from mcsim.market.problem import Problem, Stage
from mcsim.market.region import Access, Region, element_loads, loadings
from mcsim.market.steps.projection import project

NO_LOADING = 1e-12  # what is left of the difference of two equal PTDFs


def within_domain(problem: Problem, stage: Stage, flow: Floats) -> Floats:
    """The nearest flows that keep the margins."""
    flow, grid = flow.copy(), problem.grid
    if grid.region:
        links, shadow = flow[grid.borders :], np.zeros((*flow.shape[1:], grid.region.ram.shape[1]))
        project(grid.region, problem.access(stage), links, np.ones(links.shape), shadow)
    return flow


def flow_leeway(problem: Problem, stage: Stage, flow: Floats) -> tuple[Floats, Floats]:
    """How far each flow can fall and rise, whatever the others do within theirs."""
    grid = problem.grid
    room = np.array([flow, np.maximum(grid.ntc[:, None] - flow, 0)])
    if grid.region:
        access, links = problem.access(stage), flow[grid.borders :]
        own = np.array([links, np.maximum(access.most - links, 0)])
        slack = np.maximum(grid.region.ram - element_loads(grid.region, access.netted, links), 0)
        _share_margins(grid.region, access, slack, own)
        room[:, grid.borders :] = own
    return room[0], room[1]


@kernel
def _share_margins(region: Region, access: Access, slack: Floats, room: Floats) -> None:
    """Narrow `room` (fall or rise, link, scenario, hour) to what the elements' slack allows."""
    _, links, scenarios, hours = room.shape
    for t in range(hours):
        loading = loadings(region, t)
        loads = np.maximum(np.concatenate((-loading, loading), axis=2), 0.0)
        for s in range(scenarios):
            moves = room[:, :, s, t].flatten()
            _fill(loads[int(access.netted[s, t])], slack[s, t], moves)
            room[:, :, s, t] = moves.reshape(2, links)


@kernel
def _fill(loading: Floats, slack: Floats, room: Floats) -> None:
    """All moves grow alike. Each stops at its own limit, or when an element that it loads has no slack left."""
    (slots, moves), size = loading.shape, 0.0
    growing, rate, users = np.ones(moves, np.bool_), loading.sum(axis=1), (loading > NO_LOADING).sum(axis=1)
    while True:
        stride, full, last = np.inf, -1, -1
        for move in range(moves):
            if growing[move] and room[move] - size < stride:
                stride, last = room[move] - size, move
        for slot in range(slots):
            if users[slot] and slack[slot] < stride * rate[slot]:
                stride, full, last = slack[slot] / rate[slot], slot, -1
        if stride == np.inf:
            return
        size += stride
        for slot in range(slots):
            slack[slot] = max(slack[slot] - stride * rate[slot], 0.0)
        for move in range(moves):
            if move == last or (full >= 0 and growing[move] and loading[full, move] > NO_LOADING):
                growing[move], room[move] = False, min(size, room[move])
                for slot in range(slots):
                    rate[slot] -= loading[slot, move]
                    users[slot] -= loading[slot, move] > NO_LOADING
