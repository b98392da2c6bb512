"""Gives the kept paths the pool's mean and spread, which so few of them would miss by chance."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats

# Each step undoes a little of the others.
ROUNDS = 4


class Targets(NamedTuple):
    """A spread is a root mean square over scenarios and hours."""

    spread: Floats  # by series
    room: Floats  # by (series, hour): how far an error may go to either side
    net_load: Floats  # by series: MW for each unit of its error
    net_load_spread: float


def match_moments(errors: Floats, probability: Floats, targets: Targets) -> None:
    """Give errors by (series, scenario, hour) the mean 0 in every hour, and the targets' spreads over the whole run.

    Each factor serves all hours, so the paths keep their shape.
    """
    for series in errors:
        series -= probability @ series
    for _ in range(ROUNDS):
        # By chance, a few paths' series go together more or less than in the pool. That shows in their sum.
        net_load = np.einsum("s,skt->kt", targets.net_load, errors)
        variance = probability @ net_load**2
        stretch = (_factor(variance, targets.net_load_spread) - 1) * net_load / np.where(variance > 0, variance, 1)
        for series, spread, room in zip(errors, targets.spread, targets.room, strict=True):
            series += stretch * (probability @ (series * net_load))
            series *= _factor(probability @ series**2, spread)
            series[:] = _balanced(np.clip(series, -room, room), probability)


def _factor(variance: Floats, spread: float) -> float:
    """What gives hourly variances the wanted spread."""
    return float(spread / np.sqrt(variance.mean())) if variance.any() else 1.0


def _balanced(errors: Floats, probability: Floats) -> Floats:
    """Shrink the side that outweighs the other. Unlike a shift, this cannot pass a limit."""
    sides = np.maximum(errors, 0), np.maximum(-errors, 0)
    weights = np.array([probability @ side for side in sides])
    factors = weights.min(axis=0) / np.where(weights > 0, weights, 1)
    return factors[0] * sides[0] - factors[1] * sides[1]
