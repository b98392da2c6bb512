"""Standardised forecast errors: ARMA-GARCH paths of mean 0 and variance 1, correlated between zones."""

from functools import cache

import numpy as np
from scipy.special import stdtrit

from mcsim.arrays import Floats, Ints, kernel
from mcsim.scenarios.parameters import ErrorModel

# A path starts at zero. After this many hours its variance is within 0.1 % of the lasting one for `ar` up to 0.95.
WARM_UP_HOURS = 72
# Noise is looked up by a random 16-bit rank, because a year of Europe takes 700 million draws.
QUANTILES = 2**16


def standard_errors(model: ErrorModel, zones: int, hours: int, random: np.random.Generator) -> Floats:
    """One path by (zone, hour). Each zone mixes a process of its own with one that all zones share."""
    ranks = random.integers(QUANTILES, size=(zones + 1, WARM_UP_HOURS + hours), dtype=np.uint16)
    paths = _arma_garch(
        ranks, _student_quantiles(model.degrees_of_freedom), model.ar, model.ma, model.arch, model.garch
    )
    shared, own = paths[0, WARM_UP_HOURS:], paths[1:, WARM_UP_HOURS:]
    return model.zone_correlation**0.5 * shared + (1 - model.zone_correlation) ** 0.5 * own


@cache
def _student_quantiles(degrees_of_freedom: float) -> Floats:
    """Equally likely values of Student-t noise with variance 1."""
    lower = stdtrit(degrees_of_freedom, (np.arange(QUANTILES // 2) + 0.5) / QUANTILES)
    quantiles = np.concatenate([lower, -lower[::-1]])
    return (quantiles / quantiles.std()).astype(np.float32)


@kernel
def _arma_garch(ranks: Ints, quantiles: Floats, ar: float, ma: float, arch: float, garch: float) -> Floats:
    """Turn the noise `quantiles[ranks]`, by (process, hour), into paths of variance 1."""
    paths = np.empty(ranks.shape, dtype=np.float32)
    lasting_variance = (1 - ar**2) / (1 + 2 * ar * ma + ma**2)  # of the shocks
    for process in range(ranks.shape[0]):
        error, shock, variance = 0.0, 0.0, lasting_variance
        for hour in range(ranks.shape[1]):
            noise = quantiles[ranks[process, hour]]
            last_shock, shock = shock, np.sqrt(variance) * noise
            error = ar * error + (shock + ma * last_shock)
            variance = (1 - arch - garch) * lasting_variance + (arch * noise * noise + garch) * variance
            paths[process, hour] = error
    return paths
