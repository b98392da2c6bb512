"""CVaR, and the scenario weights that stand for it.

`CVaR(z)` is the largest `q . z` over tail weights with `0 <= q <= probability / (1 - alpha)` and `sum(q) = 1`.
"""

import numpy as np

from mcsim.arrays import Floats


def risk_objective(loss: Floats, probability: Floats, alpha: Floats, beta: Floats) -> Floats:
    """`(E[z] + beta * CVaR(z)) / (1 + beta)` for each row of `loss` (unit, scenario)."""
    return (blend(worst_tail(loss, probability, alpha), probability, beta) * loss).sum(axis=1)


def blend(tail: Floats, probability: Floats, beta: Floats) -> Floats:
    """The weights under which a risk-averse unit acts as if it were risk-neutral."""
    return (probability + beta[:, None] * tail) / (1 + beta[:, None])


def worst_tail(loss: Floats, probability: Floats, alpha: Floats) -> Floats:
    """The tail weights that attain CVaR."""
    order = np.argsort(-loss, axis=1, kind="stable")
    filled = np.minimum(np.cumsum(probability[order] / (1 - alpha[:, None]), axis=1), 1.0)
    tail = np.empty_like(filled)
    np.put_along_axis(tail, order, np.diff(filled, axis=1, prepend=0.0), axis=1)
    return tail
