"""Tables of results as CSV files."""

from pathlib import Path

import pandas as pd

from mcsim.store.files import write_whole

FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def write_table(table: pd.DataFrame, file: Path) -> None:
    write_whole(file, table_text(table))


def table_text(table: pd.DataFrame, header: bool = True) -> str:
    table = table.apply(lambda column: column if column.dtype.kind in "biuf" else column.map(_as_text))
    return table.rename(columns=_as_text).to_csv(index=False, header=header, lineterminator="\n")


def _as_text(cell: object) -> object:
    """A spreadsheet would run a name that begins like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_MARKS) else cell
