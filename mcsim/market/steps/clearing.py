"""The price step: each zone, scenario and hour clears its renewables' merit order against what the rest supplies."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel
from mcsim.kernels.lanes import blocks, highest, inside, total, where
from mcsim.market import tuning
from mcsim.market.problem import Problem, Stage
from mcsim.market.reserves import Reserves


class GainRule(NamedTuple):
    """Constants travel as arguments, so that tuning them needs no compiling."""

    growth: float
    decay: float
    most: float
    standstill: float
    calm: float  # EUR/MWh; beyond it the gain is at least the price over this
    loud_for: int
    one_sided: float
    faint: float
    watch_every: int
    swinging: float
    deepening: float


class Clearing(NamedTuple):
    """One market's multipliers. Arrays are float32, by zone, scenario and hour unless noted."""

    price: Floats
    damping: Floats  # the inverse of the cell's gain; it scales every step that answers the price
    imbalance: Floats  # MW short in the last step
    supply: Floats  # MW from plants, storages and borders; the steps of an iteration add to it
    last_supply: Floats
    net_load: Floats  # less all that the renewables offer
    depth: Floats  # by zone, MW per EUR/MWh
    noise: Floats  # by zone, MW
    bid_zone: Ints  # by renewable bid, the cheapest first
    bid_price: Floats
    bid_size: Floats  # (bid, scenario, hour)
    limits: Floats  # (zone, 2): floor and cap
    rule: GainRule


def new_clearing(problem: Problem, stage: Stage, depth: Floats, price_step: float) -> Clearing:
    order = np.lexsort((-problem.curtail_cost, problem.renewable_zone))
    depth = np.maximum(depth, max(float(np.abs(stage.load).max()), 1.0) * 1e-4 / price_step)  # a zone may be rigid
    net_load = stage.load - problem.by_zone(problem.renewable_zone, stage.available)
    limits = np.tile([problem.price_floor, problem.price_cap], (len(depth), 1))
    market = _without_bids(problem, net_load, limits, depth, price_step)
    market.price[:] = min(problem.typical_price, problem.price_cap)
    return market._replace(
        bid_zone=problem.renewable_zone[order],
        bid_price=(-problem.curtail_cost[order]).astype(np.float32),
        bid_size=stage.available[order].astype(np.float32),
    )


def new_auction(problem: Problem, reserves: Reserves, depth: Floats, price_step: float) -> Clearing:
    """For reserve. Each need stands for a zone, with one scenario. One hour may carry its whole block's price."""
    highest_price = reserves.shortfall_price * reserves.block_hours.max(axis=1)
    limits = np.column_stack([np.zeros_like(highest_price), highest_price])
    return _without_bids(problem, reserves.need[:, None], limits, depth, price_step)


def _without_bids(problem: Problem, load: Floats, limits: Floats, depth: Floats, price_step: float) -> Clearing:
    shape = load.shape
    return Clearing(
        price=np.zeros(shape, np.float32),
        damping=np.ones(shape, np.float32),
        imbalance=np.zeros(shape, np.float32),
        supply=np.zeros(shape, np.float32),
        last_supply=np.zeros(shape, np.float32),
        net_load=load.astype(np.float32),
        depth=depth.astype(np.float32),
        noise=(tuning.NOISE * depth * price_step).astype(np.float32),
        bid_zone=np.empty(0, np.int64),
        bid_price=np.empty(0, np.float32),
        bid_size=np.empty((0, *shape[1:]), np.float32),
        limits=limits.astype(np.float32),
        rule=GainRule(
            float(tuning.GAIN_GROWTH),
            float(tuning.GAIN_DECAY),
            float(tuning.MOST_GAIN),
            float(tuning.STANDSTILL),
            tuning.CALM * problem.typical_price,
            tuning.LOUD_FOR,
            float(tuning.ONE_SIDED),
            float(tuning.FAINT),
            tuning.WATCH_EVERY,
            float(tuning.SWINGING),
            float(tuning.DEEPENING),
        ),
    )


@kernel
def clear(market: Clearing, iteration: int) -> None:
    """Move the prices, and empty `supply` for the next iteration."""
    price, damping, imbalance, supply, last_supply, net_load, depth, noise = market[:8]
    bid_zone, bid_price, bid_size, limits, rule = market[8:]
    zones, scenarios, hours = price.shape
    slower, faster, least = 1 / rule.growth, 1 / rule.decay, 1 / rule.most
    fading = rule.loud_for / max(iteration, rule.loud_for)
    for z in range(zones):
        first, last = np.searchsorted(bid_zone, z), np.searchsorted(bid_zone, z + 1)
        swing = whole = widest = 0.0
        for s in range(scenarios):
            net = gross = 0.0
            for h in blocks(0, hours):
                net, gross = net + imbalance[z, s, h], gross + abs(imbalance[z, s, h])
            audible = fading * noise[z] * (rule.faint if abs(total(net)) > rule.one_sided * total(gross) else 1.0)
            for h in blocks(0, hours):
                old, before, stiffness = price[z, s, h], imbalance[z, s, h], depth[z] * damping[z, s, h]
                step, foreseen = 1 / stiffness, supply[z, s, h] + supply[z, s, h] - last_supply[z, s, h]
                trial = old + step * (net_load[z, s, h] - foreseen)
                for bid in range(last - 1, first - 1, -1):  # curtail the dearest first; mostly none is
                    if highest(where(inside(h), bid_price[bid] - trial, 0)) <= 0:
                        break
                    trial = min(trial + step * bid_size[bid, s, h], max(trial, bid_price[bid]))
                new = min(max(trial, limits[z, 0]), limits[z, 1])
                short = (new - old) * stiffness
                stuck = (abs(short) > audible) & (abs(short - before) < rule.standstill * abs(before))
                eased = max(damping[z, s, h] * where(stuck, slower, faster), least)
                damping[z, s, h] = min(eased, rule.calm / max(abs(new), rule.calm))
                price[z, s, h], imbalance[z, s, h], last_supply[z, s, h], supply[z, s, h] = (
                    new,
                    short,
                    supply[z, s, h],
                    0,
                )
                flipped = where(short * before < 0, min(abs(short), abs(before)), 0)
                swing, whole, widest = swing + flipped * flipped, whole + before * before, max(widest, flipped)
        # Depths are estimates. Where one is too small, the imbalance flips its sign at every step.
        swings = total(swing) > rule.swinging * total(whole) and highest(widest) > 100 * noise[z]
        if swings and iteration % rule.watch_every == 0:
            depth[z] *= rule.deepening
