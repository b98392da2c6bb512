"""Whether a store holds the whole run that its settings describe. No other rule can be checked unless it does."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mcsim.analysis.violations import Example
from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.store.layout import VARIABLES, variables_of


def completeness_faults(results: xr.Dataset) -> Iterator[Example]:
    if not results.attrs.get("complete"):
        yield Example("the run has not finished: the store is not marked complete")
        return
    for name in ("expected_cost", "gap"):
        if not isinstance(results.attrs.get(name), int | float):
            yield Example(f"the attribute {name} is missing")


def layout_faults(results: xr.Dataset, case: Case, settings: Settings) -> Iterator[Example]:
    labels = {variable.table: getattr(case, f"{variable.table}s").names for variable in VARIABLES.values()}
    labels["product"] = case.products.names
    for dim, names in (labels | {"time": case.time}).items():
        if _labels(results, dim) != list(names):
            yield Example(f"the labels of {dim} are not those of the case")
    if not _scenarios_match(_labels(results, "scenario"), case, settings):
        yield Example("the scenarios are not those that the run file asks for")
    if results.sizes.get("slice") != -(-len(case.time) // settings.slices.hours):
        yield Example("the slices are not those that the run file asks for")
    variables = variables_of([table for table in labels if labels[table]], results.attrs["format_version"])
    dims = {name: variable.dims for name, variable in variables.items()}
    dims |= {"probability": ("scenario",), "slice_gap": ("slice",), "slice_cost": ("slice",)}
    dims |= {"lost_opportunity": ("plant", "slice")} if case.plants.names else {}
    for name, wanted in dims.items():
        if name not in results or set(results[name].dims) != set(wanted):
            yield Example(f"there is no variable {name} by {', '.join(wanted)}")


def _labels(results: xr.Dataset, dim: str) -> list[Any]:
    return list(results.indexes[dim]) if dim in results.indexes else []


def _scenarios_match(names: Sequence[str], case: Case, settings: Settings) -> bool:
    if settings.scenarios.source == "model":
        return len(names) == len(np.unique(names)) == settings.scenarios.count
    return len(names) == 1 if case.scenarios is None else tuple(names) == case.scenarios.names
