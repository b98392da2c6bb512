import numpy as np
import pytest

from mcsim.market import tuning
from mcsim.market.steps.averaging import Sparse, move_to_mean


def test_rows_that_are_marked_now_and_then_get_the_mean_of_all_their_samples():
    rng, samples = np.random.default_rng(0), []
    values, marked = np.ones((6, 2, 19), np.float32), np.zeros((6, 2), bool)

    def advance(_):
        marked[:] = rng.random(marked.shape) < 0.3
        values[:] = np.where(marked[..., None], rng.random(values.shape), 1)
        samples.append(values.copy())

    move_to_mean([], advance, 3 * tuning.SAMPLE_EVERY, [Sparse(values, marked, 1)])
    assert values == pytest.approx(np.mean(samples, axis=0))
    assert marked.tolist() == (values != 1).any(axis=2).tolist()
    assert 0 < marked.sum() < marked.size
