import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

from mcsim.scenarios.fitting.arma import fit_arma
from tests.scenarios.models import simulate


def test_coefficients_and_bic_are_those_of_statsmodels_own_fit():
    series = simulate(1500, (0.7,), (0.4,), alpha=0, beta=0)
    series[np.arange(1500) % 24 > 15] = np.nan
    best, *others = fit_arma(series, 1)
    theirs = ARIMA(series, order=(1, 0, 1), trend="n").fit()
    assert [*best.ar, *best.ma] == pytest.approx(theirs.params[:2], abs=0.005)
    assert best.bic == pytest.approx(-2 * theirs.llf + 3 * np.log(np.isfinite(series).sum()), abs=0.05)
    assert {(0, 0), (1, 0), (2, 1), (1, 2)} <= {fit.order for fit in others}
    assert best.bic < min(fit.bic for fit in others)


def test_a_slow_drift_beneath_quick_errors_is_found(one_thread):
    ar = -np.convolve([1, -0.6], [1, -0.995])[1:]
    best = fit_arma(simulate(12_000, ar, (-0.97,), alpha=0, beta=0), 4)[0]
    assert best.ar == pytest.approx(ar, abs=0.03)
    assert best.ma == pytest.approx([-0.97], abs=0.01)
