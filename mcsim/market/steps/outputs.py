"""The output step: each running plant moves the share of its headroom that it uses, and prices its ramps.

In about half of their scenarios, plants use all their headroom throughout. Such a row is flagged and not read.
"""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.kernels import lean_kernel, vector_kernel
from mcsim.kernels.lanes import Lanes, blocks, fetch, highest, inside, single, total, where
from mcsim.market import tuning
from mcsim.market.problem import Problem
from mcsim.market.steps.clearing import Clearing
from mcsim.market.steps.mix import Mix
from mcsim.participants.fleet import Fleet
from mcsim.participants.valuation import next_marked

NEVER = 1e30  # EUR/MWh
NO_ROOM = 1e-6  # MW


class Outputs(NamedTuple):
    share: Floats  # (plant, scenario, hour), of the mix's room
    ramp_price: Floats  # (plant, scenario, hour + 1); as in a quote
    holds_back: Bools  # (plant, scenario): false only if the row of `share` is all 1
    ramp_priced: Bools  # false only if the row of `ramp_price` is all 0
    loss: Floats  # (plant, scenario): running cost less the output's intraday worth, EUR
    last_room: Floats  # (plant, hour), in the step before
    marginal: Floats  # the fleet's, in half the memory
    full_above: Floats  # (plant, scenario): the price from which nothing is held back
    step: Floats  # by plant, share per EUR/MWh
    ramp_step: Floats  # by plant, EUR/MWh per MW


def new_outputs(problem: Problem, price_step: float) -> Outputs:
    fleet, steps = problem.fleet, problem.plant_price_steps(price_step)
    (plants, scenarios), hours = fleet.first_low.shape, fleet.span.shape[1]
    capped = (fleet.first_high < fleet.span[:, :1]) | (fleet.last_high < fleet.span[:, -1:])
    capped |= fleet.kinks[:, None] > 0
    slow = np.repeat(steps[:, None] > price_step * 1.001, scenarios, axis=1)  # a backstop could not come down in time
    return Outputs(
        share=np.repeat(~slow[..., None], hours, axis=2).astype(np.float32),
        ramp_price=np.zeros((plants, scenarios, hours + 1), np.float32),
        holds_back=slow,
        ramp_priced=np.zeros((plants, scenarios), np.bool_),
        loss=np.zeros((plants, scenarios)),
        last_room=np.zeros((plants, hours), np.float32),
        marginal=fleet.marginal_cost.astype(np.float32),
        full_above=np.where(capped, NEVER, fleet.marginal_cost.max(axis=1, keepdims=True)),
        step=1 / steps,
        ramp_step=tuning.RAMP_STEP * steps / np.maximum(fleet.span.max(axis=1), 1e-3),
    )


@vector_kernel
def step_outputs(fleet: Fleet, mix: Mix, outputs: Outputs, market: Clearing) -> None:
    share, ramp_price, holds_back, ramp_priced, loss, last_room, marginal, full_above, steps, _ = outputs
    price, damping, supply, least, room = market.price, market.damping, market.supply, mix.least, mix.room
    plants, scenarios, hours = share.shape
    lowest = _lowest(price)
    foreseen = np.empty((scenarios, hours), np.float32)  # the headroom, with its last change made once more
    for k in range(plants):
        if not mix.running[k]:
            _leave(outputs, k)
            continue
        z, step, following = fleet.zone[k], steps[k], next_marked(mix.running, k)
        for rows in (marginal, least, last_room, room):
            fetch(rows[following])
        if fleet.ramp_limited[k]:
            fetch(mix.rise[k])
            fetch(mix.fall[k])
        for s in range(scenarios):
            if holds_back[following, s]:
                fetch(share[following, s])
            if ramp_priced[following, s]:
                fetch(ramp_price[following, s])
            priced, earned, held = ramp_priced[k, s], 0.0, 0.0
            if fleet.kinks[k]:
                holds_back[k, s], earned = True, _step_over_kinks(fleet, mix, outputs, market, k, s, foreseen)
            elif holds_back[k, s] or priced or lowest[z, s] < full_above[k, s]:
                for h in blocks(0, hours):
                    margin, before = price[z, s, h] - marginal[k, h], share[k, s, h]
                    pull = margin - ramp_price[k, s, h] + ramp_price[k, s, h + 1] if priced else margin
                    share[k, s, h] = after = min(max(before + step * damping[z, s, h] * pull, 0), 1)
                    headroom = after * room[k, h]
                    foreseen[s, h] = headroom + headroom - before * last_room[k, h]
                    supply[z, s, h] += least[k, h] + headroom
                    earned, held = earned + margin * (least[k, h] + headroom), held + where(inside(h), 1 - after, 0)
                holds_back[k, s] = total(held) > 0 or full_above[k, s] == NEVER
            else:
                for h in blocks(0, hours):
                    supply[z, s, h] += least[k, h] + room[k, h]
                    earned += (price[z, s, h] - marginal[k, h]) * (least[k, h] + room[k, h])
            loss[k, s] = -total(earned)
        if fleet.ramp_limited[k]:
            _keep_ends(fleet, mix, outputs, market, k, foreseen)
            _price_ramps(mix, outputs, damping, k, z, foreseen)
        for h in blocks(0, hours):
            last_room[k, h] = room[k, h]


