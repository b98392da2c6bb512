"""Writes a run's results to a zarr store, one slice at a time."""

import shutil
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import ArrayLike
from zarr.abc.buffer import Buffer
from zarr.codecs import ZstdCodec
from zarr.storage import MemoryStore

from mcsim.case.model import Case, Scenarios
from mcsim.errors import McsimError
from mcsim.store.files import flush, writing
from mcsim.store.layout import MOST_STEPS, STEP_VARIABLES, STORE_VERSION, VARIABLES, store_path, variables_of
from mcsim.store.reader import run_totals

# Reading one plant unpacks only this many, and a chunk is still large enough to compress well.
UNITS_PER_CHUNK = 32
# Schedules repeat a few values, which the fastest level already packs well. The checksum exposes damaged files.
COMPRESSOR = ZstdCodec(level=1, checksum=True)


def create_store(
    path: Path, case: Case, scenarios: Scenarios, slices: Sequence[slice], attributes: Mapping[str, Any]
) -> None:
    """Create an empty store at `path`, which may also be its run folder. It appears whole or not at all.

    `slices` are the consecutive ranges of settled hours, all equally long but for a shorter last one. Each variable
    has one file per slice. What is not yet written reads as NaN, or as -1 in `on`.
    """
    path, slices = store_path(path), _checked(slices, len(case.time))
    if path.exists():
        raise McsimError(f"cannot write to {path}: it exists already")
    labels, draft = _labels(case, scenarios, slices), path.with_name(f".{path.name}.partial")
    labels.attrs = {**attributes, "format_version": STORE_VERSION, "complete": False}
    with writing(path):
        shutil.rmtree(draft, ignore_errors=True)
        for name, content in _empty_store(labels, slices[0].stop).items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content.to_bytes())
            flush(draft / name)
        draft.rename(path)


def add_attributes(path: Path, attributes: Mapping[str, Any]) -> None:
    with writing(path := store_path(path)):
        zarr.open_group(path, mode="r+").update_attributes(dict(attributes))
        flush(path / "zarr.json")


class StoreWriter:
    """The one writer of the store at `path`. A slice may be written again."""

    def __init__(self, path: Path) -> None:
        self._path = store_path(path)
        with writing(self._path):
            for torn in list(self._path.rglob("*.partial")):  # zarr leaves them when it is killed
                torn.unlink()
            group = zarr.open_group(self._path, mode="r+")
        arrays = dict(group.arrays())
        self._arrays = {name: arrays[name] for name in VARIABLES if name in arrays}
        self._costs, self._gaps = arrays["slice_cost"], arrays["slice_gap"]
        self._regrets = arrays.get("lost_opportunity")
        self._steps = [arrays.get(name) for name in STEP_VARIABLES]

    def write_slice(
        self,
        index: int,
        values: Mapping[str, ArrayLike],
        *,
        gap: float,
        cost: float,
        regrets: ArrayLike = 0.0,
        steps: ArrayLike = (),
    ) -> None:
        """Store the settled hours of one slice, each laid out as its variable. Its gap marks it done."""
        length, total = self._arrays["price_da"].chunks[-1], self._arrays["price_da"].shape[-1]
        hours = slice(index * length, min((index + 1) * length, total))
        for name, array in self._arrays.items():
            shape = (*array.shape[:-1], hours.stop - hours.start)
            if np.shape(values[name]) != shape:
                raise ValueError(f"{name} has shape {np.shape(values[name])} instead of {shape}")
        course = zip(self._steps, _padded(steps).T, strict=True)
        with writing(self._path):
            for name, array in self._arrays.items():
                array[..., hours] = np.asarray(values[name], dtype=array.dtype)
                self._flush(array, index)
            for stated, value in (*course, (self._regrets, regrets), (self._costs, cost), (self._gaps, gap)):
                if stated is not None and not np.isnan(value).all():  # zarr keeps no file for that
                    stated[..., index] = np.asarray(value)
                    self._flush(stated, index)

    def finish(self, attributes: Mapping[str, Any] | None = None) -> None:
        """Add the run's totals and mark the store complete."""
        costs, gaps = np.asarray(self._costs[:]), np.asarray(self._gaps[:])
        if (missing := np.flatnonzero(np.isnan(costs + gaps))).size:
            raise McsimError(f"{self._path} cannot be completed: slice {missing[0]} is not written")
        add_attributes(self._path, {**(attributes or {}), **run_totals(costs, gaps), "complete": True})

    def _flush(self, array: zarr.Array[Any], index: int) -> None:
        flush(self._path / array.path / array.metadata.encode_chunk_key((0,) * (array.ndim - 1) + (index,)))


