"""Forced outages of plants."""

from collections.abc import Iterator

import numpy as np

from mcsim.arrays import Bools, Floats


def outages(rate: Floats, mean_hours: Floats, hours: int, seed: int) -> Iterator[tuple[Bools, Bools]]:
    """For each hour, which plants fail in it and which are out. In the long run they are out for the share `rate`."""
    rng, length = np.random.default_rng(seed), np.maximum(mean_hours, 1)
    # The rate itself as the hourly chance would keep most plants out for most of the time.
    chance = rate / (length * (1 - rate) + rate)
    # Some are out already, or the first hours would have too many failures.
    left = np.floor(rng.random(len(rate)) * length) * (rng.random(len(rate)) < rate)
    for _ in range(hours):
        fails = (left == 0) & (rng.random(len(rate)) < chance)
        left[fails] = np.floor(length[fails] + rng.random(fails.sum()))
        yield fails, left > 0
        left = np.maximum(left - 1, 0)
