"""What is remembered of the pool's paths. It does not grow with the run's hours."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats
from mcsim.scenarios.pool import Pool

PROBES = 241  # hours at which each path is noted; a prime, so that they fall on all times of day
TIMED, LONG = 5, 60  # seconds after which the pace is known, and past which the wait is announced

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Survey:
    """The net load's error is that of load less wind and solar over all zones, in MW."""

    features: Floats  # by path: the mean and the standard deviation of the net load's error over the hours
    probes: Floats  # by (path, probed hour): the net load's error
    spread: Floats  # by series: the root mean square error over paths and hours

    @property
    def net_load_spread(self) -> float:
        return float(np.sqrt(np.square(self.features).sum(axis=1).mean()))


def survey(pool: Pool, paths: Sequence[int]) -> Survey:
    series, hours = pool.uncertainty.size.shape
    probed = np.unique(np.arange(PROBES) * hours // PROBES)
    features, probes = np.empty((len(paths), 2)), np.empty((len(paths), len(probed)), np.float32)
    squares, began, timed = np.zeros(series), 0.0, False
    for at, errors in enumerate(pool.errors(paths)):
        net_load = np.einsum("s,st->t", pool.net_load, errors)
        features[at] = net_load.mean(dtype=np.float64), net_load.std(dtype=np.float64)
        probes[at] = net_load[probed]
        squares += np.einsum("st,st->s", errors, errors)
        if at == 0:
            began = time.monotonic()  # the kernel is compiled by now
        elif not timed and (timed := (seconds := time.monotonic() - began) >= TIMED):
            _announce(len(paths), seconds * len(paths) / at)
    return Survey(features, probes, np.sqrt(squares / (len(paths) * hours)))


def _announce(samples: int, seconds: float) -> None:
    if seconds > LONG:
        log.info(
            "drawing %s samples takes about %.0f min; fewer scenarios.samples are faster", f"{samples:,}", seconds / 60
        )
