"""Opens a run's results."""

from pathlib import Path

import numpy as np
import xarray as xr

from mcsim.arrays import Floats
from mcsim.errors import Finding, InputError
from mcsim.store.folder import require_no_sweep
from mcsim.store.layout import STORE_NAME, require_known_format, store_path


def open_results(path: Path | str) -> xr.Dataset:
    """The results in a run folder or store. Values are read from disk only when they are used."""
    path = Path(path)
    store = store_path(path)
    require_no_sweep(path)
    if not (store / "zarr.json").is_file():
        message = f"there are no results here; name a run folder or its {STORE_NAME}"
        raise InputError([Finding(message if path.exists() else "no such folder", str(path))])
    try:
        results = xr.open_dataset(store, engine="zarr", consolidated=False, cache=False)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError([Finding(f"cannot read the store: {error}", str(store))]) from error
    require_known_format(results.attrs.get("format_version"), store)
    return results


def read_values(variable: xr.DataArray) -> Floats:
    try:
        return variable.to_numpy().astype(np.float64)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError([Finding(f"the store is damaged: cannot read {variable.name}: {error}")]) from error
