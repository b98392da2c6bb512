import numpy as np
import pytest

from mcsim.errors import InputError
from mcsim.scenarios.fitting.cleaning import clean
from tests.scenarios.models import breeze, history, simulate, sunshine

FORECAST = breeze(4000)
ACTUAL = FORECAST * (1 + 0.04 * simulate(4000, (0.95,), freedom=5.0))


def test_faults_of_meters_are_left_out_and_a_heavy_tail_is_kept():
    forecast, actual = FORECAST.copy(), ACTUAL.copy()
    actual[10], forecast[20], actual[30:33], actual[400:420] = 1e9, 1e9, 0.7 * actual[30:33], 0
    actual[900:930] *= 2
    cleaned = clean("wind", history(forecast, actual, 4), 1000)
    faulty = [10, 20, 30, 31, 32, *range(400, 420), *range(900, 930)]
    assert np.flatnonzero(np.isnan(cleaned.error)).tolist() == faulty
    assert cleaned.counts == {"used": 4000 - 55, "low": 0, "outliers": 55}
    assert cleaned.doubts == ["only 42 days have values, so the model may not hold in other seasons"]


def test_a_frozen_meter_and_a_gap_filled_with_the_forecast_are_left_out():
    actual = ACTUAL.copy()
    actual[100:106], actual[200:260], actual[300:305] = actual[100], FORECAST[200:260], actual[300]
    cleaned = clean("wind", history(FORECAST, actual), 1000)
    assert np.flatnonzero(~cleaned.sound).tolist() == [*range(100, 106), *range(200, 260)]


def test_a_small_zone_that_reports_whole_megawatts_is_not_refused():
    forecast = sunshine(4000) / 15
    actual = forecast * (1 + 0.04 * simulate(4000, (0.5,)))
    cleaned = clean("solar", history(forecast.round(), actual.round()), 60)
    assert cleaned.counts["used"] > 0.99 * (forecast.round() > 0).sum()


def test_without_a_capacity_the_highest_sound_value_stands_for_it():
    forecast = FORECAST.copy()
    forecast[[5, 6]] = 1e9, 2000
    cleaned = clean("wind", history(forecast, ACTUAL))
    assert cleaned.capacity == pytest.approx(850, abs=0.1)
    assert cleaned.doubts == ["without --wind-capacity, the highest value of 850 MW stands for it"]


@pytest.mark.parametrize(
    ("forecast", "actual", "capacity", "message"),
    [
        (FORECAST, ACTUAL / 4, 1000, "both must be positive and in the same unit"),
        (0 * FORECAST, 0 * ACTUAL, None, "both must be positive and in the same unit"),
        (FORECAST, ACTUAL, 1, "--wind-capacity: it is 1, but the forecast reaches about 849"),
        (FORECAST, ACTUAL, 1e6, "--wind-capacity: it is 1e+06"),
        (FORECAST, ACTUAL, 0, "--wind-capacity: it is 0"),
        (FORECAST, ACTUAL, np.nan, "--wind-capacity: it is nan"),
        (FORECAST, FORECAST, 1000, "just repeats its forecast"),
        (FORECAST, FORECAST + 10, 1000, "just repeats its forecast"),
        (FORECAST[:499], ACTUAL[:499], 1000, "wind has 499 usable steps, but a fit needs 500"),
        (sunshine(720), sunshine(720) * ACTUAL[:720] / FORECAST[:720], 1000, "wind has 360 usable steps"),
    ],
)
def test_a_history_that_cannot_be_fitted_is_refused_with_its_cause(forecast, actual, capacity, message):
    with pytest.raises(InputError) as caught:
        clean("wind", history(forecast, actual), capacity)
    assert message in str(caught.value)
