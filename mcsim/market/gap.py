"""What a schedule costs, and how much each participant regrets it at the reported prices."""

from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.errors import SolveError
from mcsim.market.problem import Problem, Stage
from mcsim.market.region import charges
from mcsim.market.solution import Operation, Prices, Schedule
from mcsim.market.storage_bound import best_storage_profits
from mcsim.participants.commitment import commitment_costs
from mcsim.participants.engine import PlantEngine, Quote, plain_quote
from mcsim.participants.fleet import kink_costs, running_costs
from mcsim.participants.reservoirs import by_owner
from mcsim.participants.risk import risk_objective
from mcsim.participants.valuation import hourly_costs

PRICE_ROUNDING = 1e-6  # of the range from floor to cap; prices are single precision


@dataclass(frozen=True, eq=False)
class Bounds:
    """The least objective that each plant and storage could reach alone at given prices, or less."""

    plants: Floats
    storages: Floats


@dataclass(frozen=True, eq=False)
class Regrets:
    """Upper bounds in EUR."""

    plants: Floats
    storages: Floats
    borders: Floats  # by hour
    physical: float  # of renewables, unserved and surplus energy
    bids: Floats  # by hour, of the same three under the rule for forecast bids
    reserves: Floats  # by hour, of shortfalls below their price, and of what is bought beyond a need

    @property
    def total(self) -> float:
        units = self.plants.sum() + self.storages.sum() + self.borders.sum()
        return float(units + self.physical + self.bids.sum() + self.reserves.sum())


def expected_cost(problem: Problem, on: Bools, physical: Operation, awards: Floats | None = None) -> float:
    return float(commitment_costs(problem.fleet, on).sum() + operating_costs(problem, physical, awards).sum())


def operating_costs(problem: Problem, physical: Operation, awards: Floats | None) -> Floats:
    """By hour, the expected cost without no-load and start costs."""
    curtailed = problem.mean(problem.physical.available - physical.renewable_output)
    costs = (
        (problem.fleet.marginal_cost * problem.mean(physical.output)).sum(axis=0)
        + (problem.curtail_cost[:, None] * curtailed).sum(axis=0)
        + problem.mean(problem.price_cap * physical.unserved - problem.price_floor * physical.surplus).sum(axis=0)
    )
    if problem.fleet.kinks.any():
        costs += problem.mean(kink_costs(problem.fleet, physical.output)).sum(axis=0)
    if reserves := problem.reserves:
        costs += reserves.shortfall_price @ reserves.shortfall(problem.no_awards if awards is None else awards)
    return costs


def best_alone(problem: Problem, prices: Prices, engine: PlantEngine) -> Bounds:
    plants = engine.solve(problem.fleet, quote_at(problem, prices)).bound
    return Bounds(plants, -best_storage_profits(problem, prices))


def quote_at(problem: Problem, prices: Prices) -> Quote:
    quote = plain_quote(problem.fleet, problem.probability, prices.intraday)
    quote = quote._replace(price_da=prices.day_ahead, weights=prices.plant_weights)
    if problem.reserves and (given := prices.reserve):
        quote = quote._replace(
            reserve_price=problem.reserves.by_zone(given.price),
            reserve_shift=given.shift[: len(problem.fleet.zone)],
            ramp_price=given.ramp_price,
            ramp_priced=given.ramp_priced,
        )
    return quote


def risk_costs(problem: Problem, prices: Prices) -> Floats:
    """What risk and the day-ahead premium add to each plant's cost of an hour on.

    A change of commitment moves the regrets by these and by the expected cost.
    """
    neutral = plain_quote(problem.fleet, problem.probability, prices.intraday)
    averse = neutral._replace(price_da=prices.day_ahead, weights=prices.plant_weights)
    return hourly_costs(problem.fleet, averse) - hourly_costs(problem.fleet, neutral)


