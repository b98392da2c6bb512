"""A run's day-ahead prices against observed ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mcsim.analysis.observed_prices import prices_by_zone
from mcsim.arrays import Floats
from mcsim.case.pool import ZoneFile
from mcsim.case.prices import PRICE
from mcsim.case.series import Series
from mcsim.case.stamps import stamp, to_hour
from mcsim.errors import Finding, InputError
from mcsim.findings import Findings, and_more
from mcsim.store.folder import require_complete
from mcsim.store.reader import open_results, read_values


@dataclass(frozen=True, eq=False)
class Backtest:
    """Each zone counts the hours in which it has both prices."""

    prices: dict[str, Floats]  # by zone: (simulated or observed, hour)
    warnings: tuple[Finding, ...]

    def scores(self) -> pd.DataFrame:
        """By zone. All but the hours and the correlation are EUR/MWh."""
        return pd.DataFrame.from_dict({zone: _scores(*both) for zone, both in self.prices.items()}, "index")

    def duration_curves(self, shares: Floats) -> pd.DataFrame:
        """The prices that these shares of the hours exceed, by zone and share."""
        curves = {
            zone: pd.DataFrame(np.quantile(both, 1 - shares, axis=1), shares, ["simulated", "observed"])
            for zone, both in self.prices.items()
        }
        return pd.concat(curves, names=["zone", "share_of_hours"])


def backtest(run: Path, files: Sequence[ZoneFile]) -> Backtest:
    """The files of observed prices may have gaps."""
    with open_results(run) as results:
        require_complete(run)
        simulated, zones = read_values(results["price_da"].transpose("zone", "time")), list(results.indexes["zone"])
        hours = range(first := to_hour(results.indexes["time"][0].to_pydatetime()), first + results.sizes["time"])
    findings, prices = Findings(), {}
    for zone, columns in prices_by_zone(files, zones, findings).items():
        observed = _observed(zone, columns, hours, findings)
        if (given := ~np.isnan(observed)).any():
            prices[zone] = np.array([simulated[zones.index(zone), given], observed[given]])
        else:
            message = "this zone has no price in the run's hours, and is left out"
            findings.warn(message, columns[0].source.file, column=columns[0].name)
    findings.raise_faults()
    if not prices:
        message = f"there is no price for a zone of the run from {stamp(first)} to {stamp(hours[-1])}"
        raise InputError([Finding(message, ", ".join(given.file.label for given in files)), *findings.warnings()])
    return Backtest(prices, findings.warnings())


def _observed(zone: str, columns: list[Series], hours: range, findings: Findings) -> Floats:
    """By hour, with NaN in gaps."""
    prices = np.full(len(hours), np.nan)
    for series in columns:
        if (samples := series.samples(hours, PRICE, findings)) is None:
            continue
        hourly = samples.by_hour()
        given = hourly.minutes[~hourly.gap] // 60
        if len(partial := np.setdiff1d(samples.minutes[~samples.gap] // 60, given)):
            message = f"the hour from {stamp(partial[0])} lacks a step, and is left out{and_more(len(partial), 'hour')}"
            findings.warn(message, series.source.file, column=series.name)
        if len(twice := given[~np.isnan(prices[given - hours.start])]):
            series.fault(f"{zone} already has a price for {stamp(twice[0])}{and_more(len(twice), 'hour')}", findings)
        prices[given - hours.start] = hourly.values[~hourly.gap]
    return prices


def _scores(simulated: Floats, observed: Floats) -> dict[str, float]:
    varies = np.ptp(simulated) > 0 and np.ptp(observed) > 0
    return {
        "hours": len(observed),
        "mean_simulated": float(simulated.mean()),
        "mean_observed": float(observed.mean()),
        "bias": float((simulated - observed).mean()),
        "mae": float(np.abs(simulated - observed).mean()),
        "correlation": float(np.corrcoef(simulated, observed)[0, 1]) if varies else np.nan,
        "sd_simulated": float(simulated.std()),
        "sd_observed": float(observed.std()),
    }
