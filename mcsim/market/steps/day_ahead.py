"""The day-ahead steps: positions, each participant's risk weights, and the day-ahead balance's multiplier."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.kernels import vector_kernel
from mcsim.kernels.lanes import blocks, fetch, total
from mcsim.market import tuning
from mcsim.market.problem import Problem
from mcsim.market.steps.attitudes import Attitudes, price_metric
from mcsim.market.steps.borders import Borders
from mcsim.market.steps.clearing import Clearing, clear, new_clearing
from mcsim.market.steps.storages import new_releases, sales, step_releases, storage_depth
from mcsim.participants.reservoirs import Reservoirs, by_owner
from mcsim.participants.valuation import next_marked


class Ranges(NamedTuple):
    """What the units can sell."""

    least: Floats  # (plant, hour), float32
    span: Floats
    running: Bools
    reservoirs: Reservoirs


class DayAhead:
    """With free bids nothing is cleared here: the price is the expected intraday price, and units only hedge."""

    def __init__(self, problem: Problem, tied_depth: Floats) -> None:
        fleet, reservoirs = problem.fleet, problem.reservoirs
        self.problem = problem
        self.price_step = tuning.DAY_AHEAD_PRICE_STEP * problem.typical_price
        size = problem.stepping_size(fleet.zone, fleet.size)
        self._plant_steps = 1 / problem.plant_price_steps(self.price_step)  # share of the span per EUR/MWh
        self.share = np.full(fleet.span.shape, 0.5, np.float32)  # of the span, sold above the minimum
        self.releases = new_releases(problem, 1, self.price_step)
        self.flows = Borders(problem, ~problem.grid.tied, False, self.price_step)
        depth = storage_depth(problem, self.releases) + self.flows.depth() + tied_depth
        depth += tuning.POSITION_DEPTH * problem.by_zone(fleet.zone, size) / self.price_step
        self.market = new_clearing(problem, problem.day_ahead, depth, self.price_step)
        self.premium = np.zeros_like(self.market.price)  # day-ahead less expected intraday price
        self.plants = Attitudes(problem.probability, fleet.zone, size, fleet.alpha, fleet.beta)
        home, power = reservoirs.zone[reservoirs.rivers.mouth], self._as_owner(self.releases.power)
        self.storages = Attitudes(problem.probability, home, power, reservoirs.alpha, reservoirs.beta)
        self._metric: Floats = np.empty((0, 0, 0))
        self._own_rows = np.arange(len(reservoirs.zone))
        self._steps = 0

    def iterates(self) -> list[Floats]:
        releases = self.releases
        storage = [releases.turbine, releases.pump, releases.spill, releases.water_value]
        return [self.premium, self.share, *self.flows.iterates(), self.plants.weights, self.storages.weights, *storage]

    def follow(self, price_id: Floats) -> None:
        """Keep the premium while the intraday price moves."""
        price = self.problem.mean(price_id)[:, None] + self.premium
        price.clip(self.problem.price_floor, self.problem.price_cap, out=self.market.price)

    def storage_gains(self, price_id: Floats) -> Floats:
        return _storage_gains(self.problem.reservoirs.zone, self.storages.weights, self.market.price, price_id)

    def step(self, price_id: Floats, ranges: Ranges, plant_loss: Floats, storage_loss: Floats, tied: Floats) -> None:
        """The losses are those of physical operation at intraday prices; `tied` holds imports over tied borders."""
        problem, market, releases = self.problem, self.market, self.releases
        market.supply[:] = tied
        weights = self.plants.weights.astype(np.float32)
        exposure = _step_positions(problem.fleet.zone, self._plant_steps, ranges, weights, price_id, self.share, market)
        fresh = self._steps % tuning.FRESH_STORAGE_EVERY == 0
        reservoirs, gains = ranges.reservoirs, self.storage_gains(price_id)
        step_releases(reservoirs, problem.day_ahead.ends, releases, gains, self._own_rows, market, fresh, 0.0)
        if problem.risk_averse:
            if self._steps % tuning.NORM_EVERY == 0:
                self._metric = price_metric(price_id, market.damping, self.price_step)
            self.plants.step(plant_loss + exposure, self._metric)
            self.storages.step(self._as_owner(storage_loss + sales(reservoirs, releases, price_id)), self._metric)
        if problem.clears_day_ahead:
            self.flows.step(self.premium, market.damping, market.supply)
            clear(market, self._steps)
            self.premium[:] = market.price - problem.mean(price_id)[:, None]
        self._steps += 1

    def residual(self) -> float:
        """EUR by which these steps are still unsettled."""
        imbalance = float(np.abs(self.market.imbalance).sum())
        return self.plants.regret() + self.storages.regret() + tuning.IMBALANCE_PRICE * self.price_step * imbalance

    def _as_owner(self, values: Floats) -> Floats:
        """Each storage of a cascade sees their sum, and so all hold the same weights."""
        rivers = self.problem.reservoirs.rivers
        return by_owner(rivers, values)[rivers.mouth]


@vector_kernel
def _storage_gains(zone: Ints, weights: Floats, price_da: Floats, price_id: Floats) -> Floats:
    """What each storage gains by selling a MWh day-ahead instead of intraday."""
    _, scenarios, hours = price_id.shape
    gains = np.empty((len(zone), 1, hours), np.float32)
    for i, z in enumerate(zone):
        for h in blocks(0, hours):
            gain = price_da[z, 0, h]
            for s in range(scenarios):
                gain -= weights[i, s] * price_id[z, s, h]
            gains[i, 0, h] = gain
    return gains


@vector_kernel
def _step_positions(
    zone: Ints, steps: Floats, ranges: Ranges, weights: Floats, price_id: Floats, share: Floats, market: Clearing
) -> Floats:
    """Move the plants' positions, and return what buying them back would cost in each scenario."""
    _, scenarios, hours = price_id.shape
    position, exposure = np.empty(hours, np.float32), np.zeros(weights.shape)
    for k, z in enumerate(zone):
        if not ranges.running[k]:
            continue
        step, following = steps[k], next_marked(ranges.running, k)
        for rows in (share, ranges.least, ranges.span):
            fetch(rows[following])
        for h in blocks(0, hours):
            premium = market.price[z, 0, h]
            for s in range(scenarios):
                premium -= weights[k, s] * price_id[z, s, h]
            share[k, h] = sold = min(max(share[k, h] + step * market.damping[z, 0, h] * premium, 0), 1)
            position[h] = output = ranges.least[k, h] + sold * ranges.span[k, h]
            market.supply[z, 0, h] += output
        for s in range(scenarios):
            worth = 0.0
            for h in blocks(0, hours):
                worth += price_id[z, s, h] * position[h]
            exposure[k, s] = total(worth)
    return exposure
