"""The scenario tree, and the reduction of many paths to its few branches.

Arrays over the tree run day-ahead scenario, price scenario of the second market, weather, hour. An axis of length 1
means that the value does not depend on it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from mcsim.arrays import Floats, Ints
from mcsim.scenarios.reduction import representatives

PRICE_DECIMALS = 2  # the exchanges' tick: a curve cannot tell closer prices apart


@dataclass(frozen=True, eq=False)
class Paths:
    values: Floats  # (path, ..., hour)
    probability: Floats


@dataclass(frozen=True, eq=False)
class Tree:
    day_ahead: Floats  # (day-ahead, 1, 1, hour)
    second: Floats  # (day-ahead, second, 1, hour): the balancing or intraday price
    price_probability: Floats  # (day-ahead, second, 1, 1)
    weather: Paths  # MW by weather, renewable and hour

    @property
    def shape(self) -> tuple[int, int, int, int]:
        days, seconds, _, hours = self.second.shape
        return days, seconds, len(self.weather.probability), hours

    @property
    def probability(self) -> Floats:
        """Of each leaf, with an axis for the hour."""
        return self.price_probability * self.weather.probability[:, None]


def grow(day_ahead: Paths, second: list[Paths], weather: Paths) -> Tree:
    """`second` has the prices that may follow each day-ahead path."""
    probability = day_ahead.probability[:, None] * np.array([paths.probability for paths in second])
    prices = day_ahead.values[:, None, None], np.array([paths.values for paths in second])[:, :, None]
    return Tree(prices[0].round(PRICE_DECIMALS), prices[1].round(PRICE_DECIMALS), probability[..., None, None], weather)


def equally_likely(values: Floats) -> Paths:
    return Paths(values, np.full(len(values), 1 / len(values)))


def choose(paths: Paths, count: int, seed: int) -> tuple[Ints, Floats]:
    """At most `count` distinct paths, each with the probability of all that lie nearest to it."""
    points = paths.values.reshape(len(paths.values), -1)
    members = np.sort(np.unique(points, axis=0, return_index=True)[1])
    if len(members) > count:
        members = np.sort(members[representatives(points[members], count, seed)[0]])
    nearest = cdist(points, points[members]).argmin(axis=1)
    return members, np.bincount(nearest, paths.probability, len(members)).astype(np.float64)


def reduced(paths: Paths, count: int | None, seed: int) -> Paths:
    """At most `count` paths with the same mean in every hour.

    The middle of a cluster is calmer than its members, and would make imbalances look cheap. So the chosen paths keep
    only their order in each hour, and each takes the mean of its own slice of that hour's distribution.
    """
    if count is None or count >= len(paths.values):
        return paths
    members, probability = choose(paths, count, seed)
    pool = paths.values.reshape(len(paths.values), -1)
    kept = np.empty((len(members), pool.shape[1]))
    for place, values in enumerate(pool.T):
        order, rank = np.argsort(values, kind="stable"), np.argsort(values[members], kind="stable")
        weight, least = paths.probability[order], values.min()
        area = np.interp(_running(probability[rank]), _running(weight), _running(weight * (values[order] - least)))
        kept[rank, place] = np.clip(least + np.diff(area) / probability[rank], least, values.max())
    return Paths(kept.reshape(-1, *paths.values.shape[1:]), probability)


def alike_in_number(branches: list[Paths]) -> list[Paths]:
    """Those with fewer paths than others repeat their first, which shares its probability."""
    count = max(len(paths.values) for paths in branches)
    picks = [np.append(np.arange(len(each.values)), np.zeros(count - len(each.values), int)) for each in branches]
    return [
        Paths(paths.values[pick], (paths.probability / np.bincount(pick))[pick])
        for paths, pick in zip(branches, picks, strict=True)
    ]


def _running(values: Floats) -> Floats:
    return np.append(0, np.cumsum(values))
