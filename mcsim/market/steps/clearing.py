"""The price step: each zone, scenario and hour clears its renewables' merit order against what the rest supplies."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints, vector_kernel
from mcsim.market import tuning
from mcsim.market.problem import Problem, Stage

ONE = np.float32(1)


class GainRule(NamedTuple):
    """Constants travel as arguments, since numba's cache would keep the old value of a global that was edited."""

    growth: float
    decay: float
    most: float
    standstill: float
    calm: float  # EUR/MWh; beyond it the gain is at least the price over this


class Clearing(NamedTuple):
    """One market's multipliers. Arrays are float32, by zone, scenario and hour unless noted."""

    price: Floats
    damping: Floats  # the inverse of the cell's gain; it scales every step that answers the price
    imbalance: Floats  # MW short in the last step
    supply: Floats  # MW from plants, storages and borders; the steps of an iteration add to it
    last_supply: Floats
    load: Floats
    depth: Floats  # by zone, MW per EUR/MWh
    noise: Floats  # by zone, MW
    bid_zone: Ints  # by renewable bid, the cheapest first
    bid_price: Floats
    bid_size: Floats  # (bid, scenario, hour)
    limits: Floats  # floor and cap
    rule: GainRule


def new_clearing(problem: Problem, stage: Stage, depth: Floats, price_step: float) -> Clearing:
    order = np.lexsort((-problem.curtail_cost, problem.renewable_zone))
    shape = stage.load.shape
    depth = np.maximum(depth, max(float(np.abs(stage.load).max()), 1.0) * 1e-4 / price_step)  # a zone may be rigid
    return Clearing(
        price=np.full(shape, min(problem.typical_price, problem.price_cap), np.float32),
        damping=np.ones(shape, np.float32),
        imbalance=np.zeros(shape, np.float32),
        supply=np.zeros(shape, np.float32),
        last_supply=np.zeros(shape, np.float32),
        load=stage.load.astype(np.float32),
        depth=depth.astype(np.float32),
        noise=(tuning.NOISE * depth * price_step).astype(np.float32),
        bid_zone=problem.renewable_zone[order],
        bid_price=(-problem.curtail_cost[order]).astype(np.float32),
        bid_size=stage.available[order].astype(np.float32),
        limits=np.array([problem.price_floor, problem.price_cap], np.float32),
        rule=GainRule(
            float(tuning.GAIN_GROWTH),
            float(tuning.GAIN_DECAY),
            float(tuning.MOST_GAIN),
            float(tuning.STANDSTILL),
            tuning.CALM * problem.typical_price,
        ),
    )


def clear(market: Clearing, iteration: int) -> None:
    """Move the prices, and empty `supply` for the next iteration.

    Depths are estimates. Where one is too small, the imbalance flips its sign at every step, and the depth is raised.
    """
    if iteration % tuning.WATCH_EVERY:
        _move_prices(market)
        return
    before = market.imbalance.copy()
    _move_prices(market)
    flipped = np.minimum(np.abs(before), np.abs(market.imbalance)) * (before * market.imbalance < 0)
    swing, whole = (np.square(values).sum(axis=(1, 2)) for values in (flipped, before))
    unstable = (swing > tuning.SWINGING * whole) & (flipped.max(axis=(1, 2)) > 100 * market.noise)
    market.depth[unstable] *= tuning.DEEPENING


@vector_kernel
def _move_prices(market: Clearing) -> None:
    price, damping, imbalance, supply, last_supply, load, _, _, bid_zone, bid_price, bid_size, limits, rule = market
    zones, scenarios, hours = price.shape
    floor, cap = limits[0], limits[1]
    slower, faster = np.float32(1 / rule.growth), np.float32(1 / rule.decay)
    least, standstill, calm = np.float32(1 / rule.most), np.float32(rule.standstill), np.float32(rule.calm)
    step, trial = np.empty(hours, np.float32), np.empty(hours, np.float32)
    for z in range(zones):
        depth, noise = market.depth[z], market.noise[z]
        first, last = np.searchsorted(bid_zone, z), np.searchsorted(bid_zone, z + 1)
        for s in range(scenarios):
            for t in range(hours):
                step[t] = ONE / (depth * damping[z, s, t])
                foreseen = supply[z, s, t] + supply[z, s, t] - last_supply[z, s, t]
                trial[t] = price[z, s, t] + step[t] * (load[z, s, t] - foreseen)
            for t in range(hours):
                last_supply[z, s, t], supply[z, s, t] = supply[z, s, t], 0
            for bid in range(first, last):
                asked = bid_price[bid]
                for t in range(hours):
                    trial[t] = max(trial[t] - step[t] * bid_size[bid, s, t], min(trial[t], asked))
            for t in range(hours):
                new = min(max(trial[t], floor), cap)
                short, before = (new - price[z, s, t]) / step[t], imbalance[z, s, t]
                stuck = (abs(short) > noise) & (abs(short - before) < standstill * abs(before))
                damping[z, s, t] = min(
                    max(damping[z, s, t] * (slower if stuck else faster), least), calm / max(abs(new), calm)
                )
                imbalance[z, s, t], price[z, s, t] = short, new
