"""From a case's borders and elements to a window's grid, and from its results back to their names."""

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.model import Case
from mcsim.market.problem import Grid, Problem
from mcsim.market.region import build_region, element_loads, net_positions


def build_grid(case: Case, hours: slice, intraday_trade: bool, intuitive: bool = False) -> Grid:
    borders, elements = case.borders, case.elements
    source, sink, ntc = borders.source.astype(np.int64), borders.sink.astype(np.int64), borders.ntc.window(hours)
    tied = ~(borders.intraday & intraday_trade)
    if not elements.names:
        return Grid(source, sink, ntc, tied)
    zones, dc = elements.zones, elements.links
    region = build_region(zones, dc, elements.ptdf[hours], elements.ram[hours], intuitive)
    outer, count = ~(np.isin(source, zones) & np.isin(sink, zones)), region.exchanges
    return Grid(
        source=np.concatenate([source, zones[region.plus[:count]], source[dc]]),
        sink=np.concatenate([sink, zones[region.minus[:count]], sink[dc]]),
        ntc=np.vstack([ntc * outer[:, None], np.full((count, ntc.shape[1]), np.inf), ntc[dc]]),
        tied=np.append(tied & outer, np.full(len(region.plus), not intraday_trade)),
        region=region,
    )


def exchanged(problem: Problem, flow: Floats, shadow: Floats | None) -> dict[str, Floats]:
    """One stage's flows by the case's borders, and what goes with a region. Elements are by slot."""
    grid, region = problem.grid, problem.grid.region
    if not region:
        return {"flow": flow}
    over_borders, links = flow[: grid.borders].copy(), np.ascontiguousarray(flow[grid.borders :])
    over_borders[region.dc_borders] = links[region.exchanges :]
    position = np.zeros((problem.shape[0], *flow.shape[1:]))
    position[region.zones] = net_positions(region, links)
    load = element_loads(region, np.ones(flow.shape[1:], np.bool_), links)
    return {
        "flow": over_borders,
        "net_position": position,
        "element_flow": load.transpose(2, 0, 1),
        "shadow_price": (np.zeros_like(load) if shadow is None else shadow).transpose(2, 0, 1),
    }
