"""Relative errors from a history, without its nights and outliers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mcsim.arrays import Bools, Floats
from mcsim.case.history import History, read_history
from mcsim.errors import Finding, InputError
from mcsim.scenarios.model import QUANTITIES, Quantity, levels
from mcsim.tabular.settings import TableFile

# Below this level, as at night, a relative error is a ratio of roundings. Such steps count as gaps.
LOWEST_LEVEL = 1e-4
# No whole zone makes or takes nothing when this much is forecast; a zero is then a meter that did not report.
SILENT_METER_LEVEL = 0.05
STUCK_HOURS = 6
ABSURD = 3  # times the 99th percentile of a series
FAR = 15  # robust standard deviations; beyond nearly all of a heavy tail, which the model is meant to keep
# A glitch of a step or two is small beside the errors but huge beside their shocks, and would pass for a storm. It must
# leave its neighbours by this many robust standard deviations, of the errors and of that distance.
SPIKE, SPIKE_IN_JITTERS = 0.75, 8
LEVEL_BINS = 10
FEWEST_VALUES = 500
SHORT_HISTORY_DAYS = 90
MANY_OUTLIERS = 0.02


@dataclass(frozen=True, eq=False)
class Cleaned:
    """One quantity's history. Arrays are by (hour, step within it)."""

    quantity: Quantity
    raw: History
    level: Floats
    error: Floats  # NaN wherever it is not to be fitted
    sound: Bools  # what a model is judged by: all but gaps and gross outliers
    capacity: float | None  # MW at level 1; None for load
    counts: dict[str, int]  # of the steps that are used, low, and outliers
    doubts: list[str]


def read_cleaned(files: Sequence[TableFile], capacities: Mapping[str, float | None]) -> list[Cleaned]:
    """Each quantity that the files have. One error holds the faults of all."""
    histories, cleaned = read_history(files, QUANTITIES), []
    faults = [
        Finding(f"the history has no {quantity}", f"--{quantity}-capacity")
        for quantity, capacity in capacities.items()
        if capacity is not None and quantity not in histories
    ]
    for quantity in (quantity for quantity in QUANTITIES if quantity in histories):
        try:
            cleaned.append(clean(quantity, histories[quantity], capacities.get(quantity)))
        except InputError as error:
            faults += (
                replace(finding, file=finding.file or ", ".join(file.label for file in files))
                for finding in error.findings
            )
    if faults:
        raise InputError(faults)
    return cleaned


def clean(quantity: Quantity, history: History, capacity: float | None = None) -> Cleaned:
    """Without a `capacity`, the highest value that both series reach stands for it."""
    forecast, actual, doubts = history.forecast, history.actual, []
    require_enough(quantity, int(np.isfinite(forecast).sum()))
    usual = float(np.nanquantile(forecast, 0.99))
    _check_sizes(quantity, usual, float(np.nanquantile(actual, 0.99)), capacity)
    larger = np.maximum(np.abs(forecast), np.abs(actual))
    absurd = larger > ABSURD * usual
    if capacity is None and quantity != "load":
        capacity = float(np.minimum(forecast, actual)[larger <= ABSURD * usual].max())
        doubts.append(f"without --{quantity}-capacity, the highest value of {capacity:,.0f} MW stands for it")
    level = levels(quantity, np.where(absurd, np.nan, forecast).ravel(), capacity or 1).reshape(forecast.shape)
    low = (level < LOWEST_LEVEL) | (~absurd & (forecast <= 0))
    silent = ~low & (actual <= 0) & (level > SILENT_METER_LEVEL)
    _require_errors(quantity, (actual - forecast)[level > SILENT_METER_LEVEL])
    by_day = np.where(low, np.nan, actual)
    silent |= _stuck(by_day) | _stuck(by_day - forecast)
    error = actual / np.where(absurd | low | silent, np.nan, forecast) - 1
    require_enough(quantity, int(np.isfinite(error).sum()))
    far, spike = _outliers(level, error)
    error[far | spike] = np.nan
    faulty = absurd | silent | far
    used, outliers = int(np.isfinite(error).sum()), int((faulty | spike).sum())
    if outliers > MANY_OUTLIERS * used:
        doubts.append(f"{outliers:,} steps were left out as outliers; look at the data")
    if (days := len(np.unique(history.hours[np.isfinite(error).any(axis=1)] // 24))) < SHORT_HISTORY_DAYS:
        doubts.append(f"only {days} days have values, so the model may not hold in other seasons")
    counts = {"used": used, "low": int(low.sum()), "outliers": outliers}
    return Cleaned(quantity, history, level, error, np.isfinite(forecast) & ~faulty, capacity, counts, doubts)


def require_enough(quantity: Quantity, values: int) -> None:
    if values < FEWEST_VALUES:
        message = f"{quantity} has {values} usable steps, but a fit needs {FEWEST_VALUES}; gaps and nights do not count"
        raise InputError([Finding(message)])


def _check_sizes(quantity: Quantity, forecast: float, actual: float, capacity: float | None) -> None:
    """The two values are the series' 99th percentiles."""
    if not 0 < forecast / 2 < actual < 2 * forecast:
        sizes = f"{quantity}_forecast reaches about {forecast:g} and {quantity}_actual {actual:g}"
        raise InputError([Finding(f"{sizes}; both must be positive and in the same unit")])
    if capacity is not None and not forecast <= capacity < 20 * forecast:
        message = f"it is {capacity:g}, but the forecast reaches about {forecast:g}; give both in the same unit"
        raise InputError([Finding(message, f"--{quantity}-capacity")])


def _require_errors(quantity: Quantity, difference: Floats) -> None:
    _, counts = np.unique(difference.round(6), return_counts=True)
    if 2 * counts.max(initial=0) > len(difference):
        raise InputError([Finding(f"{quantity}_actual mostly just repeats its forecast, so it has no errors to fit")])


def _stuck(values: Floats) -> Bools:
    """Where a series stands still, as when a meter has frozen or a gap was filled with the forecast."""
    spell = np.cumsum(np.diff(values.ravel(), prepend=np.nan) != 0)
    return (np.bincount(spell)[spell] >= STUCK_HOURS * values.shape[1]).reshape(values.shape)


def _outliers(level: Floats, error: Floats) -> tuple[Bools, Bools]:
    """The errors that are far from those at like levels, and the spikes among their neighbours in time."""
    errors = pd.Series(error.ravel())
    bins = np.ceil(LEVEL_BINS * pd.Series(level.ravel()).where(errors.notna()).rank(pct=True))

    def robust_deviation(distance: pd.Series) -> pd.Series:
        """From the normal distribution's quantiles. In a small zone, rounding can make the median 0."""
        median, high = (distance.groupby(bins).transform("quantile", share) for share in (0.5, 0.95))
        return (median / 0.6745).where(median > 0, high / 1.96)

    distance = (errors - errors.groupby(bins).transform("median")).abs()
    scale = robust_deviation(distance)
    neighbours = errors.rolling(2 * max(error.shape[1], 2) + 1, center=True, min_periods=3).median()
    jitter = (errors - neighbours).abs()
    usual_jitter = robust_deviation(jitter.where(jitter > 0))  # a step is often its neighbours' median itself
    far, spike = distance > FAR * scale, jitter > np.maximum(SPIKE * scale, SPIKE_IN_JITTERS * usual_jitter)
    return far.to_numpy().reshape(error.shape), spike.to_numpy().reshape(error.shape)
