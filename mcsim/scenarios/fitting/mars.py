"""Multivariate adaptive regression splines (Friedman 1991) in one variable, the forecast level."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from mcsim.arrays import Floats
from mcsim.scenarios.model import Curve, Hinge

MOST_HINGES = 12
# Knots lie at these quantiles of the level, so that no piece rests on a handful of hours.
KNOT_QUANTILES = np.linspace(0.04, 0.96, 32)
# Errors last for days. So folds are made of long blocks of time: Friedman's generalised cross-validation, which
# takes each step as independent, would fit every passing weather front.
FOLDS, BLOCKS = 10, 30
ROUNDS = 3  # of mean and spread, each weighted by the last spread

Terms = list[int]  # 0 is the constant, and k is hinge k - 1. Hinges come in pairs that share a knot.


def fit_mean_and_spread(level: Floats, error: Floats) -> tuple[Curve, Curve]:
    """The errors' mean and standard deviation as curves. Both series are in order of time."""
    weight: Floats = np.ones(len(level))
    for _ in range(ROUNDS):
        mean = fit_curve(level, error, weight)
        deviation = error - mean(level)
        # Squares would let a few stormy hours place the knots.
        spread = fit_curve(level, np.abs(deviation), weight, positive=True)
        weight = spread(level) ** -2.0
    # Weighted by the level, the variance comes out right in MW, and dawn and dusk have no say in it.
    return mean, spread.times(float(np.linalg.norm(level * deviation) / np.linalg.norm(level * spread(level))))


def fit_curve(level: Floats, target: Floats, weight: Floats, positive: bool = False) -> Curve:
    """The curve with the fewest hinges that predicts left-out blocks of time within a standard error of the best."""
    low, high = float(level.min()), float(level.max())
    knots = np.unique(np.quantile(level, KNOT_QUANTILES)).tolist() if low < high else []
    hinges = [Hinge(side=side, knot=knot, slope=1) for knot in knots for side in ("above", "below")]
    columns = np.array([np.ones(len(level)), *(hinge(level) for hinge in hinges), target]) * np.sqrt(weight)
    fold_of = np.arange(len(level)) * BLOCKS // len(level) % FOLDS
    folds = [(part := columns[:, fold_of == fold]) @ part.T for fold in range(FOLDS)]
    whole = np.sum(folds, axis=0)
    misses = np.array([[_misfit(whole - fold, terms, fold) for terms in _sets(whole - fold)] for fold in folds])
    excess = misses - misses[:, [misses.sum(axis=0).argmin()]]
    most_dropped = np.flatnonzero(excess.mean(axis=0) <= excess.std(axis=0, ddof=1) / np.sqrt(FOLDS))[-1]

    def curve(terms: Terms) -> Curve:
        constant, *slopes = _coefficients(whole, terms).tolist()
        kept = [hinges[k - 1].model_copy(update={"slope": slope}) for k, slope in zip(terms[1:], slopes, strict=True)]
        return Curve(lowest_level=low, highest_level=high, constant=constant, hinges=kept)

    curves = (curve(_polished(whole, terms)) for terms in islice(_sets(whole), most_dropped, None))
    return next(curve for curve in curves if not positive or curve.corners.min() > 0)


def _sets(products: Floats) -> Iterator[Terms]:
    """Add the best pair of hinges while there is room. Then drop the least useful, one by one."""
    terms, pairs = [0], [[first, first + 1] for first in range(1, len(products) - 1, 2)]
    while pairs and len(terms) < MOST_HINGES:
        best = min(pairs, key=lambda pair: _misfit(products, terms + pair))
        pairs.remove(best)
        terms = terms + best
    yield terms
    while len(terms) > 1:
        fewer = ([term for term in terms if term != dropped] for dropped in terms[1:])
        terms = min(fewer, key=lambda kept: _misfit(products, kept))
        yield terms


def _polished(products: Floats, terms: Terms) -> Terms:
    """Move single hinges while that helps. Their knots were placed to suit others that have since been dropped."""
    while True:
        free = [term for term in range(1, len(products) - 1) if term not in terms]
        moves = ([new if term == old else term for term in terms] for old in terms[1:] for new in free)
        best = min(moves, key=lambda moved: _misfit(products, moved), default=terms)
        if _misfit(products, best) >= _misfit(products, terms) - 1e-9 * products[-1, -1]:
            return sorted(terms)
        terms = best


def _coefficients(products: Floats, terms: Terms) -> Floats:
    """Least squares from the inner products of all terms and, last, the target."""
    # Two pairs of hinges always share a straight line, so the system is singular.
    return np.linalg.lstsq(products[np.ix_(terms, terms)], products[terms, -1], rcond=1e-12)[0]


def _misfit(products: Floats, terms: Terms, judged_on: Floats | None = None) -> float:
    """The sum of squared residuals, on the fitted observations or on others."""
    residual, rows = np.append(_coefficients(products, terms), -1), [*terms, -1]
    return float(residual @ (products if judged_on is None else judged_on)[np.ix_(rows, rows)] @ residual)
