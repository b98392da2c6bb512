"""Tables of results as CSV files."""

from pathlib import Path

import pandas as pd

from mcsim.store.files import write_whole

FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def write_table(table: pd.DataFrame, file: Path) -> None:
    def text(cell: object) -> object:
        """A spreadsheet would run a name that begins like a formula."""
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_MARKS) else cell

    write_whole(file, table.map(text).rename(columns=text).to_csv(index=False, lineterminator="\n"))
