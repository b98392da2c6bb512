"""The risk step: each unit's scenario weights climb towards its worst scenarios.

Weights matter through the prices that they average. So the length of a step is the change that it makes in those
averages. Price spikes then slow only the scenarios that hold them.
"""

import numpy as np

from mcsim.arrays import Floats, Ints, kernel
from mcsim.market import tuning
from mcsim.participants.risk import risk_objective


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
        loss = loss - loss.mean(axis=1, keepdims=True)
        foreseen = 2 * loss - self.loss
        _climb(
            self.weights, self._least, self._most, foreseen / self.size[:, None], self.zone, metric, tuning.RISK_MOVES
        )
        self.loss = loss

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
def _climb(weights: Floats, least: Floats, most: Floats, slope: Floats, zone: Ints, metric: Floats, moves: int) -> None:
    """Maximise `slope . change - change' metric change / 2` by moving weight between pairs of scenarios."""
    scenarios = weights.shape[1]
    for unit, z in enumerate(zone):
        for _ in range(moves):
            taker = giver = -1
            for s in range(scenarios):
                if weights[unit, s] < most[unit, s] - 1e-12 and (taker < 0 or slope[unit, s] > slope[unit, taker]):
                    taker = s
                if weights[unit, s] > least[unit, s] + 1e-12 and (giver < 0 or slope[unit, s] < slope[unit, giver]):
                    giver = s
            if taker < 0 or giver < 0 or slope[unit, taker] <= slope[unit, giver]:
                break
            curvature = metric[z, taker, taker] + metric[z, giver, giver] - 2 * metric[z, taker, giver]
            space = min(weights[unit, giver] - least[unit, giver], most[unit, taker] - weights[unit, taker])
            moved = min((slope[unit, taker] - slope[unit, giver]) / curvature, space)
            weights[unit, taker] += moved
            weights[unit, giver] -= moved
            for s in range(scenarios):
                slope[unit, s] -= moved * (metric[z, taker, s] - metric[z, giver, s])
