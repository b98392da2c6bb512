import numpy as np
import pytest

from mcsim.config import ScenarioSettings
from mcsim.scenarios.generation import generate
from mcsim.scenarios.hellinger import cluster_curve, distance, sample_curve
from tests.scenarios.models import make_case


@pytest.mark.parametrize("shift", [0, 0.5, 1])
def test_the_distance_of_two_normal_distributions_is_that_of_the_formula(shift):
    sample, reference = np.random.default_rng(1).normal(size=(2, 400_000))
    assert distance(sample + shift, reference) == pytest.approx(np.sqrt(1 - np.exp(-(shift**2) / 8)), abs=0.006)


def test_weights_count_as_repeats():
    reference = np.array([-1.0, 1, 1, 1])
    assert distance(np.array([-1.0, 1]), reference, np.array([0.25, 0.75])) == pytest.approx(0)
    assert distance(np.array([-1.0]), reference) == pytest.approx(np.sqrt(1 - np.sqrt(0.25)))
    assert distance(np.array([50.0]), reference) == pytest.approx(1)


def test_the_curves_fall_and_hold_the_runs_own_numbers(tmp_path):
    settings = ScenarioSettings(count=7, samples=60)
    made = generate(make_case(tmp_path), settings)
    samples, clusters = sample_curve(made, settings), cluster_curve(made, settings)
    assert [point.paths for point in samples] == [1, 2, 5, 10, 20, 50, 60]
    assert [point.paths for point in clusters] == [1, 2, 5, 7, 10, 20, 50, 60]
    for curve in (samples, clusters):
        assert curve[0].hourly > 0.7 > curve[4].hourly > curve[-1].hourly
    assert samples[-1].hourly > 0.1  # the second pool is another
    assert clusters[-1].hourly == pytest.approx(0, abs=1e-7)
