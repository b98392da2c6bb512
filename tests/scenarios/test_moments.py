import numpy as np
import pytest

from mcsim.scenarios.moments import Targets, match_moments


def matched(errors, probability, spread, room):
    """One series, which is the whole net load."""
    errors = np.array([errors], float)
    match_moments(errors, np.array(probability), Targets([spread], np.array([room]), np.ones(1), spread))
    return errors[0]


def test_paths_are_centred_in_each_hour_and_scaled_by_one_factor():
    errors = [[3, 0], [1, 14]]  # about their means, 1 and -7: a root mean square of 5
    assert matched(errors, [0.5, 0.5], spread=10, room=[100, 100]) == pytest.approx(np.array([[2, -14], [-2, 14]]))


def test_a_cut_at_the_limit_leaves_the_mean_at_zero():
    assert matched([[9], [-1]], [0.1, 0.9], spread=3, room=[4.5])[:, 0] == pytest.approx([4.5, -0.5])


def test_a_certain_series_stays_certain():
    assert not matched(np.zeros((2, 3)), [0.5, 0.5], spread=0, room=[0, 0, 0]).any()


def test_series_that_go_together_by_chance_are_set_apart():
    random, probability = np.random.default_rng(1), np.full(20, 0.05)
    errors = random.normal(size=(9, 20, 1)) + 0.4 * random.normal(size=(20, 1))
    assert errors.sum(axis=0).std() > 3.6
    match_moments(errors, probability, Targets(np.ones(9), np.full((9, 1), 99), np.ones(9), net_load_spread=3))
    assert errors.sum(axis=0).std() == pytest.approx(3, rel=0.01)
    assert errors.std(axis=1) == pytest.approx(1)
