"""The risk step: each unit's scenario weights climb towards its worst scenarios.

Weights matter through the prices that they average. So the length of a step is the change that it makes in those
averages. Price spikes then slow only the scenarios that hold them.
"""

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel, lean_kernel
from mcsim.kernels.lanes import blocks, first, highest, where
from mcsim.market import tuning
from mcsim.participants.risk import risk_objective

SETTLED = 1e-5  # a smaller transfer of weight is the last of its step


class Attitudes:
    """The weights (unit, scenario) of the plants, or of the storages."""

    def __init__(self, probability: Floats, zone: Ints, size: Floats, alpha: Floats, beta: Floats) -> None:
        self.probability, self.zone, self.alpha, self.beta = probability, zone, alpha, beta
        self.size = size
        self.weights = np.tile(probability, (len(zone), 1))
        self.loss = np.zeros_like(self.weights)
        self._least = probability / (1 + beta[:, None])
        self._most = self._least * (1 + beta / (1 - alpha))[:, None]

    def step(self, loss: Floats, metric: Floats) -> None:
        _climb(self.weights, self._least, self._most, loss, self.loss, self.size, self.zone, metric, tuning.RISK_MOVES)

    def regret(self) -> float:
        """How far the weights understate the units' risk objectives, EUR."""
        objective = risk_objective(self.loss, self.probability, self.alpha, self.beta)
        return float(objective.sum() - (self.weights * self.loss).sum())


def price_metric(price_id: Floats, damping: Floats, price_step: float) -> Floats:
    """By zone, the quadratic form (scenario, scenario) that measures a change of weights."""
    centred = (price_id - price_id.mean(axis=1, keepdims=True)).astype(np.float64)
    gram = (centred * damping) @ centred.transpose(0, 2, 1)
    floor = (tuning.LEAST_SPREAD * price_step) ** 2 * np.eye(price_id.shape[1])
    return (gram + floor) / (tuning.RISK_STEP * price_step)


@kernel
def _climb(
    weights: Floats,
    least: Floats,
    most: Floats,
    loss: Floats,
    last_loss: Floats,
    size: Floats,
    zone: Ints,
    metric: Floats,
    moves: int,
) -> None:
    """Maximise `slope . change - change' metric change / 2` by moving weight between pairs of scenarios."""
    scenarios = weights.shape[1]
    slope = np.empty(scenarios)
    for unit, z in enumerate(zone):
        stake = 0.0
        for h in blocks(0, scenarios):
            foreseen = (2 * loss[unit, h] - last_loss[unit, h]) * (1 / size[unit])
            slope[h], last_loss[unit, h], stake = foreseen, loss[unit, h], max(stake, abs(foreseen))
        for _ in range(moves if highest(stake) > 0 else 0):
            taker, giver = _steepest(slope, weights, most, unit, 1.0), _steepest(slope, weights, least, unit, -1.0)
            if taker < 0 or giver < 0 or slope[taker] <= slope[giver]:
                break
            curvature = metric[z, taker, taker] + metric[z, giver, giver] - 2 * metric[z, taker, giver]
            space = min(weights[unit, giver] - least[unit, giver], most[unit, taker] - weights[unit, taker])
            moved = min((slope[taker] - slope[giver]) / curvature, space)
            weights[unit, taker] += moved
            weights[unit, giver] -= moved
            if moved < SETTLED and moved < space:
                break
            for h in blocks(0, scenarios):
                slope[h] -= moved * (metric[z, taker, h] - metric[z, giver, h])


@lean_kernel
def _steepest(slope: Floats, weights: Floats, bound: Floats, unit: int, sign: float) -> int:
    """The scenario that gains most from a move towards its `bound` and can still make one, or -1."""
    best, chosen = -np.inf, -1
    for h in blocks(0, len(slope)):
        gain = where(sign * (bound[unit, h] - weights[unit, h]) > 1e-12, sign * slope[h], -np.inf)
        top = highest(gain)
        if top > best:
            best, chosen = top, first(gain == top, h)
    return chosen
