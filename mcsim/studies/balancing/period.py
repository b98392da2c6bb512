"""A finished run in one of its scenarios, read about a week at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from mcsim.analysis.blocks import read_block
from mcsim.analysis.finished import read_finished
from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.errors import Finding, InputError
from mcsim.findings import did_you_mean, quoted
from mcsim.store.layout import VARIABLES, allows_any_spill
from mcsim.store.reader import open_results, read_values

WEEK = 168
NOISE_MW = 1e-3  # less than this is the store's rounding


@dataclass(frozen=True, eq=False)
class Finished:
    """Its *units* are the plants, then the storages, then the renewables. Only the first two kinds hold reserve."""

    settings: Settings
    case: Case
    results: xr.Dataset
    scenario: int

    @property
    def scenario_name(self) -> str:
        return str(self.results.indexes["scenario"][self.scenario])

    @property
    def spills_freely(self) -> Bools:
        """By storage, whether its spill has no limit."""
        storages = self.case.storages
        return (storages.downstream >= 0) & (storages.pump == 0) | allows_any_spill(self.results.attrs)

    @property
    def unit_zone(self) -> Ints:
        return np.concatenate([self.case.plants.zone, self.case.storages.zone, self.case.renewables.zone])

    def read(self, name: str, hours: slice) -> Floats:
        """By unit and hour, or for reserve by unit, product and hour."""
        values = read_block(self.results.isel(scenario=[self.scenario]), name, hours)
        if not np.isfinite(values).all():
            raise InputError([Finding(f"the store is damaged: {name} lacks values; see mcsim verify")])
        return values[:, 0] if VARIABLES[name].physical else values

    def periods(self) -> Iterator["Period"]:
        """None of them cuts a block of reserve."""
        hours, block = len(self.case.time), math.lcm(*self.case.products.block.tolist())
        length = max(WEEK // block, 1) * block
        for first in range(0, hours, length):
            yield Period(self, slice(first, min(first + length, hours)))


class Period:
    def __init__(self, run: Finished, hours: slice) -> None:
        self.run, self.case, self.hours = run, run.case, hours
        self.length = hours.stop - hours.start
        self._read: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._read:
            self._read[name] = self.run.read(name, self.hours)
        return self._read[name]

    def held(self, table: str) -> tuple[Floats, Floats]:
        """The plants' or storages' upward and downward reserve of all products, by unit and hour."""
        awards, up = self[f"{table}_reserve"], self.case.products.up
        return awards[:, up].sum(axis=1), awards[:, ~up].sum(axis=1)


def open_run(folder: Path, scenario: str | None) -> Finished:
    """In the likeliest scenario, unless one is named."""
    results, (settings, case) = open_results(folder), read_finished(folder)
    names = list(results.indexes["scenario"])
    if scenario is not None and scenario not in names:
        hint = did_you_mean(scenario, names) or f"; its first is {names[0]}"
        raise InputError([Finding(f"the run has no scenario {quoted(scenario)}{hint}", "--scenario")])
    chosen = int(read_values(results["probability"]).argmax()) if scenario is None else names.index(scenario)
    return Finished(settings, case, results, chosen)


def by_group(group: Ints, values: Floats, groups: int) -> Floats:
    """The rows of `values`, added up by their group."""
    totals = np.zeros((groups, *values.shape[1:]))
    np.add.at(totals, group, values)
    return totals


def ratio(part: Floats, whole: Floats, otherwise: float = 0.0) -> Floats:
    """`otherwise` where the whole is not above 0."""
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), otherwise)
