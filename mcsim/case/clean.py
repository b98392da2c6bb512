"""What was read from a case's files, in the plain form that needs no settings to be read again."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from mcsim.case.ranges import NUMBER_OR_FLAG
from mcsim.case.reader import Files
from mcsim.case.samples import Samples
from mcsim.case.tables import Table
from mcsim.findings import Findings


def clean_cells(table: Table) -> dict[str, list[str]]:
    """The file's columns and then its notes. Numbers are plain, and series go by their names in the pool."""
    cells = {column: list(table.text[column]) for column in table.given}
    for column, rows in table.series.items():
        for row, series in rows.items():
            cells[column][row] = series.name
    return cells | table.notes


def hourly_series(files: Files, hours: range, findings: Findings) -> dict[str, Samples]:
    """By name, each series' rows within the hours: hourly, in UTC and in the model's units, with NaN in gaps.

    A cell that is no number is NaN too, and a series without a usable step is left out. Both are faults.
    """
    levels = {series.name: series for series in files.tables["storages"].series["level_mwh"].values()}
    every = files.pool.by_name | levels
    found = {name: series.samples(hours, NUMBER_OR_FLAG, findings) for name, series in every.items()}
    return {name: samples.by_hour() for name, samples in found.items() if samples}


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
