"""Writes a run's results to a zarr store, one slice at a time."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import ArrayLike
from zarr.codecs import ZstdCodec

from mcsim.case.model import Case, Scenarios
from mcsim.errors import McsimError
from mcsim.store.layout import FORMAT_VERSION, VARIABLES, store_path, writing

# Reading one plant unpacks only this many, and a chunk is still large enough to compress well.
UNITS_PER_CHUNK = 32
# Schedules repeat a few values, which the fastest level already packs well. The checksum exposes damaged files.
COMPRESSOR = ZstdCodec(level=1, checksum=True)


class StoreWriter:
    """Creates the store at `path`, which may also be its run folder.

    `slices` are the consecutive ranges of settled hours, all equally long but for a shorter last one. Each variable
    has one file per slice. What is not yet written reads as NaN, or as -1 in `on`.
    """

    def __init__(
        self, path: Path, case: Case, scenarios: Scenarios, slices: Sequence[slice], attributes: Mapping[str, Any]
    ) -> None:
        self._path = store_path(path)
        self._slices = _checked(slices, len(case.time))
        if self._path.exists():
            raise McsimError(f"cannot write to {self._path}: it exists already")
        labels = _labels(case, scenarios, self._slices)
        labels.attrs = {**attributes, "format_version": FORMAT_VERSION, "complete": False}
        with writing(self._path):
            labels.to_zarr(self._path, mode="w-", zarr_format=3, consolidated=False)
            group = zarr.open_group(self._path, mode="r+")
            self._arrays = {
                name: _create_hourly(group, name, labels, slice_hours=self._slices[0].stop)
                for name, variable in VARIABLES.items()
                if variable.table in labels.dims
            }
            self._costs = _create_by_slice(group, "slice_cost", labels, "EUR", "expected cost of the settled hours")
            self._gaps = _create_by_slice(group, "slice_gap", labels, "1", "gap over the hours that were optimised")
            self._group = _consolidated(self._path)

    def write_slice(self, index: int, values: Mapping[str, ArrayLike], *, gap: float, cost: float) -> None:
        """Store the settled hours of one slice, by (unit, hour) or (unit, scenario, hour). Its gap marks it done."""
        hours = self._slices[index]
        for name, array in self._arrays.items():
            shape = (*array.shape[:-1], hours.stop - hours.start)
            if np.shape(values[name]) != shape:
                raise ValueError(f"{name} has shape {np.shape(values[name])} instead of {shape}")
        with writing(self._path):
            for name, array in self._arrays.items():
                array[..., hours] = np.asarray(values[name], dtype=array.dtype)
            self._costs[index] = cost
            self._gaps[index] = gap

    def finish(self, attributes: Mapping[str, Any] | None = None) -> None:
        """Add the run's totals and mark the store complete."""
        costs, gaps = np.asarray(self._costs[:]), np.asarray(self._gaps[:])
        if (missing := np.flatnonzero(np.isnan(costs + gaps))).size:
            raise McsimError(f"{self._path} cannot be completed: slice {missing[0]} is not written")
        gap = np.average(gaps, weights=np.maximum(np.abs(costs), 1))
        with writing(self._path):
            self._group.attrs.update({**(attributes or {}), "expected_cost": float(costs.sum()), "gap": float(gap)})
            self._group.attrs["complete"] = True


def _checked(slices: Sequence[slice], hours: int) -> list[slice]:
    length = slices[0].stop
    regular = [slice(start, min(start + length, hours)) for start in range(0, hours, length)]
    if [(part.start, part.stop) for part in slices] != [(part.start, part.stop) for part in regular]:
        raise ValueError(f"the slices must cover {hours} hours in equal steps")
    return regular


def _labels(case: Case, scenarios: Scenarios, slices: Sequence[slice]) -> xr.Dataset:
    """All that is known before the first slice is solved."""
    names = {
        "scenario": scenarios.names,
        "zone": case.zones.names,
        "plant": case.plants.names,
        "renewable": case.renewables.names,
        "storage": case.storages.names,
        "border": case.borders.names,
    }
    coords: dict[str, Any] = {
        dim: (dim, np.array(labels, dtype=object), _described(dim)) for dim, labels in names.items() if labels
    }
    starts = [part.start for part in slices]
    coords["time"] = ("time", case.time, {"long_name": "start of the hour, UTC"})
    coords["slice"] = ("slice", np.arange(len(slices)), _described("slice"))
    coords["slice_start"] = ("slice", case.time[starts], {"long_name": "first hour of the slice, UTC"})
    coords["time_slice"] = ("time", np.arange(len(case.time)) // slices[0].stop, _described("slice of the hour"))
    return xr.Dataset({"probability": ("scenario", scenarios.probability, _described("probability"))}, coords)


def _described(long_name: str, units: str = "1") -> dict[str, Any]:
    return {"long_name": long_name, "units": units}


def _create_hourly(group: zarr.Group, name: str, labels: xr.Dataset, slice_hours: int) -> zarr.Array[Any]:
    variable = VARIABLES[name]
    units, *scenarios, hours = (labels.sizes[dim] for dim in variable.dims)
    chunk_units = min(UNITS_PER_CHUNK, units)
    shard_units = -(-units // chunk_units) * chunk_units
    return group.create_array(
        name,
        shape=(units, *scenarios, hours),
        chunks=(chunk_units, *scenarios, slice_hours),
        shards=(shard_units, *scenarios, slice_hours),
        dtype="int8" if name == "on" else "float32",
        fill_value=-1 if name == "on" else np.nan,
        compressors=COMPRESSOR,
        dimension_names=variable.dims,
        attributes=_described(variable.long_name, variable.units),
    )


def _create_by_slice(group: zarr.Group, name: str, labels: xr.Dataset, units: str, long_name: str) -> zarr.Array[Any]:
    return group.create_array(
        name,
        shape=(labels.sizes["slice"],),
        chunks=(1,),
        dtype="float64",
        fill_value=np.nan,
        dimension_names=("slice",),
        attributes=_described(long_name, units),
    )


def _consolidated(path: Path) -> zarr.Group:
    """Without an index of the variables at the store's root, xarray warns whoever opens it."""
    with warnings.catch_warnings():
        # The index is an extension of zarr 3. Readers that do not know it find each variable's own metadata.
        warnings.filterwarnings("ignore", message="Consolidated metadata is currently not part")
        return zarr.consolidate_metadata(path)
