"""Reads results in blocks of hours, so that a year fits in memory."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mcsim.analysis.rules.block import Block, Run
from mcsim.analysis.rules.operation import initial_state
from mcsim.arrays import Floats
from mcsim.store.layout import VARIABLES, variables_of
from mcsim.store.reader import read_values

# Values of the largest variable in one block: a week of 2000 plants in 20 scenarios, or 64 MB.
BLOCK_VALUES = 8_000_000


def hour_blocks(results: xr.Dataset, names: list[str]) -> list[slice]:
    """Consecutive ranges of hours in which to read the named variables. They are whole chunks where those fit."""
    hours = results.sizes["time"]
    largest = max((results[name] for name in names if name in results), key=lambda variable: variable.size)
    length = max(1, BLOCK_VALUES * hours // largest.size)
    chunk = largest.encoding.get("preferred_chunks", {}).get("time", 1)
    if length > chunk:
        length -= length % chunk
    return [slice(start, min(start + length, hours)) for start in range(0, hours, length)]


def read_block(results: xr.Dataset, name: str, hours: slice) -> Floats:
    """A variable with its dimensions in their usual order. One that the run has no use for is empty or 0."""
    table, *dims = VARIABLES[name].dims
    if name not in variables_of(results.dims, results.attrs["format_version"]):
        sizes = {table: 0, "product": 0, **results.sizes, "time": len(range(results.sizes["time"])[hours])}
        return np.zeros([sizes[dim] for dim in (table, *dims)])
    return read_values(results[name].isel(time=hours).transpose(table, *dims))


def run_blocks(run: Run, results: xr.Dataset) -> Iterator[Block]:
    """The run's blocks in order, each with the hour before it. Values that are not finite are recorded on the way."""
    before = initial_state(run.case, read_block(results, "on", slice(0, 1))[:, 0])
    for hours in hour_blocks(results, list(VARIABLES)):
        values: dict[str, Floats] = {}
        block = Block(run, hours, values, before)
        for name in VARIABLES:
            stored = read_block(results, name, hours)
            run.audit.forbid("finite values", block.axes(name), ~np.isfinite(stored))
            values[name] = finite(stored if stored.ndim == 3 else stored[:, None])
        yield block
        before = {name: values[name][..., -1:].copy() for name in before}


def finite(values: Floats) -> Floats:
    """Replace infinities by NaN, which passes through the other rules without a second report."""
    values[np.isinf(values)] = np.nan
    return values
