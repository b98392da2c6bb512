"""The day-ahead positions that go with a commitment and its physical operation."""

from dataclasses import replace

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.market import tuning
from mcsim.market.dispatch import dispatch_forecast
from mcsim.market.network.links import Costs
from mcsim.market.network.routed import Network
from mcsim.market.problem import Problem
from mcsim.market.solution import Dispatch, Draft, Operation, Prices, Schedule, shortfall
from mcsim.market.steps.averaging import move_to_mean
from mcsim.market.steps.borders import join_flows
from mcsim.market.steps.day_ahead import DayAhead, Ranges
from mcsim.participants.fleet import running_costs, without_ramps
from mcsim.participants.reservoirs import spills
from mcsim.participants.storage import obey_levels


def with_positions(problem: Problem, prices: Prices, dispatch: Dispatch) -> Schedule:
    on, physical, awards = dispatch
    return Schedule(on, _positions(problem.holding(on, awards), prices, on, physical), physical, awards)


def _positions(problem: Problem, prices: Prices, on: Bools, physical: Operation) -> Operation:
    """Start from the cheapest operation on the forecast, and move only as far as risk and the bidding rule ask."""
    if problem.certain:
        return physical
    forecast = dispatch_forecast(problem, on, physical)
    if problem.minimises_cost:
        return forecast
    trading = _trade(problem, prices, on, physical, forecast)
    fleet, grid, price_id = problem.fleet, problem.grid, prices.intraday
    flow = join_flows(problem, trading.flows.flow, forecast.flow[grid.tied])
    draft = Draft(on, (trading.share * fleet.span * on)[:, None], *trading.releases.schedule(), flow)
    if problem.clears_day_ahead:
        expected = problem.mean(price_id).astype(np.float64)
        costs = Costs(
            plant=np.einsum("ks,kst->kt", trading.plants.weights, price_id[fleet.zone]),
            storage=np.einsum("is,ist->it", trading.storages.weights, price_id[problem.reservoirs.zone]),
            border=expected[grid.sink] - expected[grid.source],
        )
        return Network(problem, problem.day_ahead, without_ramps(fleet), costs, draft, exchange=False).operation()
    return _hedged(problem, on, forecast, draft)


def _trade(problem: Problem, prices: Prices, on: Bools, physical: Operation, forecast: Operation) -> DayAhead:
    """Take the day-ahead steps alone, with intraday prices and physical operation held."""
    fleet, reservoirs, price_id = problem.fleet, problem.reservoirs, prices.intraday
    trading = DayAhead(problem, np.zeros(problem.shape[0]))
    trading.share[:] = (forecast.output[:, 0] - fleet.minimum * on) / np.maximum(fleet.span, 1e-9)
    trading.releases.turbine[:], trading.releases.pump[:] = forecast.turbine, forecast.pump
    trading.releases.spill[:] = spills(
        reservoirs, problem.day_ahead.ends, forecast.turbine, forecast.pump, forecast.level
    )
    trading.releases.water_value[:] = 0
    trading.flows.flow[:] = forecast.flow[~problem.grid.tied]
    trading.plants.weights[:], trading.storages.weights[:] = prices.plant_weights, prices.storage_weights
    if problem.risk_averse and problem.clears_day_ahead:
        trading.premium[:, 0] = prices.day_ahead - problem.mean(price_id)
    trading.follow(price_id)

    tied = problem.imports(forecast.flow * problem.grid.tied[:, None, None])
    others = forecast.unserved - forecast.surplus + problem.by_zone(problem.renewable_zone, forecast.renewable_output)
    trading.market.last_supply[:] = problem.day_ahead.load - others
    plant_loss = running_costs(fleet, physical.output) - np.einsum("kst,kst->ks", price_id[fleet.zone], physical.output)
    storage_loss = np.einsum("ist,ist->is", price_id[reservoirs.zone], physical.pump - physical.turbine)
    least, span = ((part * on).astype(np.float32) for part in (fleet.minimum, fleet.span))
    ranges = Ranges(least, span, on.sum(axis=1) > 0, reservoirs)

    def advance(iterations: int) -> None:
        for _ in range(iterations):
            trading.step(price_id, ranges, plant_loss, storage_loss, tied)

    advance(tuning.TRADING)
    move_to_mean(trading.iterates(), advance, tuning.MEAN_OVER)
    trading.follow(price_id)
    return trading


def _hedged(problem: Problem, on: Bools, forecast: Operation, draft: Draft) -> Operation:
    """With free bids the risk-averse take the positions that they like, and the rest is left for intraday."""
    fleet, reservoirs = problem.fleet, problem.reservoirs

    def chosen(beta: Floats, hedge: Floats, otherwise: Floats) -> Floats:
        return np.where(beta[:, None, None] > 0, hedge, otherwise)

    turbine = chosen(reservoirs.beta, draft.turbine, forecast.turbine)
    pump = chosen(reservoirs.beta, draft.pump, forecast.pump)
    positions = replace(
        forecast,
        output=chosen(fleet.beta, (fleet.minimum * on)[:, None] + draft.headroom, forecast.output),
        turbine=turbine,
        pump=pump,
        level=obey_levels(reservoirs, problem.day_ahead.ends, turbine, pump),
    )
    left = shortfall(problem, problem.day_ahead, positions) + positions.unserved - positions.surplus
    return replace(positions, unserved=np.maximum(left, 0), surplus=np.maximum(-left, 0))
