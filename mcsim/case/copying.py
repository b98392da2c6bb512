"""Writes a copy of a case, over a run's hours, that has given scenarios as its own."""

import shutil
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.clean import clean_cells, hourly_series, write_csv
from mcsim.case.columns import DOMAIN
from mcsim.case.model import Case, Scenarios
from mcsim.case.reader import Files, read_files
from mcsim.case.stamps import stamp, to_hour
from mcsim.findings import Findings
from mcsim.tabular.settings import write_settings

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
    hours = range(first := to_hour(case.time[0]), first + len(case.time))
    stamps = list(map(stamp, hours))
    _copy_series(files, hours, target / "series")
    kept, renamed = _uncertain([*_cells(files, case, scenarios)], {name.casefold() for name in files.pool.by_name})
    if added := {cell.series: cell.forecast for cell in renamed}:
        stem = _unused("added", {file.stem.casefold() for file in (target / "series").iterdir()})
        _write_series(target / "series" / f"{stem}.csv", stamps, added)
    _copy_tables(files, renamed, target)
    (target / "scenarios").mkdir()
    for at, scenario in enumerate(scenarios.names):
        outturns = {cell.series: cell.outturn[at] for cell in kept + renamed}
        _write_series(target / "scenarios" / f"{scenario}.csv", stamps, outturns)
    listed = zip(scenarios.names, scenarios.probability.tolist(), strict=True)
    write_csv(target / "scenarios.csv", ["scenario", "probability"], listed)  # last, so that none is listed but missing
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
            names[cell.source] = names.get(cell.source) or _unused(f"{cell.column}_{cell.unit}", taken)
            renamed.append(cell._replace(series=names[cell.source]))
    return kept, renamed


def _copy_tables(files: Files, renamed: list[_Cell], target: Path) -> None:
    """With the README, which may hold the data's credit."""
    if readme := files.folder.entries.get("readme.md"):
        shutil.copyfile(readme, target / readme.name)
    for name in files.folder.tables.keys() & files.tables.keys():
        cells = clean_cells(files.tables[name])
        for cell in (cell for cell in renamed if cell.table == name):
            cells[cell.column][cell.row] = cell.series
        write_csv(target / f"{name}.csv", cells, zip(*cells.values(), strict=True))
    if domain := files.folder.table(DOMAIN):
        shutil.copyfile(domain.path, target / domain.path.name)
        write_settings(domain, target)


def _copy_series(files: Files, hours: range, target: Path) -> None:
    """Only for the hours that the scenarios cover. Storage levels go on for one more, to the run's end."""
    target.mkdir()
    levels = {series.name for series in files.tables["storages"].series["level_mwh"].values()}
    by_file: dict[str, dict[str, dict[int, float]]] = {}
    # The run has read the series that it uses, so a fault can only be in one that is not needed.
    for name, samples in hourly_series(files, range(hours.start, hours.stop + 1), Findings()).items():
        given = samples.where(~np.isnan(samples.values) & ((samples.minutes < 60 * hours.stop) | (name in levels)))
        own = by_file.setdefault(files.pool.by_name[name].source.sheet.source.path.stem, {})
        own[name] = dict(zip((given.minutes // 60).tolist(), given.values.tolist(), strict=True))
    for stem, columns in by_file.items():
        held = sorted(set().union(*columns.values()))
        rows = ([stamp(hour), *(values.get(hour, "") for values in columns.values())] for hour in held)
        write_csv(target / f"{stem}.csv", ["time", *columns], rows)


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


def _unused(name: str, taken: set[str]) -> str:
    """A name that is not among `taken` in any letter case, and then is."""
    candidates = (name if number == 1 else f"{name}_{number}" for number in count(1))
    name = next(candidate for candidate in candidates if candidate.casefold() not in taken)
    taken.add(name.casefold())
    return name


def _write_series(path: Path, stamps: list[str], series: Mapping[str, Floats]) -> None:
    write_csv(path, ["time", *series], zip(stamps, *map(np.ndarray.tolist, series.values()), strict=True))
