"""Quantiles of values that are not equally likely."""

import numpy as np

from mcsim.arrays import Floats

FAN = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
TIE = 1e-9  # of probability; sums of weights that meet a share miss it by less than this


def quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    """The values below which these shares of the weight lie. Where a share falls between two, it takes their mean.

    numpy has this rule only for equal weights. `values` are (sample,) or (sample, hour), and `shares` replace samples.
    """
    values, weights = values[weights > 0], weights[weights > 0]
    order = np.argsort(values, axis=0)
    below = np.cumsum(weights[order], axis=0)[:-1] / weights.sum()
    ranked = np.take_along_axis(values, order, axis=0)
    lower, upper = (np.take_along_axis(ranked, _passed(below, shares + side), axis=0) for side in (-TIE, TIE))
    return (lower + upper) / 2


def fan(values: Floats, weights: Floats) -> dict[str, Floats]:
    return dict(zip(FAN, quantiles(values, weights, np.array(list(FAN.values()))), strict=True))


def _passed(below: Floats, shares: Floats) -> np.ndarray:
    if below.ndim == 1:
        return np.searchsorted(below, shares)
    return np.array([(below < share).sum(axis=0) for share in shares])
