"""Writes a copy of a case, over a run's hours, that has given scenarios as its own."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mcsim.arrays import Floats
from mcsim.case.frames import clean_cells, every_series, series_frame
from mcsim.case.model import Case, Scenarios
from mcsim.case.reader import Files, read_files
from mcsim.case.series import Series
from mcsim.case.stamps import to_hour
from mcsim.case.writing import Contents, copy_domain_and_readme, fill_folder, unused_name
from mcsim.findings import Findings

Source = tuple[str, int]  # a table and a row of its outturns; cells of the same source turn out alike


class _Cell(NamedTuple):
    """A zone's load or a renewable's profile."""

    table: str
    column: str
    row: int
    unit: str
    series: str  # empty if it holds a number
    forecast: Floats
    outturn: Floats  # (scenario, hour)
    source: Source


def copy_with_scenarios(source: Path, case: Case, scenarios: Scenarios, target: Path) -> int:
    """Fill the empty folder `target`, and return the number of series that had to be added."""
    files = read_files(source, with_scenarios=False)
    kept, renamed = _uncertain([*_cells(files, case, scenarios)], {name.casefold() for name in files.pool.by_name})
    series = _series(files, case)
    if added := {cell.series: cell.forecast for cell in renamed}:
        series[unused_name("added", {stem.casefold() for stem in series})] = pd.DataFrame(added, case.time)
    listed = pd.DataFrame({"scenario": scenarios.names, "probability": scenarios.probability})
    outturns = {
        scenario: pd.DataFrame({cell.series: cell.outturn[at] for cell in kept + renamed}, case.time, dtype=float)
        for at, scenario in enumerate(scenarios.names)
    }
    fill_folder(target, Contents(_tables(files, renamed) | {"scenarios": listed}, series, outturns=outturns))
    copy_domain_and_readme(files.folder, target)
    return len(added)


def _uncertain(cells: list[_Cell], taken: set[str]) -> tuple[list[_Cell], list[_Cell]]:
    """The cells that do not turn out as forecast: those that keep their series, and those with a new one.

    A scenario file gives outturns by series. So a cell that holds a number, or shares its series with one that turns
    out otherwise, needs a series of its own.
    """
    sources: dict[str, set[Source]] = {}
    for cell in cells:
        sources.setdefault(cell.series, set()).add(cell.source)
    names: dict[Source, str] = {}
    kept, renamed = [], []
    for cell in (cell for cell in cells if (cell.outturn != cell.forecast).any()):
        if cell.series and len(sources[cell.series]) == 1:
            kept.append(cell)
        else:
            names[cell.source] = names.get(cell.source) or unused_name(f"{cell.column}_{cell.unit}", taken)
            renamed.append(cell._replace(series=names[cell.source]))
    return kept, renamed


def _tables(files: Files, renamed: list[_Cell]) -> dict[str, pd.DataFrame]:
    cells = {name: clean_cells(table) for name, table in files.tables.items()}
    for cell in renamed:
        cells[cell.table][cell.column][cell.row] = cell.series
    return {name: pd.DataFrame(columns) for name, columns in cells.items()}


def _series(files: Files, case: Case) -> dict[str, pd.DataFrame]:
    """By file, for the hours that the scenarios cover. Storage levels go on for one more, to the run's end."""
    by_file: dict[str, list[Series]] = {}
    for series in every_series(files):
        by_file.setdefault(series.source.sheet.source.stem, []).append(series)
    frames, first = {}, to_hour(case.time[0])
    for stem, own in by_file.items():
        # The run has read the series that it uses, so a fault can only be in one that is not needed.
        frame = series_frame(own, Findings(), range(first, first + len(case.time) + 1))
        flows = frame.columns.difference([series.name for series in own if series.is_level])
        frame.loc[frame.index > case.time[-1], flows] = np.nan
        frames[stem] = frame.dropna(how="all")
    return frames


def _cells(files: Files, case: Case, scenarios: Scenarios) -> Iterable[_Cell]:
    for table, column, forecast, outturn in (
        ("zones", "load_mw", case.zones.load, scenarios.load),
        ("renewables", "profile", case.renewables.profile, scenarios.profile),
    ):
        series = files.tables[table].series[column]
        for row, unit in enumerate(files.tables[table].names):
            name, at = series[row].name if row in series else "", int(outturn.index[row])
            values = forecast.rows[forecast.index[row]], outturn.rows[at]
            yield _Cell(table, column, row, unit, name, *values, (table, at))
