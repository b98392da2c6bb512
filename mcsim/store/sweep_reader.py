"""Opens a sweep's results as one dataset."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mcsim.errors import Finding, InputError
from mcsim.store.folder import store_attributes
from mcsim.store.layout import FORMAT_VERSION
from mcsim.store.reader import open_results
from mcsim.store.sweeps import Label, read_sweep

TOTALS = {"expected_cost": ("EUR", "expected cost of the run"), "gap": ("1", "proven gap of the run")}


def open_sweep(folder: Path) -> xr.Dataset:
    """Each axis is a dimension. What a run lacks, be it hours, a variable or all its results, reads as NaN."""
    sweep = read_sweep(folder)
    begun = {number: _lazy(run) for number, run in enumerate(sweep.runs) if store_attributes(run)}
    if not begun:
        raise InputError([Finding("no run of this sweep has results yet", str(folder))])
    results = xr.concat(
        begun.values(),
        pd.Index(begun, name="run"),
        data_vars="all",
        coords="minimal",
        compat="override",
        join="outer",
        combine_attrs="override",
    )
    grid = xr.DataArray(
        np.arange(len(sweep.runs)).reshape([len(labels) for labels in sweep.axes.values()]), dims=list(sweep.axes)
    )
    results = results.reindex(run=grid.values.ravel(), fill_value={"complete": False}).isel(run=grid)
    results = results.assign_coords(run=grid.copy(data=np.array([run.name for run in sweep.runs], object)[grid]))
    used = dict.fromkeys(line for run in begun.values() for line in run.attrs.get("software", "").splitlines())
    results.attrs = {"format_version": FORMAT_VERSION} | ({"software": "\n".join(used)} if used else {})
    return results.assign_coords({name: _index(name, labels) for name, labels in sweep.axes.items()})


def _lazy(run: Path) -> xr.Dataset:
    results = open_results(run).reset_coords()
    for name, (units, long_name) in TOTALS.items():
        results[name] = (), results.attrs.get(name, np.nan), {"units": units, "long_name": long_name}
    results["complete"] = (), results.attrs["complete"], {"units": "1", "long_name": "whether the run is complete"}
    sizes = {"time": results.price_da.encoding["preferred_chunks"]["time"]}
    return results.assign({name: values.chunk(sizes) for name, values in results.items() if "time" in values.dims})


def _index(name: str, labels: list[Label]) -> pd.Index:
    return pd.to_datetime(labels).tz_localize(None) if name == "start" else pd.Index(np.array(labels))
