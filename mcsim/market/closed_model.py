"""A slice as one linear or mixed-integer programme, for systems small enough to solve that way."""

from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.market.problem import Problem, Stage
from mcsim.market.region import loadings
from mcsim.market.reserves import NO_NEED, Reserves
from mcsim.market.solution import Prices
from mcsim.participants.cascades import add_levels
from mcsim.participants.commitment import rooms
from mcsim.participants.fleet import Fleet, subset
from mcsim.participants.formulation import (
    NOTHING_HELD,
    Loss,
    add_commitment,
    add_headroom,
    add_position,
    add_reserve,
    add_risk_objective,
    add_segments,
    plant_loss,
)
from mcsim.solvers.model import ABSENT, Matrices, Model, Terms, times

LEAST_WEIGHT = 1e-6  # a scenario of probability 0 is still operated at least cost
# EUR/MWh on flows and pumps, so that a shortage shows in its own zone, and renewables give way before a storage cycles.
FRICTION = 1e-4


@dataclass(frozen=True, eq=False)
class Columns:
    """One stage's columns but the plants', by unit, scenario and hour, and its balance rows."""

    renewable_output: Ints
    turbine: Ints
    pump: Ints
    flow: Ints
    unserved: Ints
    surplus: Ints
    balance: Ints
    level: Ints  # after each hour, less the first level


@dataclass(frozen=True, eq=False)
class Closed:
    """The programme, which leaves out constant costs, and where its quantities lie."""

    matrices: Matrices
    on: Ints
    headroom: Ints
    physical: Columns
    awards: Ints  # (spinning or standing, unit, product, hour)
    needs: Ints  # their rows, by hour


def scenario_weights(problem: Problem) -> Floats:
    return np.maximum(problem.probability, LEAST_WEIGHT)


def closed_model(
    problem: Problem, on: Bools, free: Bools, prices: Prices | None = None, friction: float = FRICTION
) -> Closed:
    zones, _, hours = problem.shape
    if problem.minimises_cost:
        prices = None
    price_id = np.zeros(problem.shape) if prices is None else prices.intraday.astype(np.float64)
    price_da = np.zeros((zones, 1, hours)) if prices is None else prices.day_ahead[:, None].astype(np.float64)
    weight = scenario_weights(problem)

    model = Model()
    tied = _add_flows(model, problem, problem.day_ahead, problem.grid.tied)
    physical = _add_stage(model, problem, problem.physical, tied)
    _charge_stage(model, problem, physical, price_id, price_id, weight[:, None], friction)
    reserves, priced = problem.reserves, prices is not None
    sells_ahead = priced or (reserves and not problem.certain)  # reserve limits the day-ahead positions too
    day_ahead = _add_stage(model, problem, problem.day_ahead, tied) if sells_ahead else None
    if day_ahead and priced and problem.clears_day_ahead:
        premium = price_da - problem.mean(price_id)[:, None]
        _charge_stage(model, problem, day_ahead, price_da, premium, np.ones((1, 1)), friction)

    positions = day_ahead if priced else None
    on_columns, headroom, awards = _add_plants(model, problem, on, free, physical, positions, price_da, price_id)
    if positions:
        _add_storage_risk(model, problem, positions, physical, price_da, price_id)
    needs: Ints = np.empty((0, hours), np.int64)
    if reserves:
        stages = [(problem.physical, physical), *([(problem.day_ahead, day_ahead)] if day_ahead else [])]
        awards[0, len(on) :] = _add_storage_reserve(model, problem, reserves, stages)
        needs = _add_needs(model, reserves, awards)
    return Closed(model.matrices(), on_columns, headroom, physical, awards, needs)


