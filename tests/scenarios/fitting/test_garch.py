import numpy as np
import pytest
from arch import arch_model

from mcsim.scenarios.fitting.garch import fit_garch
from tests.scenarios.models import simulate


def test_without_gaps_the_fit_is_that_of_archs_own_model():
    shocks = 3 * simulate(10_000, ())
    garch, _ = fit_garch(shocks, np.arange(10_000))
    theirs = arch_model(shocks, mean="Zero", dist="t").fit(disp="off").params
    assert list(garch.model_dump().values()) == pytest.approx(theirs.tolist(), rel=0.03)


def test_a_storm_is_forgotten_over_a_long_gap():
    shocks, steps = simulate(2000, ()), np.arange(2000) + 1000 * (np.arange(2000) > 500)
    shocks[500] = 8
    garch, noise = fit_garch(shocks, steps)
    assert shocks[501] / noise[501] == pytest.approx(np.sqrt(garch.omega / (1 - garch.alpha - garch.beta)), rel=1e-3)