def _padded(steps: ArrayLike) -> np.ndarray:
    kept = np.asarray(steps, float).reshape(-1, len(STEP_VARIABLES))[-MOST_STEPS:]
    return np.pad(kept, ((0, MOST_STEPS - len(kept)), (0, 0)), constant_values=np.nan)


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
        "element": case.elements.names,
        "product": case.products.names,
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


def _empty_store(labels: xr.Dataset, slice_hours: int) -> dict[str, Buffer]:
    """Its files by name. On a disk, zarr would look up and rewrite each of them several times."""
    files: dict[str, Buffer] = {}
    labels.to_zarr(store := MemoryStore(files), mode="w-", zarr_format=3, consolidated=False)
    group = zarr.open_group(store, mode="r+", zarr_format=3)
    for name in variables_of(labels.dims):
        _create_hourly(group, name, labels, slice_hours)
    _create_by_slice(group, "slice_cost", labels, "EUR", "expected cost of the settled hours")
    _create_by_slice(group, "slice_gap", labels, "1", "gap over the hours that were optimised")
    if plants := labels.sizes.get("plant"):
        _create_by_slice(group, "lost_opportunity", labels, "EUR", "the plant's part of the gap", plant=plants)
    for name, long_name in STEP_VARIABLES.items():
        _create_by_slice(group, name, labels, "1", long_name, step=MOST_STEPS)
    _consolidate(store)
    return files


def _create_hourly(group: zarr.Group, name: str, labels: xr.Dataset, slice_hours: int) -> None:
    variable = VARIABLES[name]
    units, *scenarios, hours = (labels.sizes[dim] for dim in variable.dims)
    chunk_units = min(UNITS_PER_CHUNK, units)
    shard_units = -(-units // chunk_units) * chunk_units
    # A shard joins a slice's chunks in one file. Around a single chunk it would only cost time.
    shards = (shard_units, *scenarios, slice_hours) if units > chunk_units else None
    group.create_array(
        name,
        shape=(units, *scenarios, hours),
        chunks=(chunk_units, *scenarios, slice_hours),
        shards=shards,
        dtype="int8" if name == "on" else "float32",
        fill_value=-1 if name == "on" else np.nan,
        compressors=COMPRESSOR,
        dimension_names=variable.dims,
        attributes=_described(variable.long_name, variable.units),
    )


def _create_by_slice(group: zarr.Group, name: str, labels: xr.Dataset, units: str, long_name: str, **dims: int) -> None:
    sizes = dims.values()
    group.create_array(
        name,
        shape=(*sizes, labels.sizes["slice"]),
        chunks=(*sizes, 1),
        dtype="float64",
        fill_value=np.nan,
        dimension_names=(*dims, "slice"),
        attributes=_described(long_name, units),
    )


def _consolidate(store: MemoryStore) -> None:
    """Without an index of the variables at the store's root, xarray warns whoever opens it."""
    with warnings.catch_warnings():
        # The index is an extension of zarr 3. Readers that do not know it find each variable's own metadata.
        warnings.filterwarnings("ignore", message="Consolidated metadata is currently not part")
        zarr.consolidate_metadata(store, zarr_format=3)