def _add_plants(
    model: Model,
    problem: Problem,
    on: Bools,
    free: Bools,
    physical: Columns,
    day_ahead: Columns | None,
    price_da: Floats,
    price_id: Floats,
) -> tuple[Ints, Ints, Ints]:
    """Their commitment, headroom and awards. Without `day_ahead`, plants take no positions and run no risk."""
    fleet, reserves, (_, scenarios, hours) = problem.fleet, problem.reserves, problem.shape
    weight = scenario_weights(problem)
    on_columns, headroom = np.full(on.shape, ABSENT), np.full((len(on), scenarios, hours), ABSENT)
    awards, free = np.full((2, *problem.no_awards.shape), ABSENT), free.reshape(len(on), -1 if len(on) else 1)
    wanted = reserves.by_zone(reserves.need) > 0 if reserves else None
    used = (free | on).any(axis=1) | (fleet.standing.any(axis=1) & bool(reserves))
    ruled = free.any(axis=1) | (fleet.kinks > 0) | ~np.isnan(fleet.rule_values).all(axis=1)
    plain = used & ~(ruled | (fleet.holds & bool(reserves)) | bool(day_ahead))
    on_columns[plain], headroom[plain] = _add_plain_plants(model, subset(fleet, plain), on[plain], physical, weight)
    for k in np.flatnonzero(used & ~plain).tolist():
        z, commitment = fleet.zone[k], add_commitment(model, fleet, k, on[k], free[k])
        held = NOTHING_HELD if wanted is None else add_reserve(model, fleet, k, commitment, wanted[z])
        if held.spinning.size:
            awards[0, k], awards[1, k, : len(held.standing)] = held
        on_columns[k], headroom[k] = commitment.on, add_headroom(model, fleet, k, commitment, held)
        model.extend(physical.balance[z], [(fleet.minimum[k], commitment.on), (1, headroom[k])])
        position = np.full(hours, ABSENT)
        if day_ahead:
            position = add_position(model, fleet, k, commitment, held)
            model.extend(day_ahead.balance[z], [(fleet.minimum[k], commitment.on), (1, position)])
        segments = add_segments(model, fleet, k, commitment, headroom[k])
        loss = plant_loss(fleet, k, commitment, position, headroom[k], segments, price_da[z, 0], price_id[z])
        add_risk_objective(model, loss, weight, fleet.alpha[k], fleet.beta[k] if day_ahead else 0.0)
    return on_columns, headroom, awards


def _add_plain_plants(model: Model, fleet: Fleet, on: Bools, physical: Columns, weight: Floats) -> tuple[Ints, Ints]:
    """A given commitment leaves a plant without further rules only its range and its ramps."""
    on_columns, ramped = model.columns(on.shape, on, on), fleet.ramp_limited
    high = np.repeat(rooms(fleet, on)[:, None], len(weight), axis=1)
    low, begins, ends = np.zeros(high.shape), ramped & on[:, 0], ramped & (fleet.final_hours > 0)
    for k, t, least, most in (
        (begins, 0, fleet.first_low, fleet.first_high),
        (ends, -1, fleet.last_low, fleet.last_high),
    ):
        low[k, :, t], high[k, :, t] = np.maximum(low[k, :, t], least[k]), np.minimum(high[k, :, t], most[k])
    headroom = model.columns(high.shape, np.minimum(low, high), high)
    rise, fall = fleet.rise[:, 1:], fleet.fall[:, 1:]
    binds = ramped[:, None] & on[:, 1:] & on[:, :-1] & ((rise < fleet.span[:, 1:]) | (fall < fleet.span[:, :-1]))
    model.rows([(1, headroom[..., 1:]), (-1, headroom[..., :-1])], -fall[:, None], rise[:, None], where=binds[:, None])
    model.extend(physical.balance[fleet.zone], [(fleet.minimum[:, None], on_columns[:, None]), (1, headroom)])
    at_minimum = fleet.no_load_cost + fleet.marginal_cost * fleet.minimum
    model.minimise([(at_minimum, on_columns), (weight[:, None] * fleet.marginal_cost[:, None], headroom)])
    return on_columns, headroom


def _add_storage_risk(
    model: Model, problem: Problem, day_ahead: Columns, physical: Columns, price_da: Floats, price_id: Floats
) -> None:
    """One objective for each owner, who has a single storage or a cascade."""
    reservoirs, weight = problem.reservoirs, scenario_weights(problem)
    for owner in np.unique(reservoirs.rivers.mouth):
        loss = Loss([], [], [])
        for i in np.flatnonzero(reservoirs.rivers.mouth == owner):
            z = reservoirs.zone[i]
            sold: Terms = [(1, day_ahead.turbine[i]), (-1, day_ahead.pump[i])]
            loss.certain.extend(times(-price_da[z], sold))
            loss.buy_back.extend(times(price_id[z], sold))
            loss.dispatch.extend([(-price_id[z], physical.turbine[i]), (price_id[z], physical.pump[i])])
        add_risk_objective(model, loss, weight, reservoirs.alpha[owner], reservoirs.beta[owner])


