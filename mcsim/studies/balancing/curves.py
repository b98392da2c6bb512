"""What a further MWh costs a unit, by its output."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.studies.balancing.period import Period, ratio
from mcsim.studies.balancing.water import Water


class Curves(NamedTuple):
    """Steps by unit, piece and hour. Outputs and prices are by unit and hour."""

    start: Floats  # MW; the first piece starts at minus infinity
    cost: Floats  # EUR/MWh

    def between(self, low: Floats, high: Floats) -> Floats:
        """The MW of each piece between two outputs."""
        end = np.concatenate([self.start[:, 1:], np.full_like(self.start[:, :1], np.inf)], axis=1)
        return np.maximum(np.minimum(end, high[:, None]) - np.maximum(self.start, low[:, None]), 0)

    def margin(self, price: Floats, low: Floats, high: Floats) -> Floats:
        """What the output between two levels earns beyond its cost."""
        return (self.between(low, high) * (price[:, None] - self.cost)).sum(axis=1)

    def best_output(self, price: Floats) -> Floats:
        """Without limits, so it may be infinite."""
        return np.where(self.cost >= price[:, None], self.start, np.inf).min(axis=1)


def plant_curves(period: Period) -> Curves:
    first, (above, more) = period.case.marginal_cost(period.hours)[:, None], period.case.segment_costs(period.hours)
    return Curves(np.hstack([np.full_like(first, -np.inf), above]), np.hstack([first, more]).cumsum(axis=1))


def storage_curves(period: Period, water: Water) -> Curves:
    """Over turbine less pump. A MWh that is pumped stores only a share of itself.

    Where water is a burden, both machines fill the hour, and a further MWh moves some of it from one to the other.
    """
    storages = period.case.storages
    cost = np.stack([storages.efficiency[:, None] * water.lifted, water.value], axis=1)
    sizes = np.stack([storages.pump, storages.turbine], axis=1)[..., None]
    mean = ratio((sizes * cost).sum(axis=1, keepdims=True), sizes.sum(axis=1, keepdims=True))
    cost = np.where(cost[:, :1] > cost[:, 1:], mean, cost)
    return Curves(np.broadcast_to(np.array([[-np.inf], [0]]), cost.shape), cost)
