"""Commit further plants where a rounded schedule leaves load unserved and serving it pays."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from mcsim.arrays import Bools, Floats
from mcsim.market import tuning
from mcsim.market.problem import Prices, Problem
from mcsim.participants.commitment import commitment_costs, rooms
from mcsim.participants.engine import PlantEngine, plain_quote
from mcsim.participants.fleet import Fleet, risk_neutral, subset
from mcsim.participants.valuation import hourly_costs


def cover_shortages(
    problem: Problem,
    prices: Prices,
    engine: PlantEngine,
    on: Bools,
    unserved: Floats,
    flow: Floats,
    weight: Floats,
    pooled: bool = False,
) -> Bools:
    """Add hours on, one plant at a time, as long as the energy that one serves is worth more than it loses.

    `unserved` (by zone) and `flow` are by outcome and hour, and `weight` is by outcome.

    A lack of stored water shows as a little unserved load in many zones and hours, yet one plant anywhere can make up
    for it. If `pooled`, a plant's spare energy is therefore taken to shrink every shortage. The next dispatch tells.
    """
    on, unserved, grid = on.copy(), unserved.copy(), problem.grid
    spare = np.where(grid.tied[:, None, None], 0.0, grid.ntc[:, None] - flow)
    for zone in np.argsort(-(weight @ unserved).sum(axis=1), kind="stable"):
        while (weight @ unserved[zone]).sum() > tuning.LEAST_SHORTAGE * max(problem.peak_loads.sum(), 1e-3):
            reach = np.zeros(unserved.shape)  # MW that a plant in each zone could bring to this one
            reach[grid.source[grid.sink == zone]], reach[zone] = spare[grid.sink == zone], np.inf
            reach = np.minimum(reach, unserved[zone])
            plants = np.flatnonzero(reach.any(axis=(1, 2))[problem.fleet.zone] & ~on.all(axis=1))
            if not len(plants):
                break
            fleet = risk_neutral(subset(problem.fleet, plants))
            gain, offer, served = _best_cover(problem, fleet, prices, engine, on[plants], reach[fleet.zone], weight)
            best = int(np.argmax(gain))
            if gain[best] <= 0:
                break
            unserved[zone] -= served[best]
            if pooled:
                added = (fleet.minimum[best] + fleet.span[best]) @ (offer[best] & ~on[plants[best]])
                left_over = np.maximum(added - served[best].sum(axis=1), 0)
                unserved *= np.maximum(1 - left_over / np.maximum(unserved.sum(axis=(0, 2)), 1e-9), 0)[:, None]
            on[plants[best]] = offer[best]
            spare[(grid.sink == zone) & (grid.source == fleet.zone[best])] -= served[best]
    return on


def _best_cover(
    problem: Problem, fleet: Fleet, prices: Prices, engine: PlantEngine, on: Bools, short: Floats, weight: Floats
) -> tuple[Floats, Bools, Floats]:
    """For each plant, its best way to serve `short`: the worth served per EUR lost, the schedule, and the MW served."""
    quote = plain_quote(fleet, problem.probability, prices.intraday)
    hourly = hourly_costs(fleet, quote)
    loses = np.maximum(hourly, 0)  # a profit would not last once the plant moved the price
    worth = np.maximum(problem.price_cap - fleet.marginal_cost, 0)
    relief = worth * (weight @ np.minimum(short, (fleet.minimum + fleet.span)[:, None]))
    capacity, costs = fleet.minimum * on + rooms(fleet, on), commitment_costs(fleet, on)
    indifferent = loses - hourly + 1e-3 * fleet.size[:, None]

    best_gain, best_offer, best_served = np.zeros(len(on)), on.copy(), np.zeros(short.shape)
    for lead in tuning.COVER_LEADS:
        surcharge = indifferent - maximum_filter1d(relief, 2 * lead + 1, axis=1) - problem.compulsion(fleet) * on
        offer = engine.offer(fleet, quote._replace(surcharge=surcharge))
        served = np.clip((fleet.minimum * offer + rooms(fleet, offer) - capacity)[:, None], 0, short)
        added = offer & ~on
        cost = commitment_costs(fleet, offer) - costs + ((loses - fleet.no_load_cost[:, None]) * added).sum(axis=1)
        value = (worth * (weight @ served)).sum(axis=1)
        pays = (value > np.maximum(cost, 0)) & (offer >= on).all(axis=1)
        gain = np.where(pays, value / np.maximum(cost, 0.01), 0)
        better = gain > best_gain
        best_gain[better], best_offer[better], best_served[better] = gain[better], offer[better], served[better]
    return best_gain, best_offer, best_served
