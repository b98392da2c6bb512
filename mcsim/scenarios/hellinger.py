"""The Hellinger distance, and what it says about how many samples and clusters are enough."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.config import ScenarioSettings
from mcsim.scenarios.generation import Generation
from mcsim.scenarios.reduction import representatives
from mcsim.scenarios.survey import survey

# Edges of the bins, in standard deviations of the reference. The outer bins are open.
EDGES = np.linspace(-3, 3, 13)
MOST_CLUSTERS = 100  # unless the run has more; k-means is slow beyond


class Point(NamedTuple):
    """Distances between distributions of the net load's error."""

    paths: int
    hourly: float  # within an hour, as the mean over hours
    pooled: float  # of all hours taken together


def distance(sample: Floats, reference: Floats, weights: Floats | None = None) -> float:
    """Between the histograms of two samples: 0 if they are the same, and 1 if they share no bin."""
    edges = reference.mean() + reference.std() * EDGES
    counts = [
        np.bincount(np.searchsorted(edges, values), weight, len(edges) + 1)
        for values, weight in ((sample, weights), (reference, None))
    ]
    roots = [np.sqrt(count / count.sum()) for count in counts]
    return float(np.linalg.norm(roots[0] - roots[1]) / np.sqrt(2))


def sample_curve(generation: Generation, settings: ScenarioSettings) -> list[Point]:
    """The pool's first paths against a second pool of the same size."""
    reference = survey(generation.pool, range(settings.samples, 2 * settings.samples)).probes
    return [_point(generation.survey.probes[:n], np.ones(n), reference) for n in _ladder(settings.samples)]


def cluster_curve(generation: Generation, settings: ScenarioSettings) -> list[Point]:
    """The members that k-means keeps, before their moments are matched, against their pool."""
    pool = generation.survey
    counts = sorted({*_ladder(min(settings.samples, MOST_CLUSTERS)), settings.count})
    kept = (representatives(pool.features, count, settings.seed) for count in counts)
    return [_point(pool.probes[members], shares, pool.probes) for members, shares in kept]


def _point(sample: Floats, weights: Floats, reference: Floats) -> Point:
    hourly = np.mean([distance(*hour, weights) for hour in zip(sample.T, reference.T, strict=True)])
    pooled = distance(sample.ravel(), reference.ravel(), np.repeat(weights, sample.shape[1]))
    return Point(len(sample), float(hourly), pooled)


def _ladder(top: int) -> Iterator[int]:
    """1, 2, 5, 10, 20, ... and `top`."""
    yield from (rung for power in range(len(str(top))) for digit in (1, 2, 5) if (rung := digit * 10**power) < top)
    yield top
