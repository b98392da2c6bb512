"""Standardised forecast errors: ARMA-GARCH paths of mean 0 and variance 1, averaged to hours."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel
from mcsim.scenarios.model import ErrorModel, smallest_root

# A path starts with its lasting variance. These steps let calm and stormy spells form; they are whole hours.
WARM_UP_STEPS = 96
# Noise is looked up by a random 16-bit rank, because a year of Europe takes three billion draws.
QUANTILES = 2**16
DECAY = 20  # a shock is followed until the slowest root has shrunk it to exp(-DECAY)


class Recursion(NamedTuple):
    ar: Floats  # padded to the length of `ma`
    ma: Floats
    alpha: float
    beta: float
    shock_variance: float
    steps_per_hour: int


class Process:
    """The state of a path holds what its past adds to each of its next steps."""

    def __init__(self, model: ErrorModel) -> None:
        order = max(len(model.arma.ar), len(model.arma.ma), 1)
        ar, ma = (np.pad(np.array(terms, float), (0, order - len(terms))) for terms in (model.arma.ar, model.arma.ma))
        # The state's covariance also solves a Lyapunov equation, but several roots near 1 ruin that in rounding.
        echoes = _echoes(ar, ma, 2 * order + int(DECAY / np.log(smallest_root(ar))))
        shock_variance = 1 / (1 + float(np.square(echoes[:, 0]).sum()))
        self._state_root = np.sqrt(shock_variance) * np.transpose(np.linalg.qr(echoes, mode="r"))
        self._recursion = Recursion(
            ar, ma, model.garch.alpha, model.garch.beta, shock_variance, 60 // model.step_minutes
        )
        self._noise = _student_quantiles(model.garch.degrees_of_freedom)

    def hourly(self, paths: Sequence[np.random.Generator], copies: int, hours: int) -> Floats:
        """Independent errors by (path, copy, hour). A path depends only on its own generator."""
        steps = WARM_UP_STEPS + hours * self._recursion.steps_per_hour
        state = np.hstack([self._state_root @ path.normal(size=(len(self._state_root), copies)) for path in paths])
        ranks = np.array([_ranks(path, steps * copies).reshape(steps, copies) for path in paths])
        return _hourly_means(ranks, self._noise, state, self._recursion).reshape(len(paths), copies, hours)


def _ranks(random: np.random.Generator, count: int) -> Ints:
    return random.bit_generator.random_raw(count // 4 + 1).view(np.uint16)[:count]


@cache
def _student_quantiles(degrees_of_freedom: float) -> Floats:
    """Equally likely values of Student-t noise with variance 1."""
    lower = stdtrit(degrees_of_freedom, (np.arange(QUANTILES // 2) + 0.5) / QUANTILES)
    quantiles = np.concatenate([lower, -lower[::-1]])
    return (quantiles / quantiles.std()).astype(np.float32)


@kernel
def _echoes(ar: Floats, ma: Floats, steps: int) -> Floats:
    """The states that follow a single shock of 1, by (step, lag)."""
    echoes, state, shock = np.empty((steps, len(ar))), np.zeros((len(ar), 1)), np.ones(1)
    for step in range(steps):
        _advance(state, state[0] + shock, shock, ar, ma)
        shock[0] = 0
        for lag in range(len(ar)):
            echoes[step, lag] = state[lag, 0]
    return echoes


@kernel
def _hourly_means(ranks: Ints, quantiles: Floats, state: Floats, recursion: Recursion) -> Floats:
    """Errors by (lane, hour) from `ranks` by (path, step, copy) and `state` by (lag, lane), with a lane for each copy.

    Lanes are the inner loop, since each step of one lane has to wait for the last.
    """
    paths, steps, copies = ranks.shape
    lanes, per_hour = paths * copies, recursion.steps_per_hour
    alpha, beta = recursion.alpha, recursion.beta
    omega = (1 - alpha - beta) * recursion.shock_variance
    means = np.empty((lanes, (steps - WARM_UP_STEPS) // per_hour), np.float32)
    variance = np.full(lanes, recursion.shock_variance)
    shock, error, total = np.empty(lanes), np.empty(lanes), np.zeros(lanes)
    for step in range(steps):
        for path in range(paths):
            for copy in range(copies):
                shock[path * copies + copy] = quantiles[ranks[path, step, copy]]
        for lane in range(lanes):
            shock[lane] *= np.sqrt(variance[lane])
            variance[lane] = omega + alpha * shock[lane] ** 2 + beta * variance[lane]
        for lane in range(lanes):
            error[lane] = state[0, lane] + shock[lane]
            total[lane] += error[lane]
        _advance(state, error, shock, recursion.ar, recursion.ma)
        if (step + 1) % per_hour == 0:
            if step >= WARM_UP_STEPS:
                for lane in range(lanes):
                    means[lane, (step - WARM_UP_STEPS) // per_hour] = total[lane] / per_hour
            total[:] = 0
    return means


@kernel
def _advance(state: Floats, error: Floats, shock: Floats, ars: Floats, mas: Floats) -> None:
    last = len(state) - 1
    for lag in range(last):
        ar, ma, now, later = ars[lag], mas[lag], state[lag], state[lag + 1]
        for lane in range(len(error)):
            now[lane] = later[lane] + ar * error[lane] + ma * shock[lane]
    ar, ma, now = ars[last], mas[last], state[last]
    for lane in range(len(error)):
        now[lane] = ar * error[lane] + ma * shock[lane]
