"""Tables of results as CSV files. All that mcsim writes for a spreadsheet goes through `write_csv`."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from mcsim.store.files import replacing
from mcsim.studies.report.units import SHARES
from mcsim.tabular.formulas import is_like_a_formula

DECIMALS, SHARE_DECIMALS = 6, 12


def write_table(table: pd.DataFrame, file: Path) -> None:
    with replacing(file) as stream:
        write_csv(table, stream)


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Without the last digits, which only show a solver's tolerance."""
    decimals = {name: SHARE_DECIMALS if name.endswith(SHARES) else DECIMALS for name in table.select_dtypes(float)}
    return table.assign(**{name: table[name].round(places) + 0.0 for name, places in decimals.items()})  # no -0.0


def write_csv(table: pd.DataFrame, stream: BinaryIO) -> None:
    """Add rows to a file, after a header if they are its first. pandas would take ten times as long."""
    columns = pa.table([_cells(column) for _, column in table.items()], [_as_text(name) for name in table])
    csv.write_csv(columns, stream, csv.WriteOptions(include_header=not stream.tell()))


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "M":
        return pa.array(np.datetime_as_string(column.to_numpy(), "s", "UTC"))
    if column.dtype.kind in "biuf":
        return pa.array(column, from_pandas=True)
    return pa.array(column.map(_as_text, na_action="ignore").astype(object), pa.string(), from_pandas=True)


def _as_text(cell: object) -> str:
    return f"'{cell}" if isinstance(cell, str) and is_like_a_formula(cell) else str(cell)
