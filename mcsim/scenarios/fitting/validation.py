"""Sets a model's simulated hourly errors beside observed ones."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.errors import Finding, InputError
from mcsim.scenarios.fitting.chain import fit_errors
from mcsim.scenarios.fitting.cleaning import Cleaned
from mcsim.scenarios.hellinger import distance
from mcsim.scenarios.model import ErrorModel
from mcsim.scenarios.process import Process
from mcsim.scenarios.uncertainty import uncertainty

PATHS, SEED = 1000, 1
BAND = 0.05, 0.95
SD_TOLERANCE, TOLERANCE = 0.15, 0.05
FEWEST_PAIRS = 24  # of consecutive hours


class Comparison(NamedTuple):
    """Of hourly errors, in the history's unit."""

    observed_sd: float
    simulated_sd: float
    observed_lag_one: float
    simulated_lag_one: float
    covered: float  # the share of observations within the simulated band
    hellinger: float

    @property
    def misses(self) -> list[str]:
        """Where the model is further from the observations than a sound one would be."""
        checks = {
            "standard deviation": abs(self.simulated_sd - self.observed_sd) <= SD_TOLERANCE * self.observed_sd,
            "lag-1 autocorrelation": abs(self.simulated_lag_one - self.observed_lag_one) <= TOLERANCE,
            "5-95 % band": abs(self.covered - (BAND[1] - BAND[0])) <= TOLERANCE,
        }
        return [name for name, holds in checks.items() if not holds]


def compare(history: Cleaned, model: ErrorModel, hours: Bools | None = None) -> Comparison:
    """Simulate on the history's forecasts, with the mean error. Nights are left out, since any band covers them."""
    quantity, raw, usable = history.quantity, history.raw, history.sound
    judged = (2 * usable.sum(axis=1) > usable.shape[1]) & np.isfinite(history.error).any(axis=1)
    if hours is not None:
        judged &= hours
    pairs = np.flatnonzero(np.diff(np.flatnonzero(judged)) == 1)
    if len(pairs) < FEWEST_PAIRS:
        raise InputError([Finding(f"{quantity} has too few consecutive hours with values to judge a model by")])
    forecast, actual = (x[judged].mean(axis=1, where=usable[judged]) for x in (raw.forecast, raw.actual))
    unit = history.capacity or 1
    all_hours = np.full(len(judged), np.nan)
    all_hours[judged] = forecast / unit
    laid = uncertainty(quantity, model, all_hours, bias=True)
    standard = Process(model).hourly([np.random.default_rng(SEED)], PATHS, len(judged))[0]
    observed, simulated = actual - forecast, unit * (laid.expected + laid.errors(standard))[:, judged] - forecast
    low, high = np.quantile(simulated, BAND, axis=0, method="weibull")  # covers 90 % of further paths, however few

    def lag_one(errors: Floats) -> float:
        return float(np.corrcoef(errors[..., pairs].ravel(), errors[..., pairs + 1].ravel())[0, 1])

    covered = float(np.mean((low <= observed) & (observed <= high)))
    sizes = float(observed.std()), float(simulated.std())
    return Comparison(*sizes, lag_one(observed), lag_one(simulated), covered, distance(simulated.ravel(), observed))


def hold_out(history: Cleaned) -> dict[str, Comparison]:
    """Fit on every other month and judge on the rest, both ways. The keys say which months are judged."""
    odd = history.raw.hours.astype("datetime64[h]").astype("datetime64[M]").astype(int) % 2 == 0  # January is 0
    try:
        return {
            name: compare(history, fit_errors(history, ~judged).model, judged)
            for name, judged in (("odd", odd), ("even", ~odd))
        }
    except InputError as error:
        raise InputError([Finding(f"in every other month, {error}", "--holdout")]) from None