def regrets(problem: Problem, prices: Prices, bounds: Bounds, schedule: Schedule) -> Regrets:
    fleet, reservoirs, sold, done = problem.fleet, problem.reservoirs, schedule.day_ahead, schedule.physical
    price_id, price_da = prices.intraday.astype(np.float64), prices.day_ahead[:, None].astype(np.float64)

    def revenue(zone: np.ndarray, position: Floats, physical: Floats) -> Floats:
        earned = np.empty(physical.shape[:2])
        for z in np.unique(zone):  # all units at once would need two copies of the largest array
            sold = position[zone == z]
            earned[zone == z] = sold @ price_da[z, 0] + ((physical[zone == z] - sold) * price_id[z]).sum(axis=2)
        return earned

    loss = commitment_costs(fleet, schedule.on)[:, None] + running_costs(fleet, done.output)
    loss -= revenue(fleet.zone, sold.output, done.output)
    earned = revenue(reservoirs.zone, sold.turbine - sold.pump, done.turbine - done.pump)
    buyer = np.zeros(problem.shape[2])
    if (reserves := problem.reserves) and prices.reserve:
        price, excess = prices.reserve.price.astype(np.float64), reserves.excess(schedule.awards)
        paid = np.einsum("uqt,uqt->u", reserves.by_zone(price)[np.append(fleet.zone, reservoirs.zone)], schedule.awards)
        if prices.reserve.shift.shape[1]:  # it only moves regret between the units of an owner, so that none is below 0
            paid += np.einsum("uqt,uqt->u", prices.reserve.shift, schedule.awards)
        loss, earned = loss - paid[: len(loss), None], earned + paid[len(loss) :, None]
        buyer = (price * excess + reserves.shortfall_price[:, None] * np.maximum(-excess, 0)).sum(axis=0)
    storage_loss = -by_owner(reservoirs.rivers, earned)
    bids = np.zeros(problem.shape[2])
    if problem.clears_day_ahead:
        bids = _bid_regret(problem, price_da, problem.day_ahead.available, sold)[0]
    return Regrets(
        plants=risk_objective(loss, problem.probability, fleet.alpha, fleet.beta) - bounds.plants,
        storages=risk_objective(storage_loss, problem.probability, reservoirs.alpha, reservoirs.beta) - bounds.storages,
        borders=_border_regret(problem, prices, schedule),
        physical=float(
            problem.probability @ _bid_regret(problem, price_id, problem.physical.available, done).sum(axis=1)
        ),
        bids=bids,
        reserves=buyer,
    )


def last_resort_regret(problem: Problem, price: Floats, operation: Operation) -> Floats:
    """Of energy that is unserved below the cap or surplus above the floor, by zone, scenario and hour."""
    return (problem.price_cap - price) * operation.unserved + (price - problem.price_floor) * operation.surplus


def _bid_regret(problem: Problem, price: Floats, available: Floats, operation: Operation) -> Floats:
    """By scenario and hour: renewables bid at minus their curtailment cost, load at the cap, surplus at the floor."""
    margin = price[problem.renewable_zone] + problem.curtail_cost[:, None, None]
    renewables = np.maximum(margin, 0) * available - margin * operation.renewable_output
    return renewables.sum(axis=0) + last_resort_regret(problem, price, operation).sum(axis=0)


def _border_regret(problem: Problem, prices: Prices, schedule: Schedule) -> Floats:
    """A day-ahead flow earns the premium, or all of the day-ahead rent if it is tied."""
    grid = problem.grid
    price_id, price_da = prices.intraday.astype(np.float64), prices.day_ahead[:, None].astype(np.float64)
    rent_id = (price_id[grid.sink] - price_id[grid.source]) * ~grid.tied[:, None, None]
    rent_da = price_da[grid.sink] - price_da[grid.source] - problem.mean(rent_id)[:, None]
    shadow_da = prices.shadow_da
    if shadow_da is not None and prices.shadow_id is not None:
        shadow_da = np.maximum(shadow_da - np.tensordot(problem.probability, prices.shadow_id, 1), 0)
    day_ahead = _forgone_rent(problem, problem.day_ahead, rent_da, shadow_da, schedule.day_ahead.flow)
    physical = _forgone_rent(problem, problem.physical, rent_id, prices.shadow_id, schedule.physical.flow)
    return day_ahead[0] + problem.probability @ physical


def _forgone_rent(problem: Problem, stage: Stage, rent: Floats, shadow: Floats | None, flow: Floats) -> Floats:
    """By scenario and hour. A region earns at most its margins' worth, and what its links earn beyond their charge."""
    grid, beyond = problem.grid, rent.copy()
    margins = np.zeros(rent.shape[1:])
    if grid.region and shadow is not None:
        beyond[grid.borders :] -= charges(grid.region, problem.access(stage).netted, shadow)
        margins = (shadow * grid.region.ram).sum(axis=2)
    endless = np.isinf(grid.ntc[:, :1, None])
    if (excess := (beyond * endless).max(initial=0)) > PRICE_ROUNDING * (problem.price_cap - problem.price_floor):
        raise SolveError(f"the region's prices miss its shadow prices by {excess:.6g} EUR/MWh")
    return margins + (np.where(endless, 0, grid.ntc[:, None]) * np.maximum(beyond, 0) - rent * flow).sum(axis=0)
