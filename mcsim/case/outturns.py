"""A case's own scenarios: scenarios.csv, and the outturns in scenarios/."""

import math
from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.folder import CaseFolder
from mcsim.case.hourly import HourlyColumn, HourlyColumns
from mcsim.case.model import Hourly, Scenarios
from mcsim.case.pool import SeriesPool, read_series
from mcsim.case.series import Series
from mcsim.case.tables import Table
from mcsim.case.units import POWER, unit_of_column
from mcsim.findings import Findings, quoted
from mcsim.tabular.settings import TableFile

PROBABILITY_TOLERANCE = 1e-5  # lets thirds or sevenths pass when they are rounded to six digits
UNCERTAIN_COLUMNS = ("load_mw", "profile")

Outturn = dict[tuple[str, Series], Floats | None]  # by column and forecast series; None after a fault


@dataclass(frozen=True)
class Forecast:
    """What outturns are matched against."""

    pool: SeriesPool
    columns: HourlyColumns
    hours: range


def read_outturns(folder: CaseFolder, table: Table, forecast: Forecast) -> list[Outturn]:
    """One outturn for each row of scenarios.csv."""
    _check_probabilities(table)
    # Names are only looked up among these files, never joined to a path.
    files = {file.stem: file for file in folder.files("scenarios", table.findings)}
    for stem, file in files.items():
        if table.complete and stem not in table.names:
            table.findings.warn(f"{table.file} does not list this scenario, so it is not read", file.label)
    outturns: list[Outturn] = []
    for row, name in enumerate(table.names):
        if "/" in name or "\\" in name or name.startswith((".", "~$")):
            table.fault(row, "scenario", f"{quoted(name)} must be the plain name of a visible file in scenarios/")
        elif name not in files:
            table.warn(row, "scenario", f"there is no scenarios/{name}.csv, so {name} turns out as forecast")
        outturns.append(_read_outturn(files[name], forecast, table.findings) if name in files else {})
    return outturns


def build_scenarios(table: Table, outturns: list[Outturn], forecast: Forecast) -> Scenarios:
    probability = table.numbers["probability"]
    load, profile = (_stack(name, forecast.columns[name], outturns, len(forecast.hours)) for name in UNCERTAIN_COLUMNS)
    return Scenarios(table.names, probability / probability.sum(), load, profile)


def _check_probabilities(table: Table) -> None:
    total = math.fsum(table.numbers["probability"])
    if table.complete and abs(total - 1) > PROBABILITY_TOLERANCE:
        table.findings.fault(f"the probabilities sum to {total:.9g}, not 1", table.file, column="probability")


def _read_outturn(file: TableFile, forecast: Forecast, findings: Findings) -> Outturn:
    outturn: Outturn = {}
    for name, series in read_series([file], findings).by_name.items():
        place = series.source.file, series.source.header_line, name
        original = forecast.pool.find(name)
        if original is None:
            if forecast.pool.complete:
                findings.fault(f"series/ has no series of this name{forecast.pool.hint(name)}", *place)
            continue
        users = [column for column in UNCERTAIN_COLUMNS if original in forecast.columns[column].values]
        if not users:
            findings.warn("this outturn is ignored, because the series is neither a load nor a profile", *place)
        for column in users:
            if (column, original) in outturn:
                findings.fault(f"the file has a second column for the series {original.name}", *place)
            series.require_unit(unit_of_column(column), findings, original.divisor if series.unit == POWER else None)
            outturn[column, original] = series.values(forecast.hours, forecast.columns[column].allowed, findings)
    return outturn


def _stack(name: str, column: HourlyColumn, outturns: list[Outturn], hours: int) -> Hourly:
    rows = np.repeat(column.rows(hours)[:, None], len(outturns), axis=1)
    for row, source in enumerate(column.sources):
        for scenario, outturn in enumerate(outturns):
            if isinstance(source, Series) and (name, source) in outturn:
                rows[row, scenario] = outturn[name, source]
    return Hourly(rows, np.array(column.index, np.int64))
