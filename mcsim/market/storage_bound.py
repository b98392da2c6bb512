"""The most that each owner of storages can earn at given prices, or more.

Reserve ties a storage's scenarios together. So the machines and the water that it takes get prices, made from the
loop's water values, and each scenario is then solved exactly. Any such prices give a bound, and good ones a tight one.
"""

from itertools import pairwise

import numpy as np

from mcsim.arrays import Floats
from mcsim.market.problem import Problem
from mcsim.market.reserves import Reserves
from mcsim.market.solution import Prices, ReservePrices
from mcsim.participants.reservoirs import Reservoirs, by_owner
from mcsim.participants.storage import best_profits


def best_storage_profits(problem: Problem, prices: Prices) -> Floats:
    """The day-ahead schedule counts as one more scenario, of weight 1, that earns the premium."""
    reservoirs, weights = problem.reservoirs, prices.storage_weights
    intraday = prices.intraday[reservoirs.zone].astype(np.float64)
    price = np.hstack([intraday, prices.day_ahead[reservoirs.zone, None] - weights[:, None] @ intraday])
    weights = np.column_stack([weights, np.ones(len(weights))])
    profit: Floats = np.zeros(len(weights))
    terms: list[Floats] = [price]
    if problem.reserves and prices.reserve and len(weights):
        terms, profit = _with_reserve(problem, problem.reserves, prices.reserve, price, weights)
    for ends, part in ((problem.physical.ends, slice(-1)), (problem.day_ahead.ends, slice(-1, None))):
        best = best_profits(reservoirs, ends, *(np.ascontiguousarray(term[:, part]) for term in terms))
        profit += (weights[:, part] * best).sum(axis=1)
    return profit


def _with_reserve(
    problem: Problem, reserves: Reserves, given: ReservePrices, price: Floats, weights: Floats
) -> tuple[list[Floats], Floats]:
    """The prices of turbine, pump and level, and what each owner earns besides."""
    reservoirs, rivers, ups = problem.reservoirs, problem.reservoirs.rivers, reserves.ups
    offer = reserves.by_zone(given.price)[reservoirs.zone]
    if given.shift.shape[1]:
        offer += given.shift[len(problem.fleet.zone) :]
    value = np.hstack([given.water_value, given.water_value_da]).astype(np.float64)
    water = (value - (rivers.ratio * (rivers.below >= 0))[:, None, None] * value[rivers.below])[..., :-1]
    keeping, more_turbine = np.maximum(-np.diff(value), 0), np.maximum(price - water, 0)
    less_turbine = np.maximum(water - price, 0)
    more_pump = np.maximum(reservoirs.efficiency[:, None, None] * water - price, 0)

    def mean(values: Floats) -> Floats:
        return weights[:, None] @ values

    def share(offers: Floats, cost: Floats) -> Floats:
        """A price need be no higher than what stops the storage from selling."""
        return np.clip(offers / np.maximum(cost, 1e-12), 0, 1).max(axis=1, keepdims=True, initial=0)

    hours = reserves.storage_hours[:ups, None]
    upward = share(offer[:, :ups], mean(more_turbine) + hours * mean(keeping))
    more_turbine, keeping = upward * more_turbine, upward * keeping
    more_pump, less_turbine = (share(offer[:, ups:], mean(each)) * each for each in (more_pump, less_turbine))
    less_turbine = np.maximum(less_turbine, more_pump)  # else running both machines would escape these prices
    offer[:, :ups] -= mean(more_turbine) + hours * mean(keeping)
    down_costs = np.hstack([mean(more_pump), mean(less_turbine)])
    earned = np.array([_best_sales(reservoirs, i, ups, offer[i], down_costs[i]) for i in range(len(offer))])
    earned += reservoirs.turbine * mean(more_turbine).sum(axis=(1, 2)) + reservoirs.pump * down_costs[:, 0].sum(axis=1)
    return [price - more_turbine + less_turbine, price + more_pump, keeping], by_owner(rivers, earned)


def _best_sales(reservoirs: Reservoirs, i: int, ups: int, offer: Floats, down_costs: Floats) -> float:
    """Each MW from full pumping to full turbining goes to the best product that it is fast enough for."""
    pump, top, up = reservoirs.pump[i], reservoirs.pump[i] + reservoirs.turbine[i], np.arange(len(offer)) < ups
    limits, earned = np.where(up, top - reservoirs.caps[i], reservoirs.caps[i]), 0.0
    for low, high in pairwise(np.unique([0, pump, top, *limits])):
        net = offer - down_costs[int(low >= pump)] * ~up[:, None]
        earned += (high - low) * net[np.where(up, limits <= low, limits >= high)].max(axis=0, initial=0).sum()
    return earned
