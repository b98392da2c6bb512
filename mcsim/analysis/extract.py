"""A chosen part of a run's store, read in blocks of hours."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

import pandas as pd
import xarray as xr

from mcsim.analysis.blocks import hour_blocks
from mcsim.case.patterns import matching
from mcsim.errors import Finding, InputError, refuse
from mcsim.findings import did_you_mean, quoted
from mcsim.hours import hour_text
from mcsim.store.reader import read_finite, read_values

Name = TypeVar("Name", bound=str)


@dataclass(frozen=True)
class Choice:
    variables: Sequence[str]  # names or patterns
    only: Sequence[str] = ()  # each DIMENSION=PATTERN
    start: datetime | None = None
    hours: int | None = None
    expected: bool = False  # whether the mean by probability replaces the scenarios


class Extract:
    def __init__(self, stored: xr.Dataset, choice: Choice) -> None:
        self.names = chosen_names(sorted(map(str, stored.data_vars)), choice.variables, "variable", "--variable")
        labels = _labels(stored, choice.only)
        if choice.expected and "scenario" in labels:
            refuse("an expected value needs all scenarios, so none can be chosen", "--only")
        self.results = stored.sel(labels).isel(time=_hours(stored.indexes["time"], choice))
        self._probability = read_values(stored["probability"]) if choice.expected else None

    def meaning(self, name: str) -> str:
        averaged = self._probability is not None and {"scenario", "time"} <= set(self.results[name].dims)
        return self.results[name].attrs["long_name"] + ", expected over the scenarios" * averaged

    def blocks(self, name: str) -> Iterator[xr.DataArray]:
        """In the order of time, with the store's data type."""
        variable = self.results[name].reset_coords(drop=True)
        if "time" not in variable.dims:
            yield variable.copy(data=read_values(variable))
            return
        for hours in hour_blocks(self.results, [name]):
            block = variable.isel(time=hours)
            values = read_finite(block)
            if self._probability is not None and "scenario" in block.dims:
                block, values = block.isel(scenario=0, drop=True), self._probability @ values
            yield block.copy(data=values.astype(block.dtype))


def chosen_names(known: Sequence[Name], patterns: Collection[str], kind: str, option: str) -> list[Name]:
    matches = {pattern: matching(known, pattern) for pattern in patterns}
    if unknown := [pattern for pattern, match in matches.items() if not match.any()]:
        messages = (f"this run has no {kind} {quoted(name)}{did_you_mean(name, known)}" for name in unknown)
        raise InputError(Finding(message, option) for message in messages)
    return [name for place, name in enumerate(known) if any(match[place] for match in matches.values())]


def _labels(results: xr.Dataset, only: Sequence[str]) -> dict[str, list[str]]:
    named = sorted(str(dim) for dim, index in results.indexes.items() if index.dtype.kind not in "iM")
    patterns: dict[str, list[str]] = {}
    for text in only:
        dim, mark, pattern = text.partition("=")
        if not mark or dim not in named:
            message = f"{quoted(text)} is not DIMENSION=NAME, as in zone=DE; this run has {', '.join(named)}"
            refuse(message, "--only")
        patterns.setdefault(dim, []).append(pattern)
    return {dim: chosen_names(list(results.indexes[dim]), own, dim, "--only") for dim, own in patterns.items()}


def _hours(time: pd.DatetimeIndex, choice: Choice) -> slice:
    start = pd.Timestamp(choice.start or time[0])
    first = time.get_indexer([start.tz_convert(None) if start.tzinfo else start])[0]
    span = f"the store has the hours from {hour_text(time[0])} to {hour_text(time[-1])}"
    if first < 0:
        refuse(f"there is no such hour; {span}", "--start")
    if choice.hours and choice.hours > len(time) - int(first):
        refuse(f"this goes past the end; {span}", "--hours")
    return slice(first, first + choice.hours if choice.hours else None)
