"""The choice of a few paths that stand for the whole pool.

The member nearest a centre is calmer than its cluster in whatever is compared, and typical in all else. So paths are
compared by a few features, one of them their size, and not hour by hour.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from mcsim.arrays import Floats, Ints

# Further starts of k-means cost time and hardly tighten clusters in so few dimensions.
RESTARTS = 4


def representatives(points: Floats, count: int, seed: int) -> tuple[Ints, Floats]:
    """The member nearest the centre of each of `count` k-means clusters, and the cluster's share of the points.

    They come in rising order of their first feature.
    """
    if count == len(points) or len(np.unique(points, axis=0)) < count:
        members, shares = np.arange(count), np.full(count, 1 / count)  # there is nothing to tell apart
    else:
        labels = _cluster(points, count, seed)
        clusters = [np.flatnonzero(labels == label) for label in range(count)]
        members = np.array([cluster[_most_central(points[cluster])] for cluster in clusters])
        shares = np.bincount(labels) / len(points)
    order = np.argsort(points[members, 0], kind="stable")
    return members[order], shares[order]


def _cluster(points: Floats, count: int, seed: int) -> Ints:
    from sklearn.cluster import KMeans  # slow to import

    state = int(np.random.SeedSequence(seed).generate_state(1)[0])  # scikit-learn takes only 32 bits
    with threadpool_limits(1):  # threads would change the order of sums, and with it the clusters
        return KMeans(count, n_init=RESTARTS, random_state=state).fit_predict(points)


def _most_central(points: Floats) -> int:
    return int(np.square(points - points.mean(axis=0)).sum(axis=1).argmin())
