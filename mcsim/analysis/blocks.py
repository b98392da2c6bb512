"""Reads results in blocks of hours, so that a year fits in memory."""

import numpy as np
import xarray as xr

from mcsim.arrays import Floats
from mcsim.store.layout import VARIABLES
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
    """A variable by (unit, hour) or (unit, scenario, hour). That of a table without rows has no units."""
    table, *dims = VARIABLES[name].dims
    if not results.sizes.get(table):
        return np.empty((0, *(results.sizes[dim] for dim in dims)))[..., hours]
    return read_values(results[name].isel(time=hours).transpose(table, *dims))
