"""The nodes of a stage and the links between them. Zone-hours come first, and reservoir-hours follow."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.market.network.leeway import flow_leeway
from mcsim.market.network.water import Water
from mcsim.market.problem import Problem, Stage
from mcsim.market.solution import Operation


@dataclass(frozen=True, eq=False)
class Costs:
    """EUR/MWh by unit and hour. Day-ahead, a MWh costs what the unit expects for it intraday."""

    plant: Floats
    storage: Floats | float = 0.0
    border: Floats | float = 0.0


class LinkKind(NamedTuple):
    tail: Ints  # (unit, hour); the next three broadcast to it
    head: Ints
    gain: Floats | float
    cost: Floats | float
    fall: Floats  # (unit, scenario, hour): the MW less and more that it can carry
    rise: Floats


def node_numbers(problem: Problem) -> tuple[Ints, Ints]:
    """By zone and hour, and by storage and hour."""
    zones, _, hours = problem.shape
    nodes = np.arange((zones + len(problem.reservoirs.zone)) * hours).reshape(-1, hours)
    return nodes[:zones], nodes[zones:]


def link_kinds(problem: Problem, stage: Stage, operation: Operation, water: Water, costs: Costs) -> dict[str, LinkKind]:
    """A reservoir-hour holds the pooled water, so that a turbine in a cascade has two ends like any other."""
    grid, reservoirs, (zone, lake) = problem.grid, problem.reservoirs, node_numbers(problem)
    free, home, turbine, pump = ~grid.tied, zone[reservoirs.zone], operation.turbine, operation.pump
    ends, border_cost = (zone[grid.source[free]], zone[grid.sink[free]]), np.broadcast_to(costs.border, grid.ntc.shape)
    flow_room = (room[free] for room in flow_leeway(problem, stage, operation.flow))
    more, more_pump = reservoirs.most_turbine[:, None] - turbine, reservoirs.most_pump[:, None] - pump
    return {
        "turbine": LinkKind(lake, home, 1.0, costs.storage, water.less_turbine, more),
        "pump": LinkKind(home, lake, reservoirs.efficiency[:, None], -costs.storage, pump, more_pump),
        "flow": LinkKind(*ends, 1.0, border_cost[free], *flow_room),
        "level": LinkKind(lake[:, :-1], lake[:, 1:], 1.0, 0.0, water.fall[..., :-1], water.rise[..., :-1]),
    }
