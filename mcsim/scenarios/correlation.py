"""How the errors of zones go together: by the number of borders between them."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from mcsim.arrays import Floats
from mcsim.case.model import Case


def borders_between(case: Case) -> Floats:
    """The fewest borders from each zone to each other, in either direction; infinite if there is no way."""
    neighbours = np.zeros((len(case.zones.names),) * 2)
    neighbours[case.borders.source, case.borders.sink] = 1
    return shortest_path(neighbours, directed=False, unweighted=True)


def mixing(borders: Floats, neighbours: float) -> Floats:
    """Weights that turn independent errors into ones of the same variance and the correlation `neighbours ** borders`.

    Of all such weights, the symmetric root leaves each zone most of its own process. On a meshed map a high
    correlation can contradict itself. Then its negative eigenvalues are dropped, which gives one close to it.
    """
    values, vectors = np.linalg.eigh(np.where(np.isfinite(borders), neighbours**borders, 0))
    root = vectors * np.sqrt(values.clip(min=0)) @ vectors.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)
