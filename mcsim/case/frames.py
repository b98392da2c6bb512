"""A case's files as data frames that a user can change, and the way back."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mcsim.case.columns import TABLES, Name, Number, Varying, is_required
from mcsim.case.ranges import FLAG, NUMBER_OR_FLAG
from mcsim.case.reader import Files
from mcsim.case.series import Series
from mcsim.case.stamps import ALL_HOURS
from mcsim.case.tables import Table
from mcsim.errors import refuse
from mcsim.findings import Findings
from mcsim.tabular.header import is_note
from mcsim.tabular.layouts import rivals_time


def clean_cells(table: Table) -> dict[str, list[str]]:
    """The file's columns and then its notes. Numbers are plain, and series go by their names in the pool."""
    cells = {column: list(table.text[column]) for column in table.given}
    for column, rows in table.series.items():
        for row, series in rows.items():
            cells[column][row] = series.name
    return cells | table.notes


def table_frame(table: Table) -> pd.DataFrame:
    """With every column that the table may have. What the file leaves to its default is NaN, or empty text."""
    cells = table.text | clean_cells(table)
    frame = pd.DataFrame({column: _column(table, column, cells[column]) for column in cells})
    first, kind = next(iter(table.columns.items()))
    return frame.set_index(first) if isinstance(kind, Name) else frame


def _column(table: Table, column: str, cells: list[str]) -> pd.Series:
    kind = table.columns.get(column)
    if not isinstance(kind, Number):
        return pd.Series(cells, dtype=str)
    numbers = pd.Series(np.where([bool(cell) for cell in cells], table.numbers[column], np.nan))
    if isinstance(kind, Varying) or kind.range is FLAG:
        numbers = numbers.astype(object)  # which also takes True, or the name of a series
    if isinstance(kind, Varying):
        numbers[list(table.series[column])] = [cells[row] for row in table.series[column]]
    return numbers


def every_series(files: Files) -> list[Series]:
    """Each as the tables use it: a storage's level is no energy in a step."""
    levels = {series.name: series for series in files.tables["storages"].series["level_mwh"].values()}
    return list((files.pool.by_name | levels).values())


def series_frame(series: Iterable[Series], findings: Findings, hours: range = ALL_HOURS) -> pd.DataFrame:
    """By hour in UTC and in the model's units, with NaN in gaps and after faults."""
    columns = {}
    for each in series:
        if samples := each.samples(hours, NUMBER_OR_FLAG, findings):
            hourly = samples.by_hour()
            columns[each.name] = pd.Series(hourly.values, pd.to_datetime(hourly.minutes, unit="m"))
    frame = pd.DataFrame(columns) if columns else pd.DataFrame(index=pd.DatetimeIndex([]))
    return frame.sort_index().rename_axis("time")


def table_to_write(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """With its names as a column again, and without the optional columns that are empty."""
    _require_frame(name, frame)
    columns = TABLES[name]
    first = next(iter(columns))
    frame = frame.reset_index([key for key in frame.index.names if key in columns and key not in frame])
    if isinstance(columns[first], Name) and first not in frame and len(frame):
        if frame.index.nlevels > 1 or frame.index.inferred_type in ("integer", "mixed-integer"):
            refuse(f"its rows have lost their names; these belong in the index, or in a column {first!r}", name)
        frame = frame.rename_axis(first).reset_index()
    empty = (frame.isna() | frame.eq("")).all()
    return frame.drop(columns=[key for key in frame if empty[key] and key in columns and not is_required(columns[key])])


def series_to_write(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    _require_frame(name, frame)
    if not frame.empty and not isinstance(frame.index, pd.DatetimeIndex):
        refuse("its index must be a DatetimeIndex, in UTC unless it has a time zone", name)
    for column in frame:
        if rivals_time(str(column)) or is_note(str(column)):
            refuse(f"a file would not take {column!r} for a series, but for its time or a note; rename it", name)
    return frame


def _require_frame(name: str, frame: object) -> None:
    if not isinstance(frame, pd.DataFrame):
        refuse(f"it must be a DataFrame, not {type(frame).__name__}", name)
    if frame.columns.has_duplicates:
        refuse(f"it has the column {frame.columns[frame.columns.duplicated()][0]!r} more than once", name)
