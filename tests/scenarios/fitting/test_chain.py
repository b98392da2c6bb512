import numpy as np
import pytest

from mcsim.scenarios.fitting.chain import fit_errors
from mcsim.scenarios.fitting.cleaning import clean
from mcsim.scenarios.fitting.validation import compare, hold_out
from tests.scenarios.models import breeze, error_model, history, simulate, sunshine
from tests.seeds import slow

LEVELS = np.array([0.1, 0.3, 0.5, 0.65])


def true_mean(level):
    return 0.03 - 0.2 * np.maximum(level - 0.3, 0)


def true_spread(level):
    return 0.05 + 0.3 * np.maximum(0.4 - level, 0)


def outturn(forecast, standard):
    return forecast * (1 + true_mean(forecast / 1000) + true_spread(forecast / 1000) * standard)


def assert_recovers(model, ar, ma, alpha=0.1, beta=0.8, freedom=7):
    assert model.mean(LEVELS) == pytest.approx(true_mean(LEVELS), abs=0.015)
    # Over seeds, the spread at one level varies by 3 to 8 %: a series this persistent has few independent steps.
    assert model.spread(LEVELS) == pytest.approx(true_spread(LEVELS), rel=0.15)
    assert np.mean(model.spread(LEVELS) / true_spread(LEVELS)) == pytest.approx(1, abs=0.05)
    assert model.arma.ar == pytest.approx(ar, abs=0.04)
    assert model.arma.ma == pytest.approx(ma, abs=0.04)
    assert model.garch.alpha == pytest.approx(alpha, abs=0.03)
    assert model.garch.beta == pytest.approx(beta, abs=0.06)
    assert model.garch.degrees_of_freedom == pytest.approx(freedom, rel=0.25)


@pytest.mark.parametrize(("steps_per_hour", "ar", "ma"), [slow(4, (1.2, -0.35), (0.4,)), (1, (0.8,), ())])
def test_a_fit_recovers_what_made_a_series_despite_gaps_and_outliers(steps_per_hour, ar, ma):
    steps, random = 16_000, np.random.default_rng(2)
    forecast = breeze(steps)
    actual = outturn(forecast, simulate(steps, ar, ma))
    actual[random.integers(steps, size=200)] = actual[5000:5400] = forecast[9000:9100] = np.nan
    actual[[100, 2000, 7000]], actual[12_000:12_096] = [1e7, -500, 3 * forecast[7000]], 0
    cleaned = clean("wind", history(forecast, actual, steps_per_hour), 1000)
    fit = fit_errors(cleaned)
    assert_recovers(fit.model, ar, ma)
    assert fit.model.step_minutes == 60 // steps_per_hour
    assert fit.doubts == []
    assert fit.tests["after MARS"].ljung_box_p < 1e-9
    assert fit.tests["after ARMA"].arch_p < 1e-9
    assert fit.tests["after ARMA"].largest_autocorrelation < 0.04
    assert min(fit.tests["after GARCH"].ljung_box_p, fit.tests["after GARCH"].arch_p) > 0.01
    assert fit.unit_root_p < 1e-6


@pytest.mark.slow
def test_nights_and_twilight_do_not_distort_solar():
    steps, random = 96 * 250, np.random.default_rng(3)
    forecast = sunshine(steps, 4)
    actual = outturn(forecast, simulate(steps, (0.8,), (0.3,)))
    actual[forecast < 5] += random.uniform(-1, 3, size=(forecast < 5).sum())  # own use, and a shift in time
    fit = fit_errors(clean("solar", history(forecast, actual, 4), 1000))
    assert_recovers(fit.model, (0.8,), (0.3,))
    assert fit.model.fit["steps"]["low"] == (forecast == 0).sum()


def test_load_is_read_at_its_share_of_the_mean():
    forecast = 20 * (breeze(6000) + 550)
    actual = forecast * (1 + 0.01 * (1 + forecast / 20_000) * simulate(6000, (0.5,)))
    model = fit_errors(clean("load", history(forecast, actual))).model
    assert model.spread(np.array([0.7, 1.3])) == pytest.approx([0.017, 0.023], rel=0.08)


def test_a_steady_forecast_with_plain_noise_gets_the_plain_model():
    forecast = np.full(3000, 500.0)
    model = fit_errors(clean("load", history(forecast, forecast + np.random.default_rng(4).normal(5, 10, 3000)))).model
    assert (model.arma.ar, model.arma.ma, model.mean.hinges, model.spread.hinges) == ([], [], [], [])
    assert (model.mean.constant, model.spread.constant) == pytest.approx((0.01, 0.02), abs=0.001)
    assert model.garch.alpha < 0.02
    assert model.garch.degrees_of_freedom > 20


def test_what_is_not_stationary_is_reported_and_the_model_still_is():
    forecast, random = np.full(3000, 1000.0), np.random.default_rng(5)
    walk = np.cumsum(random.normal(size=3000) * np.geomspace(0.1, 3, 3000))
    fit = fit_errors(clean("load", history(forecast, forecast + walk)))
    assert "may not be stationary" in fit.doubts[-2]
    assert "alpha + beta is held at 0.99" in fit.doubts[-1]
    assert fit.model.garch.alpha + fit.model.garch.beta == pytest.approx(0.99, abs=1e-5)


def test_the_comparison_tells_the_true_model_from_a_wrong_one():
    forecast = breeze(4000)
    cleaned = clean("wind", history(forecast, forecast * (1.05 + 0.03 * simulate(4000, (0.7,), alpha=0, beta=0))), 1000)
    true = compare(cleaned, error_model(mean=0.05, spread=0.03, ar=(0.7,), freedom=7.0))
    assert true.simulated_sd == pytest.approx(true.observed_sd, rel=0.05)
    assert true.simulated_lag_one == pytest.approx(true.observed_lag_one, abs=0.02)
    assert true.covered == pytest.approx(0.9, abs=0.02)
    wrong = compare(cleaned, error_model(mean=0.05, spread=0.015, ar=(), freedom=7.0))
    assert wrong.covered == pytest.approx(0.62, abs=0.04)  # within 0.8 standard deviations
    assert (true.misses, wrong.misses) == ([], ["standard deviation", "lag-1 autocorrelation", "5-95 % band"])
    assert wrong.hellinger > 3 * true.hellinger


def test_held_out_months_are_not_seen_by_the_fit():
    hours = 24 * (31 + 29)
    forecast, noise = np.full(hours, 1000.0), np.random.default_rng(6).normal(size=hours)
    judged = hold_out(clean("load", history(forecast, forecast + noise * np.where(np.arange(hours) < 24 * 31, 10, 20))))
    assert (judged["odd"].observed_sd, judged["odd"].simulated_sd) == pytest.approx((10, 20), rel=0.08)
    assert (judged["even"].observed_sd, judged["even"].simulated_sd) == pytest.approx((20, 10), rel=0.08)
