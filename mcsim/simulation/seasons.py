"""The plan for the storages over the whole run, which sets their levels at the ends of the slices.

It is the cheapest hourly dispatch of the forecast, with each zone's plants merged into a few bands that need no
commitment. Unlike a plan against fixed prices, it knows that a large reservoir moves the price at which it sells.
"""

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.market.dispatch import storage_levels
from mcsim.market.problem import Problem
from mcsim.participants.fleet import Fleet, flexible_fleet
from mcsim.participants.reservoirs import build_reservoirs
from mcsim.participants.storage import build_ends
from mcsim.simulation.coupling import build_grid
from mcsim.simulation.linear import solved_whole, warn_if_linear
from mcsim.simulation.slices import build_stage

BANDS = 12  # per zone; they keep the problem small enough for a whole year
BLOCK = 672  # hours that are merged at once, so that memory does not grow with plants times hours


def plan_levels(case: Case, settings: Settings) -> Floats:
    """The level that each storage should hold after each hour. If every slice sees the run's end, only that counts."""
    final, hours = case.storages.last_level, len(case.time)
    level = np.repeat(final[:, None], hours, axis=1)
    if len(final) and settings.slices.hours + settings.slices.overlap < hours and not solved_whole(case, settings):
        warn_if_linear(case, settings)
        problem = coarse_problem(case, settings)
        level[:, :-1] = storage_levels(problem, np.ones(problem.fleet.span.shape, np.bool_))[:, 0, :-1]
    return level


def coarse_problem(case: Case, settings: Settings) -> Problem:
    run = slice(0, len(case.time))
    fleet, forced = _bands(case)
    reservoirs = build_reservoirs(case, run, settings.risk)
    stage = build_stage(
        case,
        run,
        load=(case.zones.load.window() - forced)[:, None],
        profile=case.renewables.profile.window()[:, None],
        ends=build_ends(reservoirs, case.storages.first_level[:, None], case.storages.last_level[:, None]),
    )
    return Problem(
        fleet=fleet,
        reservoirs=reservoirs,
        grid=build_grid(case, run, intraday_trade=True),
        renewable_zone=case.renewables.zone.astype(np.int64),
        curtail_cost=case.renewables.curtail_cost,
        probability=np.ones(1),
        day_ahead=stage,
        physical=stage,
        price_cap=settings.market.price_cap,
        price_floor=settings.market.price_floor,
        free_bids=True,
    )


def _bands(case: Case) -> tuple[Fleet, Floats]:
    """Plants of like full-load cost as one unit, and the must-run output by zone and hour."""
    plants, hours = case.plants, len(case.time)
    cost = _full_load_costs(case, slice(0, hours, max(hours // BLOCK, 1))).mean(axis=1)
    groups = [
        group for z in np.unique(plants.zone) for group in _alike(np.flatnonzero(plants.zone == z), cost, plants.p_max)
    ]
    capacity, spending = np.zeros((2, len(groups), hours))
    forced = np.zeros((len(case.zones.names), hours))
    for first in range(0, hours, BLOCK):
        block = slice(first, first + BLOCK)
        least, most = plants.output_range(block)
        must_run = least * plants.must_run.window(block)
        free = most - must_run
        full_cost = free * _full_load_costs(case, block)
        np.add.at(forced[:, block], plants.zone, must_run)
        for band, group in enumerate(groups):
            capacity[band, block], spending[band, block] = free[group].sum(axis=0), full_cost[group].sum(axis=0)
    zone = np.array([plants.zone[group[0]] for group in groups], np.int64)
    return flexible_fleet(zone, capacity, spending / np.maximum(capacity, 1e-9)), forced


def _full_load_costs(case: Case, hours: slice) -> Floats:
    plants, size = case.plants, np.maximum(case.plants.p_max, 1e-3)
    beyond = (plants.p_max[:, None] - plants.segments.above) / size[:, None]
    kinked = np.einsum("kj,kjt->kt", beyond, case.segment_costs(hours)[1])
    return case.marginal_cost(hours) + kinked + case.no_load_costs(hours) / size[:, None]


def _alike(members: Ints, cost: Floats, size: Floats) -> list[Ints]:
    """Cut a zone's merit order into bands, each time splitting the band whose costs differ most."""
    bands = [members[np.argsort(cost[members], kind="stable")]]
    while len(bands) < BANDS:
        spreads = [size[band].sum() * (cost[band[-1]] - cost[band[0]]) for band in bands]
        if max(spreads) <= 0:
            break
        widest = bands.pop(int(np.argmax(spreads)))
        cheap = cost[widest] < (cost[widest[0]] + cost[widest[-1]]) / 2
        cheap[0], cheap[-1] = True, False
        bands += [widest[cheap], widest[~cheap]]
    return bands
