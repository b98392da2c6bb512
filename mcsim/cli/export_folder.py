"""The folder that `export` writes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from mcsim.analysis.extract import Choice, Extract, chosen_names
from mcsim.cli.export_formats import as_table, write_netcdf, write_parquet
from mcsim.cli.study_folder import StudyFiles, StudyFolder
from mcsim.cli.tables import write_csv
from mcsim.hours import STAMP_FORMAT
from mcsim.store.layout import run_folder_of
from mcsim.studies.report import catalogue
from mcsim.studies.report.catalogue import TABLES, TableName
from mcsim.studies.report.source import Source
from mcsim.studies.report.units import unit_of

FORMAT_VERSION = 1
UNITS_FILE, NETCDF_FILE = "units.csv", "results.nc"
TIME = {"column": "time", "unit": "UTC", "meaning": "start of the hour"}

Described = dict[str, str]  # a row of the file of units


def write_export(
    run: Path, choice: Choice, tables: Sequence[str], form: str, out: Path, overwrite: bool
) -> tuple[list[str], list[str]]:
    """Returns the names of the files, and what their reader must know."""
    folder, source = StudyFolder(out, "export", FORMAT_VERSION), Source(run)
    folder.require_free(overwrite)
    extract = Extract(source.results, choice)
    wanted = _wanted_tables(source, tables)
    notes = catalogue.notes_on(source, with_case=any(TABLES[name].needs_case for name in _matching_tables(tables)))
    time = extract.results.indexes["time"]
    record = {
        "run": str(run_folder_of(run).resolve()),
        "run_attributes": source.results.attrs,
        "start": f"{time[0]:{STAMP_FORMAT}}",
        "hours": len(time),
        "only": list(choice.only),
        "expected": choice.expected,
    }
    with folder.filled(record) as files:
        units = list(_write_variables(extract, form, files))
        for name in wanted:
            units += _write_table(_all_zones(source, name), f"report_{name}.{form}", files)
        write_csv(pd.DataFrame([TIME, *units], columns=["file", *TIME]), files.stream(UNITS_FILE))
    return files.names, notes


def _matching_tables(patterns: Sequence[str]) -> list[TableName]:
    return chosen_names(list(TABLES), patterns, "table", "--table")


def _wanted_tables(source: Source, patterns: Sequence[str]) -> list[TableName]:
    """A table that is named must be there. A pattern takes those that are."""
    names = _matching_tables(patterns)
    for name in names:
        if name in patterns:
            catalogue.require(source, name, TABLES[name].needs)
    return [name for name in names if name in patterns or name in catalogue.tables_of(source)]


def _write_variables(extract: Extract, form: str, files: StudyFiles) -> Iterator[Described]:
    if form == "netcdf":
        write_netcdf(extract, files.draft(NETCDF_FILE))
    for name in extract.names:
        described = {"unit": extract.results[name].attrs["units"], "meaning": extract.meaning(name)}
        if form == "netcdf":
            yield {"file": NETCDF_FILE, "column": name} | described
        else:
            _write_parts(map(as_table, extract.blocks(name)), f"{name}.{form}", described, files)
            yield {"file": f"{name}.{form}"} | described


def _write_table(table: pd.DataFrame, file: str, files: StudyFiles) -> list[Described]:
    _write_parts(iter([table]), file, {}, files)
    return [{"file": file, "column": name, "unit": unit_of(name)} for name in table if unit_of(name)]


def _write_parts(parts: Iterator[pd.DataFrame], file: str, described: Described, files: StudyFiles) -> None:
    if file.endswith(".parquet"):
        write_parquet(parts, described, files.draft(file))
    else:
        for part in parts:
            write_csv(part, files.stream(file))


def _all_zones(source: Source, name: TableName) -> pd.DataFrame:
    table = TABLES[name]
    if table.zone != "values":
        return table.make(source, None).reset_index()
    return pd.concat({zone: table.make(source, zone) for zone in source.zones}, names=["zone"]).reset_index()
