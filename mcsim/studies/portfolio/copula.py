"""Paths from quantile forecasts, tied together over hours and units by a Gaussian copula."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri
from threadpoolctl import threadpool_limits

from mcsim.arrays import Floats

FAR = 5.0  # standard deviations; no draw and no outturn counts as more extreme
SCORES = np.linspace(-FAR, FAR, 10_001)
NUGGET = 1e-9  # keeps the correlation invertible where units go together fully


@dataclass(frozen=True, eq=False)
class Quantiles:
    """Between and beyond them, a value is linear in its normal score. So a normal distribution's are met exactly."""

    levels: Floats
    values: Floats  # (level, hour)
    low: float
    high: float

    def at(self, scores: Floats) -> Floats:
        """Values for normal scores whose last axis is the hour."""
        knots, hour = ndtri(self.levels), np.arange(self.values.shape[1])
        below = np.clip(np.searchsorted(knots, scores) - 1, 0, len(knots) - 2)
        slope = np.diff(self.values, axis=0) / np.diff(knots)[:, None]
        return np.clip(self.values[below, hour] + slope[below, hour] * (scores - knots[below]), self.low, self.high)

    def scores(self, outturn: Floats) -> Floats:
        """Of the first hours. NaN where the forecast was certain, as for the sun at night: that hour tells nothing."""
        grid = self.at(SCORES[:, None])[:, : len(outturn)]
        edges = np.append(ndtr(SCORES), ndtr(FAR))
        # A value that the forecast gives some weight, such as 0, stands for the middle of that weight.
        level = (edges[(grid < outturn).sum(axis=0)] + edges[(grid <= outturn).sum(axis=0)]) / 2
        return np.where(grid[0] < grid[-1], ndtri(level), np.nan)


@dataclass(frozen=True, eq=False)
class Copula:
    forecasts: list[Quantiles]
    correlation_hours: float  # the lag at which the scores' correlation has fallen to 1/e
    between_units: float = 0

    def draw(self, samples: int, random: np.random.Generator, seen: Floats | None = None) -> Floats:
        """By sample, unit and hour. `seen` is the units' outturn in the first hours, on which the rest then depends."""
        units, hours = len(self.forecasts), self.forecasts[0].values.shape[1]
        lag = np.abs(np.subtract.outer(np.arange(hours), np.arange(hours)))
        across = np.where(np.eye(units), 1, self.between_units)
        correlation = np.kron(across, np.exp(-lag / self.correlation_hours)) + NUGGET * np.eye(units * hours)
        known = np.full((units, hours), np.nan)
        if seen is not None:
            known[:, : seen.shape[1]] = [each.scores(own) for each, own in zip(self.forecasts, seen, strict=True)]
        given = ~np.isnan(known.ravel())
        # In mirrored pairs, so that a symmetric forecast keeps its mean and no spread appears by chance.
        noise = random.standard_normal((-(-samples // 2), units * hours))
        with threadpool_limits(1):  # more could change the rounding
            scores = np.vstack([noise, -noise])[:samples] @ np.linalg.cholesky(correlation).T
            gain = np.linalg.solve(correlation[given][:, given], correlation[given])
            scores += (known.ravel()[given] - scores[:, given]) @ gain
        scores = scores.clip(-FAR, FAR).reshape(samples, units, hours)
        return np.stack([each.at(scores[:, unit]) for unit, each in enumerate(self.forecasts)], axis=1)
