"""GARCH(1,1) with Student-t noise, by maximum likelihood."""

from typing import Any

import numpy as np
from arch.univariate import GARCH, StudentsT, ZeroMean

from mcsim.arrays import Floats, Ints
from mcsim.errors import SolveError
from mcsim.kernels import kernel
from mcsim.scenarios.model import Garch

# Errors in real data often fit best with alpha + beta = 1, where a process has no lasting variance.
HIGHEST_PERSISTENCE = 0.99
STARTS = (0.9, 0.1, 8.0), (0.6, 0.5, 5.0), (0.98, 0.02, 20.0)  # persistence, alpha's share, degrees of freedom
TOLERANCE = 1e-4  # of the log-likelihood


class _TargetedGarch(GARCH):  # type: ignore[misc]
    """GARCH of lasting variance 1, in two parameters: the persistence alpha + beta, and alpha's share of it.

    Left free, that variance can come out far too high under heavy tails. Scaled back, paths would be too often calm.
    """

    num_params = 2

    def __init__(self, skipped: Ints) -> None:
        super().__init__()
        self._skipped = skipped

    def parameter_names(self) -> list[str]:
        return ["persistence", "share"]

    def starting_values(self, _: Floats) -> Floats:
        return np.array(STARTS[0][:2])

    def bounds(self, _: Floats) -> list[tuple[float, float]]:
        return [(0, HIGHEST_PERSISTENCE), (0, 1)]

    def constraints(self) -> tuple[Floats, Floats]:
        return np.empty((0, 2)), np.empty(0)

    def compute_variance(self, parameters: Floats, resids: Floats, sigma2: Floats, *_: Any) -> Floats:
        """arch's own recursion knows no gaps, and would carry a stormy dusk into the next dawn."""
        sigma2[:] = _variances(np.asarray(resids), self._skipped, *parameters)
        return sigma2


@kernel
def _variances(shocks: Floats, skipped: Ints, persistence: float, share: float) -> Floats:
    """Each shock's expected variance, which returns towards 1 over the steps `skipped` before it."""
    variances, variance = np.empty(len(shocks)), 1.0
    for step in range(len(shocks)):
        variances[step] = 1 + persistence ** skipped[step] * (variance - 1)
        variance = 1 + persistence * (share * shocks[step] ** 2 + (1 - share) * variances[step] - 1)
    return variances


def fit_garch(shocks: Floats, steps: Ints) -> tuple[Garch, Floats]:
    """The model of `shocks` that came at the given steps, and the noise that it leaves."""
    size = float(np.sqrt(np.mean(shocks**2)))
    volatility = _TargetedGarch(np.diff(steps, prepend=steps[0] - 1) - 1)
    model = ZeroMean(shocks / size, volatility=volatility, distribution=StudentsT(), rescale=False)
    results = [model.fit(starting_values=np.array(at), disp="off", show_warning=False, tol=TOLERANCE) for at in STARTS]
    best = max(results, key=lambda result: (not result.convergence_flag, result.loglikelihood))
    if best.convergence_flag:
        raise SolveError(f"the GARCH fit did not converge: {best.optimization_result.message}")
    persistence, share, freedom = best.params.tolist()
    omega, alpha, beta = (1 - persistence) * size**2, persistence * share, persistence * (1 - share)
    return Garch(omega=omega, alpha=alpha, beta=beta, degrees_of_freedom=freedom), best.std_resid
