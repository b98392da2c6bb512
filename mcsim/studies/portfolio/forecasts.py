"""What is known of an uncertain quantity, and the branches that stand for it at each gate."""

from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.ranges import Range
from mcsim.studies.portfolio.copula import Copula, Quantiles
from mcsim.studies.portfolio.settings import Branching, Sampling
from mcsim.studies.portfolio.sources import Sources
from mcsim.studies.portfolio.tree import Paths, equally_likely, reduced

# Each has its own random stream, and so many branches unless the file says otherwise: the size of Mazzi et al.
DRAWN = {"day_ahead": (0, 10), "balancing": (1, 6), "intraday": (1, 6), "weather": (2, 5)}


@dataclass(frozen=True, eq=False)
class Forecast:
    section: str
    known: Paths | Copula  # by unit and hour
    count: int | None
    sampling: Sampling

    def branches(self, stream: int = 0, seen: Floats | None = None, updates: int = 0) -> Paths:
        """`seen` is the outturn by unit in the first hours, of which this is update number `updates`."""
        count, sampling = self.count, self.sampling
        if isinstance(self.known, Copula):
            own, usual = DRAWN[self.section]
            random = np.random.default_rng([sampling.seed, own, stream])
            pool, count = equally_likely(self.known.draw(sampling.samples, random, seen)), count or usual
        else:
            pool = self.known if seen is None else _nearest(self.known, seen, updates)
        if seen is not None:
            pool.values[..., : seen.shape[1]] = seen
        return reduced(pool, count, sampling.seed)


def _nearest(paths: Paths, seen: Floats, updates: int) -> Paths:
    """Each update keeps the half that came closest so far, and any that came as close."""
    error = np.square(paths.values[..., : seen.shape[1]] - seen).sum(axis=(1, 2))
    kept = error <= np.sort(error)[-(-len(error) // 2**updates) - 1]
    return Paths(paths.values[kept], paths.probability[kept] / paths.probability[kept].sum())


def read_quantiles(sources: Sources, key: str, values: Floats, levels: list[float], allowed: Range) -> Quantiles:
    if len(values) != len(levels):
        sources.fault(f"{key} has {len(values)} lists or columns, but quantiles names {len(levels)} levels")
    elif len(falling := np.argwhere(np.diff(values, axis=0) < 0)):
        level, hour = falling[0]
        crossing = f"in hour {hour}, quantile {levels[level + 1]:g} is below quantile {levels[level]:g}"
        sources.fault(f"{key}: {crossing}; they must stand in rising order")
    return Quantiles(np.array(levels), values, allowed.low, allowed.high)


def weighted(sources: Sources, section: str, known: Floats | Copula, branching: Branching) -> Paths | Copula:
    """Paths with the probabilities of their section."""
    given = branching.probabilities
    if isinstance(known, Copula):
        if given:
            sources.fault(f"{section}.probabilities is for scenarios, not for quantiles; leave it out")
        return known
    if given and len(given) != len(known):
        sources.fault(f"{section}.probabilities has {len(given)} values, but there are {len(known)} scenarios")
    return Paths(known, np.array(given) / sum(given)) if given else equally_likely(known)
