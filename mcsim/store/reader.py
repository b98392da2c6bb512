"""Opens a run's results."""

from pathlib import Path

import numpy as np
import xarray as xr

from mcsim.arrays import Floats
from mcsim.errors import Finding, InputError, refuse
from mcsim.store.files import read_fresh
from mcsim.store.folder import require_no_sweep
from mcsim.store.layout import STORE_NAME, STORE_VERSION, require_known_format, store_path


def open_results(path: Path | str) -> xr.Dataset:
    """The results in a run folder or store. Values are read from disk only when they are used."""
    path = Path(path)
    store = store_path(path)
    require_no_sweep(path)
    if not (store / "zarr.json").is_file():
        message = f"there are no results here; name a run folder or its {STORE_NAME}"
        raise InputError([Finding(message if path.exists() else "no such folder", str(path))])
    try:
        results = read_fresh(store, lambda: xr.open_dataset(store, engine="zarr", consolidated=False, cache=False))
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError([Finding(f"cannot read the store: {error}", str(store))]) from error
    require_known_format(results.attrs.get("format_version"), store, STORE_VERSION)
    return results


def stored_part(results: xr.Dataset, path: Path) -> xr.Dataset:
    """The slices that are done, with their totals. That is all of a complete run."""
    if results.attrs.get("complete"):
        return results
    costs, gaps = read_values(results["slice_cost"]), read_values(results["slice_gap"])
    if not (done := int(np.isfinite(gaps).cumprod().sum())):
        refuse("this run has stored no slice yet; see mcsim status", path)
    part = results.isel(slice=slice(done), time=slice(int((results["time_slice"] < done).sum())))
    return part.assign_attrs(run_totals(costs[:done], gaps[:done]))


def run_totals(costs: Floats, gaps: Floats) -> dict[str, float]:
    """From those of the slices."""
    return {"expected_cost": float(costs.sum()), "gap": float(np.average(gaps, weights=np.maximum(np.abs(costs), 1)))}


def read_values(variable: xr.DataArray) -> Floats:
    try:
        return read_fresh(str(variable.name), variable.to_numpy).astype(np.float64)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError([Finding(f"the store is damaged: cannot read {variable.name}: {error}")]) from error


def read_finite(variable: xr.DataArray) -> Floats:
    """Of hours that are stored. A file that is gone would pass for hours that are not yet written."""
    values = read_values(variable)
    if not np.isfinite(values).all() or (variable.name == "on" and (values < 0).any()):
        raise lacking_values(str(variable.name))
    return values


def lacking_values(name: str) -> InputError:
    return InputError([Finding(f"the store is damaged: {name} lacks values; see mcsim verify")])
