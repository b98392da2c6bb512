"""A run's day-ahead prices against observed ones."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mcsim.arrays import Floats
from mcsim.case.prices import PRICE
from mcsim.case.series import read_series
from mcsim.case.stamps import stamp, to_hour
from mcsim.errors import Finding, InputError
from mcsim.findings import Findings, did_you_mean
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


def backtest(run: Path, price_file: Path) -> Backtest:
    """`price_file` is laid out like a series file, with a column for each zone. It may have gaps."""
    with open_results(run) as results:
        require_complete(run)
        simulated, zones = read_values(results["price_da"].transpose("zone", "time")), list(results.indexes["zone"])
        hours = range(first := to_hour(results.indexes["time"][0].to_pydatetime()), first + results.sizes["time"])
    findings, file, prices = Findings(), str(price_file), {}
    pool = read_series([(price_file, file)], findings)
    columns = {zone: series for zone in zones if (series := pool.find(zone))}
    for zone, series in columns.items():
        observed = series.given_values(hours, PRICE, findings)
        given = ~np.isnan(observed)
        if given.any():
            hour = series.source.ticks[series.source.rows(hours)][given] - first
            prices[zone] = np.array([simulated[zones.index(zone), hour], observed[given]])
        else:
            findings.warn("this zone has no price in the run's hours, and is left out", file, column=series.name)
    for name in pool.by_name.keys() - {series.name for series in columns.values()}:
        findings.warn(f"the run has no such zone{did_you_mean(name, zones, cutoff=0.5)}", file, column=name)
    findings.raise_faults()
    if not prices:
        message = f"there is no price for a zone of the run from {stamp(first)} to {stamp(hours[-1])}"
        raise InputError([Finding(message, file), *findings.warnings()])
    return Backtest(prices, findings.warnings())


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