def _add_storage_reserve(
    model: Model, problem: Problem, reserves: Reserves, stages: list[tuple[Stage, Columns]]
) -> Ints:
    reservoirs, ups = problem.reservoirs, reserves.ups
    most = reservoirs.caps[..., None] * (reserves.by_zone(reserves.need) > 0)[reservoirs.zone]
    held = model.columns(most.shape, 0, most)
    each: Terms = [(1, held[:, q, None]) for q in range(reserves.products)]
    for q in range(reserves.products):
        model.rows(each[0 if q < ups else ups : q + 1], high=reservoirs.caps[:, q, None, None])
    water: Terms = [(-reserves.storage_hours[q], held[:, q, None]) for q in range(ups)]
    for stage, columns in stages:
        model.rows([(1, columns.turbine), *each[:ups]], high=reservoirs.turbine[:, None, None])
        model.rows([(1, columns.pump), (-1, columns.turbine), *each[ups:]], high=reservoirs.pump[:, None, None])
        model.rows([(1, columns.level), *water], low=-stage.ends.first[..., None])
    return held


def _add_needs(model: Model, reserves: Reserves, awards: Ints) -> Ints:
    """What reserve is paid moves between its buyer and its sellers, so only a shortfall counts."""
    shortfall = model.columns(reserves.need.shape)
    model.minimise([(reserves.shortfall_price[:, None], shortfall)])
    rows = model.rows([(1, shortfall)], reserves.need, reserves.need)
    for need, (q, block) in enumerate(zip(reserves.product, reserves.block, strict=True)):
        model.extend(rows[need], [(1, awards[:, reserves.units_of(need), q])])
        hours = np.flatnonzero(block != NO_NEED)
        goes_on = block[hours[1:]] == block[hours[:-1]]
        for holder in range(*reserves.first_holder[need : need + 2]) if goes_on.any() else []:
            held = awards[:, reserves.units[slice(*reserves.first_unit[holder : holder + 2])], q]
            same = model.rows([], np.zeros(goes_on.sum()), 0)
            model.extend(same, [(1, held[..., hours[1:][goes_on]]), (-1, held[..., hours[:-1][goes_on]])])
    return rows


def _add_stage(model: Model, problem: Problem, stage: Stage, tied: Ints) -> Columns:
    reservoirs, grid, (_, scenarios, hours) = problem.reservoirs, problem.grid, stage.load.shape
    by_storage = len(reservoirs.zone), scenarios, hours
    flow = np.empty((len(grid.tied), scenarios, hours), np.int64)
    flow[grid.tied], flow[~grid.tied] = tied, _add_flows(model, problem, stage, ~grid.tied)
    renewable_output = model.columns(stage.available.shape, 0, stage.available)
    turbine = model.columns(by_storage, reservoirs.least_turbine[:, None], reservoirs.most_turbine[:, None])
    pump = model.columns(by_storage, 0, reservoirs.most_pump[:, None])
    columns = Columns(
        renewable_output=renewable_output,
        turbine=turbine,
        pump=pump,
        flow=flow,
        unserved=model.columns(stage.load.shape),
        surplus=model.columns(stage.load.shape),
        balance=model.rows([], stage.load, stage.load),
        level=add_levels(model, reservoirs, stage.ends, turbine, pump),
    )
    model.extend(columns.balance, [(1, columns.unserved), (-1, columns.surplus)])
    model.extend(columns.balance[problem.renewable_zone], [(1, columns.renewable_output)])
    model.extend(columns.balance[reservoirs.zone], [(1, columns.turbine), (-1, columns.pump)])
    model.extend(columns.balance[grid.sink], [(1, flow)])
    model.extend(columns.balance[grid.source], [(-1, flow)])
    return columns


def _add_flows(model: Model, problem: Problem, stage: Stage, chosen: Bools) -> Ints:
    grid, access = problem.grid, problem.access(stage)
    most = np.repeat(grid.ntc[:, None], stage.load.shape[1], axis=1)
    most[grid.borders :] = access.most
    flow = model.columns(most[chosen].shape, 0, most[chosen])
    if grid.region and chosen[-1]:
        for t, ram in enumerate(grid.region.ram):
            loading = loadings(grid.region, t)[access.netted[:, t].astype(np.int64)]  # (scenario, slot, link)
            margins = model.rows([], high=np.broadcast_to(ram, loading.shape[:2]))
            model.extend(margins[..., None], [(loading, flow[-loading.shape[2] :, :, t].T[:, None])])
    return flow


def _charge_stage(
    model: Model,
    problem: Problem,
    columns: Columns,
    price: Floats,
    border_price: Floats,
    weight: Floats,
    friction: float,
) -> None:
    """The objectives of renewables, borders, unserved and surplus energy."""
    grid = problem.grid
    terms: Terms = [
        (-problem.curtail_cost[:, None, None] - price[problem.renewable_zone], columns.renewable_output),
        (border_price[grid.source] - border_price[grid.sink] + friction, columns.flow),
        (friction, columns.pump),
        (problem.price_cap - price, columns.unserved),
        (price - problem.price_floor, columns.surplus),
    ]
    model.minimise(times(weight, terms))
