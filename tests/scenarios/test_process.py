import numpy as np
import pytest
from statsmodels.tsa.arima_process import ArmaProcess

from mcsim.config import PRESETS
from mcsim.scenarios.model import QUANTITIES
from mcsim.scenarios.model_file import read_model
from mcsim.scenarios.process import Process
from tests.scenarios.models import error_model


def paths(model, copies=1, hours=300_000):
    return Process(model).hourly([np.random.default_rng(7)], copies, hours)[0].astype(float)


def autocorrelation(values, lag):
    return np.corrcoef(values[..., lag:].ravel(), values[..., :-lag].ravel())[0, 1]


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("quantity", QUANTITIES)
def test_hourly_means_have_the_autocovariance_that_theory_gives(preset, quantity):
    # Without GARCH, whose tails are too heavy for the moments of a sample to settle.
    model = error_model(**read_model(preset).models[quantity].arma.model_dump(), step=15)
    quarters = ArmaProcess.from_coeffs(model.arma.ar, model.arma.ma).acf(100)
    theory = [np.mean([quarters[abs(4 * lag + a - b)] for a in range(4) for b in range(4)]) for lag in (0, 1, 6, 24)]
    errors = paths(model, copies=4000, hours=200)
    assert errors.mean() == pytest.approx(0, abs=0.02)
    assert errors.std() == pytest.approx(np.sqrt(theory[0]), rel=0.02)
    assert [autocorrelation(errors, lag) for lag in (1, 6, 24)] == pytest.approx(theory[1:] / theory[0], abs=0.02)


@pytest.mark.parametrize("ar", [(), (0.9999,), tuple(-np.poly([0.995] * 4)[1:])])
def test_the_first_hour_is_as_uncertain_as_any_however_long_the_memory(ar):
    errors = paths(error_model(ar=map(float, ar), ma=(0.3,)), copies=20_000, hours=300)
    assert errors[:, [0, -1]].std(axis=0) == pytest.approx([1, 1], abs=0.02)


def test_the_mean_of_four_independent_quarters_has_half_their_spread():
    assert paths(error_model(ar=(), step=15)).std() == pytest.approx(0.5, rel=0.01)


def test_noise_has_the_kurtosis_of_students_t():
    assert np.mean(paths(error_model(ar=(), freedom=10.0)) ** 4) == pytest.approx(3 + 6 / (10 - 4), rel=0.03)


def test_large_shocks_cluster_as_garch_predicts():
    alpha, beta = 0.1, 0.8
    theory = alpha * (1 - alpha * beta - beta**2) / (1 - 2 * alpha * beta - beta**2)
    shocks = paths(error_model(ar=(), alpha=alpha, beta=beta))
    assert autocorrelation(shocks**2, 1) == pytest.approx(theory, abs=0.015)


def test_a_path_is_the_same_in_any_batch():
    process = Process(read_model("paper").wind)
    together = process.hourly([np.random.default_rng(seed) for seed in range(5)], 7, 30)
    assert np.array_equal(together[3], process.hourly([np.random.default_rng(3)], 7, 30)[0])
