"""A variable as a table, and Parquet and netCDF files that are written a block at a time."""

import os
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa
import xarray as xr
from pyarrow import parquet

from mcsim.analysis.extract import Extract
from mcsim.errors import McsimError
from mcsim.store.files import flush, writing
from mcsim.store.writer import UNITS_PER_CHUNK

if TYPE_CHECKING:
    import netCDF4

ROW_DIMENSIONS = ("time", "slice", "step", "scenario", "product")
TRIAL_BYTES = 16_000_000  # more than a chunk


def as_table(block: xr.DataArray) -> pd.DataFrame:
    """With a column for each unit, or a single one if the variable has no units."""
    rows = [dim for dim in ROW_DIMENSIONS if dim in block.dims]
    index = pd.MultiIndex.from_product([block.get_index(dim) for dim in rows], names=rows)
    columns = [str(block.name)]
    for dim in set(block.dims) - set(rows):
        clash = not set(rows).isdisjoint(block.indexes[dim])
        columns = [f"{dim}:" * clash + name for name in block.indexes[dim]]
    values = pd.DataFrame(block.transpose(*rows, ...).to_numpy().reshape(len(index), -1), columns=columns)
    return pd.concat([index.to_frame(index=False), values], axis=1)


def write_parquet(parts: Iterator[pd.DataFrame], described: Mapping[str, str], file: Path) -> None:
    tables = map(_as_arrow, parts)
    first = next(tables)
    # Statistics of thousands of columns in each block would fill memory until the file is closed.
    options = {"compression": "zstd", "write_statistics": list(ROW_DIMENSIONS)}
    with parquet.ParquetWriter(file, first.schema.with_metadata(described), **options) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _as_arrow(table: pd.DataFrame) -> pa.Table:
    columns = (column.dt.tz_localize("UTC") if column.dtype.kind == "M" else column for _, column in table.items())
    return pa.table([pa.array(column, from_pandas=True) for column in columns], list(table))


def write_netcdf(extract: Extract, file: Path) -> None:
    """xarray writes the labels. It cannot add to a variable, so the library beneath it does the rest."""
    try:
        import netCDF4
    except ImportError as error:  # on macOS 13 on ARM, it does not come with mcsim
        advice = "Install it with pip or conda, or use --format parquet"
        raise McsimError(f"netCDF4 cannot be imported ({error}). {advice}") from None
    results = extract.results
    labels = results.drop_vars(list(results.data_vars)).drop_encoding().reset_coords()
    labels.attrs = {name: int(value) if isinstance(value, bool) else value for name, value in results.attrs.items()}
    try:
        labels.to_netcdf(file, engine="netcdf4")
        for name in extract.names:
            with netCDF4.Dataset(file, "a") as dataset:  # each open variable keeps a cache
                _add_variable(dataset, extract, name)
    except (RuntimeError, OSError) as error:
        # The library tells a full disk as "HDF error" or "Permission denied". The system's own answer is the cause.
        with writing(file.parent):
            with file.open("ab") as stream:
                stream.write(os.urandom(TRIAL_BYTES))  # which no file system can compress
            flush(file)
        raise McsimError(f"cannot write to {file.parent}: {error}") from error


def _add_variable(dataset: "netCDF4.Dataset", extract: Extract, name: str) -> None:
    blocks, done = extract.blocks(name), 0
    first = next(blocks)
    dims = tuple(map(str, first.dims))
    for dim in set(dims) - set(dataset.dimensions):
        dataset.createDimension(dim, extract.results.sizes[dim])
    chunks = [min(first.shape[0], UNITS_PER_CHUNK), *first.shape[1:]]
    variable = dataset.createVariable(name, first.dtype.name, dims, "zlib", complevel=1, chunksizes=chunks)
    variable.setncatts({"units": first.attrs["units"], "long_name": extract.meaning(name)})
    for block in chain([first], blocks):
        variable[..., done : done + block.shape[-1]] = block.to_numpy()
        done += block.shape[-1]
