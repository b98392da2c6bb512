import numpy as np
import pytest
from scipy.stats import norm, spearmanr

from mcsim.studies.portfolio.copula import Copula, Quantiles
from mcsim.studies.portfolio.tree import Paths, alike_in_number, equally_likely, reduced
from tests.studies.portfolio.made import read

LEVELS = np.array([0.1, 0.5, 0.9])


def normal(hours, mean=50, deviation=10):
    return Quantiles(LEVELS, np.repeat(norm.ppf(LEVELS, mean, deviation)[:, None], hours, axis=1), -1e6, 1e6)


def drawn(copula, seen=None):
    return copula.draw(200_000, np.random.default_rng(1), seen)


def test_paths_have_the_forecast_quantiles_and_stay_within_its_limits():
    values = np.array([[0, 1, 20], [0, 4, 45], [0, 30, 49]])
    paths = drawn(Copula([Quantiles(LEVELS, values, 0, 50)], 3))[:, 0]
    assert (paths[:, None, 1:] <= values[:, 1:]).mean(axis=0) == pytest.approx(np.c_[LEVELS, LEVELS], abs=0.01)
    assert (paths.min(), paths.max(), paths[:, 0].max()) == (0, 50, 0)


def test_rank_correlations_are_those_of_a_gaussian_copula():
    skewed = Quantiles(LEVELS, np.repeat([[1], [2], [30]], 4, axis=1), -1e6, 1e6)
    found = spearmanr(drawn(Copula([skewed, normal(4)], 3, 0.6)).reshape(-1, 8)).statistic[0]
    correlation = np.outer([1, 0.6], np.exp(-np.arange(4) / 3)).ravel()
    assert found == pytest.approx(6 / np.pi * np.arcsin(correlation / 2), abs=0.02)


def test_what_was_seen_narrows_the_forecast_as_in_an_autoregression():
    paths = drawn(Copula([normal(5)], 4), np.array([[30.0, 65.0]]))[:, 0, 1:]
    memory = np.exp(-np.arange(4) / 4)
    assert paths.mean(axis=0) == pytest.approx(50 + 15 * memory, abs=0.02)
    assert paths.std(axis=0) == pytest.approx(10 * np.sqrt(1 - memory**2), abs=0.08)


def test_the_night_tells_nothing_about_the_sun():
    sun = Copula([Quantiles(LEVELS, np.array([[0, 10], [0, 20], [0, 30]]), 0, 50)], 6)
    assert np.array_equal(drawn(sun, np.zeros((1, 1))), drawn(sun))


def test_reduction_keeps_each_mean_and_most_of_the_spread():
    pool = Copula([normal(24)], 6).draw(300, np.random.default_rng(2))
    kept = reduced(equally_likely(pool), 5, 1)
    mean = kept.probability @ kept.values[:, 0]
    assert mean == pytest.approx(pool.mean(axis=0)[0])
    share = np.sqrt(kept.probability @ (kept.values[:, 0] - mean) ** 2) / pool.std(axis=0)[0]
    assert 0.88 < share.min() <= share.max() < 1


def test_reduction_by_hand():
    kept = reduced(Paths(np.array([[0.0], [2], [3], [100], [104]]), np.array([0.1, 0.2, 0.3, 0.1, 0.3])), 2, 1)
    assert kept.values.ravel() == pytest.approx([1.3 / 0.6, 103])
    assert kept.probability == pytest.approx([0.6, 0.4])


def test_equal_paths_are_merged_and_branches_filled_up():
    few = reduced(equally_likely(np.array([[1.0], [5], [1], [1]])), 3, 1)
    filled, _ = alike_in_number([few, equally_likely(np.ones((3, 1)))])
    assert (filled.values.ravel().tolist(), filled.probability.tolist()) == ([1, 5, 1], [0.375, 0.25, 0.375])


def test_quantiles_make_the_papers_tree_and_the_seed_decides_it(tmp_path):
    def forecast(key, low, high):
        return {"quantiles": [0.1, 0.9], key: [[low] * 3, [high] * 3]}

    table = {"hours": 3, "day_ahead": forecast("prices", 30, 50), "balancing": forecast("spreads", -5, 9)}
    table["renewables"] = {"wind": {"capacity_mw": 9} | forecast("output_mw", 2, 6)}
    tree, same, other = (read(tmp_path, table | {"sampling": {"seed": seed, "samples": 60}}).tree for seed in (1, 1, 2))
    assert tree.shape == (10, 6, 5, 3)
    assert (tree.probability * (tree.second - tree.day_ahead)).sum(axis=(0, 1, 2)) == pytest.approx([2] * 3, abs=0.01)
    assert np.array_equal(tree.second, same.second)
    assert not np.array_equal(tree.second, other.second)
