"""Tests of what each filter leaves. A series comes without its gaps."""

from typing import NamedTuple

import numpy as np
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import acf, adfuller

from mcsim.arrays import Floats

ARCH_LAGS = 12
SPARE_LAGS = 10  # the fewest degrees of freedom that Ljung-Box keeps beside an ARMA's terms


class Tests(NamedTuple):
    """A p-value near 0 says that autocorrelation (Ljung-Box) or a changing variance (ARCH) is left."""

    ljung_box: float
    ljung_box_p: float
    # A year of quarter-hours proves the slightest autocorrelation, so its size says more than its p-value.
    largest_autocorrelation: float
    arch: float
    arch_p: float


def run_tests(series: Floats, lags: int, fitted_terms: int = 0) -> Tests:
    lags = max(lags, fitted_terms + SPARE_LAGS)
    ljung_box = acorr_ljungbox(series, lags=[lags], model_df=fitted_terms).iloc[0]
    arch = het_arch(series - series.mean(), nlags=ARCH_LAGS, result_object=True)
    largest = np.abs(acf(series, nlags=lags)[1:]).max()
    return Tests(*map(float, (ljung_box.lb_stat, ljung_box.lb_pvalue, largest, arch.lm, arch.lmpval)))


def unit_root_p(series: Floats) -> float:
    """The augmented Dickey-Fuller test's p-value. Near 0, it says that the series is stationary."""
    return float(adfuller(series, autolag=None, result_object=True).pvalue)
