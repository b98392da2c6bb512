"""From one length of step to another."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mcsim.arrays import Floats


def refined(coarse: Floats, parts: int) -> Floats:
    """Each row with `parts` values for each of its own, which keep that mean and have the least squared steps."""
    if parts == 1:
        return coarse
    count, fine = coarse.shape[1], coarse.shape[1] * parts
    steps = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(fine - 1, fine))
    means = sparse.kron(sparse.eye_array(count), np.full((1, parts), 1 / parts))
    optimum = splu(sparse.block_array([[steps.T @ steps, means.T], [means, None]], format="csc"))
    return np.array([optimum.solve(np.append(np.zeros(fine), row))[:fine] for row in coarse])


def resampled(values: Floats, minutes: int, wanted: int) -> Floats:
    """Rows at steps of `minutes`, refined or averaged to steps of `wanted` minutes."""
    common = math.gcd(minutes, wanted)
    return refined(values, minutes // common).reshape(len(values), -1, wanted // common).mean(axis=2)