@lean_kernel
def _step_over_kinks(
    fleet: Fleet, mix: Mix, outputs: Outputs, market: Clearing, k: int, s: int, foreseen: Floats
) -> Lanes:
    """The step ends at a kink unless the dearer cost beyond it still pulls. Return the earnings."""
    z, earned = fleet.zone[k], 0.0
    for h in blocks(0, foreseen.shape[1]):
        margin, before, room = market.price[z, s, h] - outputs.marginal[k, h], outputs.share[k, s, h], mix.room[k, h]
        step, runs = outputs.step[k] * market.damping[z, s, h], room > NO_ROOM
        whole = 1 / max(where(runs, room, single(fleet.span[k, h])), NO_ROOM)
        wish, after = before + step * (margin - outputs.ramp_price[k, s, h] + outputs.ramp_price[k, s, h + 1]), 0.0
        for j in range(fleet.kinks[k]):
            after = max(after, min(wish, whole * where(runs, mix.kink[k, j, h], single(fleet.kink[k, j, h]))))
            wish -= step * single(fleet.kink_cost[k, j, h])
        outputs.share[k, s, h] = after = min(max(after, wish), 1)
        headroom = after * room
        foreseen[s, h] = headroom + headroom - before * outputs.last_room[k, h]
        market.supply[z, s, h] += mix.least[k, h] + headroom
        earned += margin * (mix.least[k, h] + headroom)
        for j in range(fleet.kinks[k]):
            earned -= single(fleet.kink_cost[k, j, h]) * max(headroom - mix.kink[k, j, h], 0)
    return earned


@vector_kernel
def _lowest(price: Floats) -> Floats:
    zones, scenarios, hours = price.shape
    lowest = np.empty((zones, scenarios))
    for z in range(zones):
        for s in range(scenarios):
            least = NEVER
            for h in blocks(0, hours):
                least = min(least, where(inside(h), price[z, s, h], NEVER))
            lowest[z, s] = -highest(-least)
    return lowest


@lean_kernel
def _leave(outputs: Outputs, k: int) -> None:
    """A plant that is off throughout has no loss and no ramps."""
    for s in range(outputs.loss.shape[1]):
        outputs.loss[k, s] = 0
        if outputs.ramp_priced[k, s]:
            outputs.ramp_priced[k, s] = False
            for h in blocks(0, outputs.ramp_price.shape[2]):
                outputs.ramp_price[k, s, h] = 0


@lean_kernel
def _keep_ends(fleet: Fleet, mix: Mix, outputs: Outputs, market: Clearing, k: int, foreseen: Floats) -> None:
    """Bring the first and the last hour within a ramp of the outputs beyond the window."""
    z, (scenarios, hours), on = fleet.zone[k], foreseen.shape, mix.on[k, 0]
    first, last = mix.held[k, 0], mix.held[k, 1]
    for s in range(scenarios):
        for t, low, high, applies in (
            (0, on * fleet.first_low[k, s], max(on * fleet.first_high[k, s] - first, 0.0), True),
            (hours - 1, fleet.last_low[k, s] - last, max(fleet.last_high[k, s] - last, 0.0), fleet.final_hours[k] > 0),
        ):
            if not (applies and outputs.holds_back[k, s]):
                continue
            headroom = outputs.share[k, s, t] * mix.room[k, t]
            if not low <= headroom <= high:
                foreseen[s, t] = kept = min(max(headroom, low), high)
                outputs.share[k, s, t] = min(kept / max(mix.room[k, t], 1e-9), 1.0)
                market.supply[z, s, t] += kept - headroom
                outputs.loss[k, s] += (outputs.marginal[k, t] - market.price[z, s, t]) * (kept - headroom)


@lean_kernel
def _price_ramps(mix: Mix, outputs: Outputs, damping: Floats, k: int, z: int, foreseen: Floats) -> None:
    ramp_price, step, (scenarios, hours) = outputs.ramp_price, outputs.ramp_step[k], foreseen.shape
    for s in range(scenarios):
        if not outputs.ramp_priced[k, s]:
            overrun = 0.0
            for h in blocks(0, hours - 1 if outputs.holds_back[k, s] else 0):
                change = foreseen[s, h + 1] - foreseen[s, h]
                overrun = max(overrun, max(change - mix.rise[k, h + 1], -change - mix.fall[k, h + 1]))
            if highest(overrun) == 0:
                continue
        dearest = 0.0
        for h in blocks(0, hours - 1):
            up, down = mix.rise[k, h + 1], mix.fall[k, h + 1]
            stride = step / max(max(damping[z, s, h], damping[z, s, h + 1]), 1e-9)
            trial = ramp_price[k, s, h + 1] + stride * (foreseen[s, h + 1] - foreseen[s, h])
            trial = where(up + down > 0, max(trial - stride * up, 0) + min(trial + stride * down, 0), 0)
            ramp_price[k, s, h + 1], dearest = trial, max(dearest, abs(trial))
        outputs.ramp_priced[k, s] = highest(dearest) > 0
