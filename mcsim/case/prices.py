"""A file of prices for one zone: a series file with `price_da` and an intraday column for each scenario."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from mcsim.arrays import Floats
from mcsim.case import units
from mcsim.case.horizon import run_hours
from mcsim.case.outturns import PROBABILITY_TOLERANCE
from mcsim.case.pool import read_series
from mcsim.case.ranges import SHARE, Range
from mcsim.case.series import Series
from mcsim.case.stamps import time_index
from mcsim.findings import Findings, did_you_mean
from mcsim.tabular.header import folded
from mcsim.tabular.settings import TableFile

PRICE = Range("between -1e6 and 1e6 EUR/MWh", low=-1e6, high=1e6)
INTRADAY = re.compile(r"price[_ ]id(?:[_ ](.+))?", re.IGNORECASE)
SCHEDULE = re.compile(r"on|output_da|physical_.+", re.IGNORECASE)  # what `mcsim plant --out` writes beside the prices


@dataclass(frozen=True, eq=False)
class ZonePrices:
    time: pd.DatetimeIndex
    scenarios: tuple[str, ...]
    probability: Floats
    day_ahead: Floats
    intraday: Floats  # (scenario, hour)


def read_prices(file: TableFile, start: datetime | None, hours: int | None, probabilities: str | None) -> ZonePrices:
    """The file's hours from `start`. Its scenarios are equally likely unless `probabilities` lists theirs."""
    findings = Findings()
    pool = read_series([file], findings)
    findings.raise_faults()
    day_ahead, intraday = _columns(list(pool.by_name.values()), file.label, findings)
    stamps = day_ahead.source.minutes // 60
    span = run_hours(start, hours, range(stamps[0], stamps[-1] + 1), findings)
    for series in (day_ahead, *intraday.values()):
        series.require_unit(units.PRICE, findings)
    values = [series.values(span, PRICE, findings) for series in (day_ahead, *intraday.values()) if span]
    probability = _probability(probabilities, len(intraday), findings)
    findings.raise_faults()
    prices = np.array(values)
    return ZonePrices(time_index(span), tuple(intraday), probability, prices[0], prices[1:])


def _columns(columns: Sequence[Series], file: str, findings: Findings) -> tuple[Series, dict[str, Series]]:
    """The day-ahead series, and the intraday ones by scenario."""
    day_ahead = [series for series in columns if folded(series.name) == "price_da"]
    intraday: dict[str, Series] = {}
    for series in columns:
        if match := INTRADAY.fullmatch(series.name):
            if intraday.setdefault(match[1] or "forecast", series) is not series:
                findings.fault("an earlier column is for the same scenario", file, column=series.name)
        elif series not in day_ahead and not SCHEDULE.fullmatch(series.name):
            hint = did_you_mean(series.name, ["price_da", "price_id"])
            findings.fault(f"a price column is called price_da or price_id_<scenario>{hint}", file, column=series.name)
    if len(day_ahead) != 1:
        findings.fault("the file needs exactly one column of this name", file, column="price_da")
    if not intraday:
        findings.fault("the file needs a column price_id, or a column price_id_<scenario> for each scenario", file)
    if columns and not len(columns[0].source.minutes):
        findings.fault("the file has no rows", file)
    findings.raise_faults()
    return day_ahead[0], intraday


def _probability(text: str | None, scenarios: int, findings: Findings) -> Floats:
    if text is None:
        return np.full(scenarios, 1 / scenarios)
    cells = text.split(",")
    values = SHARE.parse(cells)
    if len(cells) != scenarios:
        findings.fault(f"{len(cells)} are given, but the file has {scenarios} intraday columns", "--probabilities")
    elif len(faulty := np.flatnonzero(~SHARE.holds(values))):
        findings.fault(SHARE.objection(cells[faulty[0]]), "--probabilities")
    elif abs((total := math.fsum(values)) - 1) > PROBABILITY_TOLERANCE:
        findings.fault(f"they sum to {total:.9g}, not 1", "--probabilities")
    else:
        return values / total
    return values
