"""Intuitive flow-based coupling: no exchange from a dear zone to a cheap one.

Such an exchange pays only by the room that it makes on an element. So where prices show one, the scenario's hour no
longer nets flows, as in the market's own intuitive patch. The schedule is then barred from any that are left.
"""

from dataclasses import replace

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.market import tuning
from mcsim.market.convergence import reported_prices
from mcsim.market.loop import Loop
from mcsim.market.problem import Problem, Stage
from mcsim.market.region import Region, net_positions
from mcsim.market.solution import Prices


def end_netting(loop: Loop) -> bool:
    """Do so wherever the loop's flows run against the prices. Return whether there was such a place."""
    problem, region = loop.problem, loop.problem.grid.region
    if not (region and region.intuitive):
        return False
    borders, prices = loop.flows if loop.flows.region else loop.tied_flows, reported_prices(loop)
    price = prices.intraday if borders.physical else prices.day_ahead[:, None]
    downhill = (borders.links.flow > tuning.TRACE_OF_EXCHANGE) & _downhill(problem, price)
    against = _against(region, borders.links.flow, price[region.zones]) | downhill[region.exchanges :].any(axis=0)
    if not (against & borders.access.netted).any():
        return False
    access = borders.access._replace(netted=borders.access.netted & ~against)
    if borders.physical:
        loop.pose(replace(problem, physical=replace(problem.physical, access=access)))
    else:
        loop.pose(replace(problem, day_ahead=replace(problem.day_ahead, access=access)))
    return True


def with_bars(problem: Problem, prices: Prices) -> Problem:
    """The problem in which neither market can exchange against its prices."""
    if not (problem.grid.region and problem.grid.region.intuitive):
        return problem

    def barred(stage: Stage, price: Floats) -> Stage:
        access = problem.access(stage)
        return replace(stage, access=access._replace(most=np.where(_downhill(problem, price), 0, access.most)))

    day_ahead, physical = (
        barred(problem.day_ahead, prices.day_ahead[:, None]),
        barred(problem.physical, prices.intraday),
    )
    return replace(problem, day_ahead=day_ahead, physical=physical)


def _downhill(problem: Problem, price: Floats) -> Bools:
    """By link, scenario and hour: whether it leads to a cheaper zone."""
    grid = problem.grid
    return price[grid.source[grid.borders :]] > price[grid.sink[grid.borders :]] + tuning.DEARER


def _against(region: Region, flow: Floats, price: Floats) -> Bools:
    """Where no exchanges from cheap to dear can make the net positions: the zones above some price export."""
    dearer = price[None] > price[:, None] + tuning.DEARER
    return ((dearer * net_positions(region, flow)).sum(axis=1) > tuning.TRACE_OF_EXCHANGE).any(axis=0)
