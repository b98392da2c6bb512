from dataclasses import replace

import numpy as np
import pytest

from mcsim.scenarios.parameters import LOAD, SOLAR, WIND
from mcsim.scenarios.process import standard_errors


def paths(model, zones=2, hours=300_000):
    return standard_errors(model, zones, hours, np.random.default_rng(7)).astype(float)


def autocorrelation(values, lag):
    return np.corrcoef(values[lag:], values[:-lag])[0, 1]


@pytest.mark.parametrize(("model", "lag_one"), [(WIND, 0.94), (SOLAR, 0.90), (LOAD, 0.95)])
def test_errors_have_the_stated_moments(model, lag_one):
    errors = paths(model)
    assert errors.mean() == pytest.approx(0, abs=0.03)
    assert errors.std() == pytest.approx(1, abs=0.02)
    assert autocorrelation(errors[0], 1) == pytest.approx(lag_one, abs=0.005)
    assert autocorrelation(errors[0], 6) == pytest.approx(lag_one * model.ar**5, abs=0.02)
    assert np.corrcoef(errors)[0, 1] == pytest.approx(model.zone_correlation, abs=0.03)


def test_the_first_hour_is_as_uncertain_as_any():
    assert paths(replace(LOAD, zone_correlation=0), zones=20_000, hours=1).std() == pytest.approx(1, abs=0.02)


def test_noise_has_the_kurtosis_of_students_t():
    white = replace(WIND, ar=0, ma=0, arch=0, garch=0, degrees_of_freedom=10, zone_correlation=0)
    assert np.mean(paths(white) ** 4) == pytest.approx(3 + 6 / (10 - 4), rel=0.03)


def test_large_shocks_cluster_as_garch_predicts():
    arch, garch = 0.1, 0.8
    shocks = replace(WIND, ar=0, ma=0, arch=arch, garch=garch, degrees_of_freedom=30, zone_correlation=0)
    theory = arch * (1 - arch * garch - garch**2) / (1 - 2 * arch * garch - garch**2)
    assert autocorrelation(paths(shocks)[0] ** 2, 1) == pytest.approx(theory, abs=0.015)
