"""ARMA by exact likelihood, with its order chosen by BIC. statsmodels' Kalman filter steps over gaps and nights."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter
from statsmodels.tsa.statespace.kalman_filter import MEMORY_CONSERVE, MEMORY_NO_FORECAST, MEMORY_NO_LIKELIHOOD
from statsmodels.tsa.statespace.sarimax import SARIMAX

from mcsim.arrays import Floats
from mcsim.scenarios.model import smallest_root

HIGHEST_AR, HIGHEST_MA = 40, 15
# The search ends when this many best orders have had all their neighbours tried, or after so many fits.
BEAM, MOST_FITS = 3, 80
ROUGH_STEPS, FINAL_STEPS = 10, 15
ROOT_MARGIN = 1.0001  # keeps each fit stationary and invertible
# A slow drift shows as an AR and an MA factor that nearly cancel. No descent finds them from a start at zero.
DRIFT_AR, DRIFT_MA = 0.995, 0.985
ONLY_FORECASTS = MEMORY_CONSERVE & ~MEMORY_NO_FORECAST & ~MEMORY_NO_LIKELIHOOD

Order = tuple[int, int]


@dataclass(frozen=True, eq=False)
class ArmaFit:
    ar: Floats
    ma: Floats
    bic: float
    shocks: Floats  # one for each value. After a gap, they are scaled down to the size of the others.

    @property
    def order(self) -> Order:
        return len(self.ar), len(self.ma)


def fit_arma(series: Floats, steps_per_hour: int) -> list[ArmaFit]:
    """The orders that were tried, the best first. `series` has mean 0, and NaN in gaps.

    The search is stepwise, like that of Hyndman and Khandakar (2008), since a full grid would take an hour.
    """
    fits = {(0, 0): _Likelihood(series, (0, 0)).fit_at(np.empty(0))}
    expanded: set[Order] = set()
    budget = MOST_FITS
    while budget > 0 and (waiting := [fit for fit in _ranked(fits)[:BEAM] if fit.order not in expanded]):
        expanded.add(waiting[0].order)
        for ar, ma, fresh in _neighbours(waiting[0], steps_per_hour):
            order = len(ar), len(ma)
            if (fresh or order not in fits) and order[0] <= HIGHEST_AR and order[1] <= HIGHEST_MA and _allowed(ar, ma):
                fit = _Likelihood(series, order).maximise(np.append(ar, ma), rough=True)
                fits[order] = min(fit, fits.get(order, fit), key=lambda fit: fit.bic)
                budget -= 1
    for fit in _ranked(fits)[:BEAM]:
        fits[fit.order] = _Likelihood(series, fit.order).maximise(np.append(fit.ar, fit.ma), rough=False)
    return _ranked(fits)


def _ranked(fits: dict[Order, ArmaFit]) -> list[ArmaFit]:
    return sorted(fits.values(), key=lambda fit: fit.bic)


def _neighbours(fit: ArmaFit, steps_per_hour: int) -> Iterator[tuple[Floats, Floats, bool]]:
    """Starting points of nearby orders, and whether each may lead to another optimum than any other start."""
    ar, ma = fit.ar, fit.ma
    yield np.append(ar, 0), ma, False
    yield ar, np.append(ma, 0), False
    yield -np.convolve([1, *-ar], [1, -DRIFT_AR])[1:], np.convolve([1, *ma], [1, -DRIFT_MA])[1:], True
    yield np.pad(ar, (0, steps_per_hour)), ma, False  # forecasts that are made by the hour echo an hour later
    yield ar[:-1], ma, False
    yield ar, ma[:-1], False


def _allowed(ar: Floats, ma: Floats) -> bool:
    return min(smallest_root(ar), smallest_root(-ma)) > ROOT_MARGIN


class _Likelihood:
    """The Gaussian likelihood of one order as a sum of squares, which needs a tenth of the filter runs of BFGS."""

    def __init__(self, series: Floats, order: Order) -> None:
        self._series, self._given, self._order = series, np.isfinite(series), order
        self._model = SARIMAX(series, order=(order[0], 0, order[1]))
        self._forecast, self._variance = np.zeros(len(series)), np.ones(len(series))  # of the last filter run

    def maximise(self, start: Floats, rough: bool) -> ArmaFit:
        if len(start):
            slopes, steps = (self._rough_slopes, ROUGH_STEPS) if rough else ("2-point", FINAL_STEPS)
            tolerance = 0.1 / self._given.sum()  # a tenth of a point of BIC
            start = least_squares(self._residuals, start, slopes, ftol=tolerance, x_scale="jac", max_nfev=steps).x
        return self.fit_at(start)

    def fit_at(self, terms: Floats) -> ArmaFit:
        count = self._given.sum()
        deviance = count * (np.log(2 * np.pi * np.mean(self._residuals(terms) ** 2)) + 1)
        bic = float(deviance + (len(terms) + 1) * np.log(count))
        return ArmaFit(terms[: self._order[0]], terms[self._order[0] :], bic, self._shocks())

    def _residuals(self, terms: Floats) -> Floats:
        if _allowed(terms[: self._order[0]], terms[self._order[0] :]):
            run = self._model.filter(np.append(terms, 1), return_ssm=True, conserve_memory=ONLY_FORECASTS)
            variance = run.forecasts_error_cov[0, 0]
            # No forecast can be surer than a shock. Where it seems so, several roots near 1 have ruined the rounding.
            if variance[self._given].min() > 1 - 1e-6:
                self._forecast, self._variance = run.forecasts[0], variance
                return self._shocks() * np.exp(np.log(variance[self._given]).mean() / 2)
        return np.full(self._given.sum(), 1e3)  # far worse than any fit, so the step is taken back

    def _shocks(self) -> Floats:
        return (self._series - self._forecast)[self._given] / np.sqrt(self._variance[self._given])

    def _rough_slopes(self, terms: Floats) -> Floats:
        """Those of the residuals just computed, had each gap turned out as predicted. They need no filter run."""
        filled = np.where(self._given, self._series, self._forecast)
        sources = lfilter([1], [1, *terms[self._order[0] :]], [filled, filled - self._forecast])
        lagged = [
            np.pad(source, (lag, 0))[:-lag]
            for source, lags in zip(sources, self._order, strict=True)
            for lag in range(1, lags + 1)
        ]
        return -(np.array(lagged)[:, self._given] / np.sqrt(self._variance[self._given])).T
