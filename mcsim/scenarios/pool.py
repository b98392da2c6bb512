"""The pool of a case's forecast errors. A path is made from its number when asked for, so none is held in memory."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.case.model import Case, Hourly
from mcsim.config import ScenarioSettings
from mcsim.scenarios.choice import choose_models
from mcsim.scenarios.correlation import borders_between, mixing
from mcsim.scenarios.model import QUANTITIES, ErrorModel, Quantity
from mcsim.scenarios.process import Process
from mcsim.scenarios.uncertainty import Uncertainty, uncertainty

# Paths are made in batches that fill this many lanes of the kernel, if these zone-hours (some 100 MB) allow.
LANES, BATCH_ZONE_HOURS = 128, 2_000_000


class Series(NamedTuple):
    """What has an outturn of its own. Renewables that share zone, technology and profile are one series."""

    quantity: Quantity
    zone: int
    row: int  # of the case's forecasts


class Pool:
    """Numbered paths of all load, wind and solar errors of a case. The first series are the zones' loads."""

    def __init__(self, case: Case, settings: ScenarioSettings) -> None:
        self._case, self._seed = case, settings.seed
        models, borders = choose_models(case, settings).models, borders_between(case)
        self._fields = {q: _Field(models[q], mixing(borders, getattr(settings.correlation, q))) for q in models}
        self.series, self._series_of = _series(case)
        self._source = [list(models).index(one.quantity) * len(borders) + one.zone for one in self.series]
        rows = dict.fromkeys(QUANTITIES, case.renewables.profile.rows) | {"load": case.zones.load.rows}
        forecast = np.array([rows[quantity][row] for quantity, _, row in self.series])
        parts = [
            uncertainty(q, models[q][zone], forecast[at], settings.bias) for at, (q, zone, _) in enumerate(self.series)
        ]
        self.uncertainty = Uncertainty(*map(np.array, zip(*parts, strict=True)))
        self.net_load = np.zeros(len(self.series), np.float32)  # MW for each unit of a series' error
        self.net_load[: len(borders)] = 1
        uncertain = self._series_of >= 0
        np.subtract.at(self.net_load, self._series_of[uncertain], case.renewables.capacity[uncertain])
        self.net_load_bias = self.net_load @ (self.uncertainty.expected - forecast)  # MW by hour

    def errors(self, paths: Sequence[int]) -> Iterator[Floats]:
        """Each path's outturn less its mean, by (series, hour)."""
        zones, hours = len(self._case.zones.names), len(self._case.time)
        batch = max(min(LANES // zones, BATCH_ZONE_HOURS // (zones * hours)), 1)
        for first in range(0, len(paths), batch):
            numbers = paths[first : first + batch]
            fields = [field.draw(self._seed, QUANTITIES.index(q), numbers, hours) for q, field in self._fields.items()]
            for standard in np.concatenate(fields, axis=1):
                yield self.uncertainty.errors(standard[self._source])

    def by_unit(self, outturns: Floats) -> tuple[Hourly, Hourly]:
        """Load by zone and profiles by renewable, from outturns by (series, scenario, hour)."""
        zones, forecast = len(self._case.zones.names), self._case.renewables.profile
        certain = self._series_of < 0
        rows, row_of = np.unique(forecast.index[certain], return_inverse=True)
        as_forecast = np.broadcast_to(forecast.rows[rows, None], (len(rows), *outturns.shape[1:]))
        index = self._series_of - zones
        index[certain] = len(outturns) - zones + row_of
        load = Hourly(outturns[:zones].copy(), np.arange(zones))
        return load, Hourly(np.concatenate([outturns[zones:], as_forecast]), index)


class _Field:
    """One quantity's standardised errors in all zones."""

    def __init__(self, models: list[ErrorModel], weights: Floats) -> None:
        self._weights = weights
        first_alike = np.array([models.index(model) for model in models])
        self._groups = [(Process(models[at]), np.flatnonzero(first_alike == at)) for at in np.unique(first_alike)]

    def draw(self, seed: int, stream: int, paths: Sequence[int], hours: int) -> Floats:
        """By (path, zone, hour)."""
        independent = np.empty((len(paths), len(self._weights), hours))
        for process, zones in self._groups:
            seeds = (np.random.SeedSequence(seed, spawn_key=(stream, int(zones[0]), path)) for path in paths)
            independent[:, zones] = process.hourly(list(map(np.random.default_rng, seeds)), len(zones), hours)
        return (self._weights @ independent).astype(np.float32)


def _series(case: Case) -> tuple[list[Series], Ints]:
    """The series, and that of each renewable; -1 for one that turns out as forecast."""
    loads, table = enumerate(case.zones.load.index.tolist()), case.renewables
    numbers = {Series("load", zone, row): zone for zone, row in loads}
    series_of = np.full(len(table.names), -1)
    for quantity in QUANTITIES:
        for unit in (unit for unit, technology in enumerate(table.technology) if technology == quantity):
            series = Series(quantity, int(table.zone[unit]), int(table.profile.index[unit]))
            series_of[unit] = numbers.setdefault(series, len(numbers))
    return list(numbers), series_of
