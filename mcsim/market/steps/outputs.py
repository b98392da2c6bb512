"""The output step: each running plant moves the share of its headroom that it uses, and prices its ramps."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, vector_kernel
from mcsim.market.steps.clearing import Clearing
from mcsim.market.steps.mix import Mix
from mcsim.participants.fleet import Fleet

ZERO, ONE = np.float32(0), np.float32(1)


class Outputs(NamedTuple):
    share: Floats  # (plant, scenario, hour), of the mix's room
    ramp_price: Floats  # (plant, scenario, hour + 1); as in a quote
    last_room: Floats  # (plant, hour), in the step before
    loss: Floats  # (plant, scenario): running cost less the output's intraday worth, EUR


def new_outputs(plants: int, scenarios: int, hours: int) -> Outputs:
    return Outputs(
        share=np.zeros((plants, scenarios, hours), np.float32),
        ramp_price=np.zeros((plants, scenarios, hours + 1), np.float32),
        last_room=np.zeros((plants, hours), np.float32),
        loss=np.zeros((plants, scenarios)),
    )


@vector_kernel
def step_outputs(
    fleet: Fleet, mix: Mix, outputs: Outputs, market: Clearing, price_step: Floats, ramp_share: float
) -> None:
    share, ramp_price, last_room, loss = outputs
    on, room, rise, fall, running = mix
    price, damping, supply = market.price, market.damping, market.supply
    plants, scenarios, hours = share.shape
    marginal, minimum = np.empty(hours, np.float32), np.empty(hours, np.float32)
    headroom, foreseen = np.empty(hours, np.float32), np.empty(hours, np.float32)
    for k in range(plants):
        if not running[k]:
            if loss[k, 0] != 0:  # it has just left the mix
                ramp_price[k], last_room[k], loss[k] = 0, 0, 0
            continue
        z, limited, step = fleet.zone[k], fleet.ramp_limited[k], np.float32(1 / price_step[k])
        ramp_step = np.float32(ramp_share * price_step[k] / max(fleet.span[k].max(), 1e-3))
        for t in range(hours):
            marginal[t], minimum[t] = fleet.marginal_cost[k, t], fleet.minimum[k, t] * on[k, t]
        for s in range(scenarios):
            if limited:
                for t in range(hours):
                    margin = price[z, s, t] - marginal[t] - ramp_price[k, s, t] + ramp_price[k, s, t + 1]
                    before = share[k, s, t]
                    after = min(max(before + step * damping[z, s, t] * margin, ZERO), ONE)
                    share[k, s, t], headroom[t] = after, after * room[k, t]
                    foreseen[t] = after * (room[k, t] + room[k, t]) - before * last_room[k, t]
                for t, low, high, applies in (
                    (0, on[k, 0] * fleet.first_low[k, s], on[k, 0] * fleet.first_high[k, s], True),
                    (hours - 1, fleet.last_low[k, s], fleet.last_high[k, s], fleet.final_hours[k] > 0),
                ):
                    if applies and not low <= headroom[t] <= high:
                        headroom[t] = foreseen[t] = min(max(headroom[t], low), high)
                        share[k, s, t] = min(headroom[t] / max(room[k, t], 1e-9), 1.0)
                for t in range(hours - 1):
                    stride = ramp_step / max(damping[z, s, t], damping[z, s, t + 1])
                    up, down = rise[k, t + 1], fall[k, t + 1]
                    trial = ramp_price[k, s, t + 1] + stride * (foreseen[t + 1] - foreseen[t])
                    trial = max(trial - stride * up, ZERO) + min(trial + stride * down, ZERO)
                    ramp_price[k, s, t + 1] = trial if up + down > ZERO else ZERO
            else:
                for t in range(hours):
                    margin = price[z, s, t] - marginal[t]
                    share[k, s, t] = min(max(share[k, s, t] + step * damping[z, s, t] * margin, ZERO), ONE)
                    headroom[t] = share[k, s, t] * room[k, t]
            total = ZERO
            for t in range(hours):
                output = minimum[t] + headroom[t]
                supply[z, s, t] += output
                total += (marginal[t] - price[z, s, t]) * output
            loss[k, s] = total
        for t in range(hours):
            last_room[k, t] = room[k, t]
