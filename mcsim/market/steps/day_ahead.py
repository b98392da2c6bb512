"""The day-ahead steps: positions, each participant's risk weights, and the day-ahead balance's multiplier."""

import numpy as np

from mcsim.arrays import Floats, vector_kernel
from mcsim.market import tuning
from mcsim.market.problem import Problem
from mcsim.market.steps.attitudes import Attitudes, price_metric
from mcsim.market.steps.borders import border_depth, new_flows, step_flows
from mcsim.market.steps.clearing import Clearing, clear, new_clearing
from mcsim.market.steps.storages import new_releases, step_releases, storage_depth
from mcsim.participants.fleet import Fleet


class DayAhead:
    """With free bids nothing is cleared here: the price is the expected intraday price, and units only hedge."""

    def __init__(self, problem: Problem, tied_depth: Floats) -> None:
        fleet, reservoirs = problem.fleet, problem.reservoirs
        self.problem = problem
        self.price_step = tuning.DAY_AHEAD_PRICE_STEP * problem.typical_price
        self.plant_steps, size = (
            problem.plant_price_steps(self.price_step),
            problem.stepping_size(fleet.zone, fleet.size),
        )
        self.share = np.full(fleet.span.shape, 0.5, np.float32)  # of the span, sold above the minimum
        self.releases = new_releases(problem, 1, self.price_step)
        self.flows = new_flows(problem, ~problem.grid.tied, 1, self.price_step)
        depth = storage_depth(problem, self.releases) + border_depth(problem, self.flows) + tied_depth
        depth += tuning.POSITION_DEPTH * problem.by_zone(fleet.zone, size) / self.price_step
        self.market = new_clearing(problem, problem.day_ahead, depth, self.price_step)
        self.premium = np.zeros_like(self.market.price)  # day-ahead less expected intraday price
        self.plants = Attitudes(problem.probability, fleet.zone, size, fleet.alpha, fleet.beta)
        self.storages = Attitudes(
            problem.probability, reservoirs.zone, self.releases.power, reservoirs.alpha, reservoirs.beta
        )
        self._metric: Floats = np.empty((0, 0, 0))
        self._steps = 0

    def iterates(self) -> list[Floats]:
        releases = self.releases
        storage = [releases.turbine, releases.pump, releases.spill, releases.water_value]
        return [self.premium, self.share, self.flows.flow, self.plants.weights, self.storages.weights, *storage]

    def follow(self, price_id: Floats) -> None:
        """Keep the premium while the intraday price moves."""
        price = self.problem.mean(price_id)[:, None] + self.premium
        np.clip(price, self.problem.price_floor, self.problem.price_cap, out=self.market.price)

    def storage_prices(self, price_id: Floats) -> Floats:
        """What each storage gains by selling a MWh day-ahead instead of intraday."""
        zone = self.problem.reservoirs.zone
        return self.market.price[zone] - self.storages.weights.astype(np.float32)[:, None] @ price_id[zone]

    def step(self, price_id: Floats, on: Floats, plant_loss: Floats, storage_loss: Floats, tied: Floats) -> None:
        """The losses are those of physical operation at intraday prices; `tied` holds imports over tied borders."""
        problem, market, releases = self.problem, self.market, self.releases
        market.supply[:] = tied
        exposure = _step_positions(
            problem.fleet, on, self.plants.weights, price_id, self.share, market, self.plant_steps
        )
        fresh = self._steps % tuning.FRESH_STORAGE_EVERY == 0
        step_releases(
            problem.reservoirs,
            problem.day_ahead.ends,
            releases,
            self.storage_prices(price_id),
            market.damping,
            market.supply,
            fresh,
        )
        if problem.risk_averse:
            if self._steps % tuning.NORM_EVERY == 0:
                self._metric = price_metric(price_id, market.damping, self.price_step)
            sold = (releases.turbine - releases.pump)[:, 0, :, None].astype(np.float32)
            self.plants.step(plant_loss + exposure, self._metric)
            with np.errstate(invalid="ignore"):  # for five hours, OpenBLAS gets this right but may flag a stray lane
                buy_back = (price_id[problem.reservoirs.zone] @ sold)[..., 0]
            self.storages.step(storage_loss + buy_back, self._metric)
        if problem.clears_day_ahead:
            step_flows(self.flows, self.premium, market.damping, market.supply)
            clear(market, self._steps)
            self.premium[:] = market.price - problem.mean(price_id)[:, None]
        self._steps += 1

    def residual(self) -> float:
        """EUR by which these steps are still unsettled."""
        imbalance = float(np.abs(self.market.imbalance).sum())
        return self.plants.regret() + self.storages.regret() + tuning.IMBALANCE_PRICE * self.price_step * imbalance


@vector_kernel
def _step_positions(
    fleet: Fleet, on: Floats, weights: Floats, price_id: Floats, share: Floats, market: Clearing, price_step: Floats
) -> Floats:
    """Move the plants' positions, and return what buying them back would cost in each scenario."""
    price, damping, supply = market.price, market.damping, market.supply
    _, scenarios, hours = price_id.shape
    premium, position = np.empty(hours, np.float32), np.empty(hours, np.float32)
    exposure = np.zeros(weights.shape)
    for k, z in enumerate(fleet.zone):
        hours_on, step = np.float32(0), np.float32(1 / price_step[k])
        for t in range(hours):
            premium[t] = price[z, 0, t]
            hours_on += on[k, t]
        if hours_on == 0:
            continue
        for s in range(scenarios):
            weight = np.float32(weights[k, s])
            for t in range(hours):
                premium[t] -= weight * price_id[z, s, t]
        for t in range(hours):
            share[k, t] = min(max(share[k, t] + step * damping[z, 0, t] * premium[t], np.float32(0)), np.float32(1))
        for t in range(hours):
            position[t] = on[k, t] * (fleet.minimum[k, t] + share[k, t] * fleet.span[k, t])
            supply[z, 0, t] += position[t]
        for s in range(scenarios):
            total = np.float32(0)
            for t in range(hours):
                total += price_id[z, s, t] * position[t]
            exposure[k, s] = total
    return exposure
