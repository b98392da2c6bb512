"""A case to change in Python, and to save as a folder that can be run."""

import shutil
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
import tomli_w

from mcsim.case.columns import TABLES
from mcsim.case.drafting import drafting_case
from mcsim.case.folder import SUBFOLDERS, CaseFolder, open_folder, packed_copies
from mcsim.case.frames import every_series, series_frame, series_to_write, table_frame, table_to_write
from mcsim.case.pool import read_series
from mcsim.case.reader import Files, read_files
from mcsim.case.repricing import HeatPrices, heat_prices, missed_by_edit
from mcsim.case.writing import Contents, copy_domain_and_readme, fill_folder
from mcsim.errors import CaseWarning, Finding, refuse
from mcsim.findings import Findings
from mcsim.sections import read_toml
from mcsim.tabular.names import is_packed, is_table, table_stem
from mcsim.tabular.settings import SETTINGS_FILE, TableFile
from mcsim.tabular.timeline import read_timeline

RUN_FILE = "run.toml"


@dataclass(slots=True, eq=False, repr=False, kw_only=True)
class CaseTables:
    """What `load_case` returns: a DataFrame for each table of the case, with all the columns that it may have.

    A table whose rows have names is indexed by them. NaN or empty text stands for a column's default.
    """

    zones: pd.DataFrame
    fuels: pd.DataFrame
    plants: pd.DataFrame
    segments: pd.DataFrame
    starts: pd.DataFrame
    renewables: pd.DataFrame
    storages: pd.DataFrame
    borders: pd.DataFrame
    products: pd.DataFrame
    reserves: pd.DataFrame
    scenarios: pd.DataFrame
    series: pd.DataFrame  # by hour in UTC, with a column for each series
    outturns: dict[str, pd.DataFrame]  # the same for each of the case's own scenarios
    _source: CaseFolder = field(repr=False)
    _prices: HeatPrices = field(repr=False, default_factory=dict)  # as they were loaded

    def __repr__(self) -> str:
        sizes = [f"{len(getattr(self, name))} {name}" for name in TABLES if len(getattr(self, name))]
        return f"<CaseTables: {', '.join(sizes)}, {self.series.shape[1]} series of {len(self.series)} hours>"

    def save(self, folder: Path | str, *, overwrite: bool = False) -> Path:
        """Write the case as plain CSV with a run.toml, and return the folder's absolute path.

        Nothing is written if a table has a fault. `overwrite` replaces another case, but never the one that was loaded.
        """
        target = Path(folder).resolve()
        if not self._source.root.is_dir():
            refuse("the case was loaded from here, and its run file and domain cannot be copied now", self._source.root)
        with drafting_case(target, self._replaced(target, overwrite)) as draft:
            self._write(draft)
            files = read_files(draft, with_scenarios=True)
            files.findings.raise_faults()
            doubts = list(missed_by_edit(files.tables, self._prices, _heat_prices(files)))
        for doubt in doubts:
            warnings.warn(doubt, CaseWarning, stacklevel=2)
        return target

    def _replaced(self, target: Path, overwrite: bool) -> list[Path]:
        if target.exists() and target.samefile(self._source.root):
            refuse("the case was loaded from here, and its files are kept as they are; name another folder", target)
        old = open_folder(target, Findings()) if overwrite and target.is_dir() else None
        if not old or "zones" not in old.tables:
            return []
        paths = [
            *old.tables.values(),
            *(old.entries[key] for key in (*SUBFOLDERS, SETTINGS_FILE) if key in old.entries),
        ]
        needed = [path.resolve() for path in _members(self._source.entries.values())]
        for path in paths:
            if any(each.is_relative_to(path) for each in needed):
                refuse("the case was loaded from here, through a link or a subfolder; name another folder", path)
        for path in _members(path for path in paths if not path.is_symlink()):
            if path not in paths and (path.is_dir() or not _holds_series(path)):
                refuse("this is no part of the case that is to be replaced, and would be lost; move it", path)
        for path in packed_copies(target):
            if (name := table_stem(path.name.lower())) not in TABLES or getattr(self, name).empty:
                refuse("this would become a table of the new case; move it", path)
        return paths

    def _write(self, folder: Path) -> None:
        if unknown := self.outturns.keys() - set(self.scenarios.index):
            refuse(f"{min(map(str, unknown))!r} is not in scenarios", "outturns")
        tables = {name: table_to_write(name, getattr(self, name)) for name in TABLES}
        series = {"series": series_to_write("series", self.series)}
        outturns = {str(name): series_to_write(f"outturns[{name!r}]", frame) for name, frame in self.outturns.items()}
        fill_folder(folder, Contents(tables, series, {RUN_FILE: 'case = "."\n'}, outturns))
        _copy_companions(self._source, folder)


def _holds_series(path: Path) -> bool:
    """The name of a packed file does not tell what is in it."""
    if not is_packed(path.name):
        return is_table(path.name)
    return read_timeline(TableFile(path, path.name, path.name), Findings()) is not None


def _members(paths: Iterable[Path]) -> Iterator[Path]:
    """The paths, and what lies in those that hold series."""
    for path in paths:
        yield path
        if path.name.lower() in SUBFOLDERS and path.is_dir():
            yield from (inner for inner in path.iterdir() if inner.name != ".DS_Store")


def load_tables(folder: Path) -> tuple[CaseTables, tuple[Finding, ...]]:
    """The case, and the doubts about it."""
    files = read_files(folder.resolve(), with_scenarios=True)
    files.findings.raise_faults()
    series, outturns = series_frame(every_series(files), files.findings), _outturns(files)
    files.findings.raise_faults()
    tables = {name: table_frame(table) for name, table in files.tables.items()}
    loaded = CaseTables(**tables, series=series, outturns=outturns, _source=files.folder, _prices=_heat_prices(files))
    return loaded, files.findings.warnings()


def _heat_prices(files: Files) -> HeatPrices:
    fuels = files.tables["fuels"]
    named = {series for column in fuels.series.values() for series in column.values()}
    return heat_prices(fuels, series_frame(named, Findings()))


def _outturns(files: Files) -> dict[str, pd.DataFrame]:
    """Under the names of their forecasts, however the scenario's file spells them."""
    outturns = {}
    for file in files.folder.files("scenarios", files.findings):
        if file.stem in files.tables["scenarios"].names:
            own = read_series([file], files.findings).by_name.values()
            named = [replace(series, name=(files.pool.find(series.name) or series).name) for series in own]
            outturns[file.stem] = series_frame(named, files.findings)
    return outturns


def _copy_companions(source: CaseFolder, folder: Path) -> None:
    """Also the models of forecast errors, and the run file."""
    copy_domain_and_readme(source, folder)
    for name, path in source.entries.items():
        if path.is_file() and (name == RUN_FILE or name.endswith(".json")):
            shutil.copyfile(path, folder / (RUN_FILE if name == RUN_FILE else path.name))
    if (settings := read_toml(folder / RUN_FILE, "run file").table).get("case") != ".":
        (folder / RUN_FILE).write_text(tomli_w.dumps(settings | {"case": "."}), encoding="utf-8")
