import numpy as np
import pytest

from mcsim.scenarios.fitting.mars import fit_curve
from tests.scenarios.models import simulate


def test_a_bend_is_found():
    level = np.random.default_rng(1).uniform(size=5000)
    found = fit_curve(level, 1 + 2 * np.abs(level - 0.5) + 0.05 * simulate(5000, ()), np.ones(5000))
    assert found(np.array([0.1, 0.4, 0.6, 0.9])) == pytest.approx([1.8, 1.2, 1.2, 1.8], abs=0.01)


def test_lasting_errors_are_seldom_taken_for_an_effect_of_the_level(one_thread):
    def hinges(seed):
        level, noise = (simulate(8000, (0.99,), seed=2 * seed + k) for k in range(2))
        return len(fit_curve(level, noise, np.ones(8000)).hinges)

    assert sum(hinges(seed) == 0 for seed in range(10)) >= 7


def test_a_spread_stays_positive_where_a_straight_line_would_not():
    level = np.random.default_rng(1).uniform(size=2000)
    level[0] = -1
    assert fit_curve(level, np.abs(level), np.where(level < 0, 0, 1)).corners.min() < 0
    assert fit_curve(level, np.abs(level), np.where(level < 0, 0, 1), positive=True).corners.min() > 0
