"""The pool of a case's forecast errors. A path is made from its number when asked for, so none is held in memory."""

from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.case.model import Case, Hourly
from mcsim.scenarios.parameters import LOAD, SOLAR, WIND, ErrorModel
from mcsim.scenarios.process import standard_errors

PROFILE_MODELS = {"wind": WIND, "solar": SOLAR}


@dataclass(frozen=True)
class Quantity:
    """The series of load, wind or solar. Renewables that share zone and profile are one series."""

    model: ErrorModel
    stream: int  # keeps each quantity's random numbers apart from the others'
    zones: int
    zone: Ints  # by series
    net_load: Floats  # by series: MW of net load per unit of error
    forecast: Floats  # this and the next two are by (series, hour)
    size: Floats  # the error's standard deviation
    room: Floats  # the distance to the nearer physical limit

    def errors(self, seed: int, path: int) -> Floats:
        """Outturn less forecast by (series, hour). It is cut off alike on both sides, so that its mean stays 0."""
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(self.stream, path)))
        errors = standard_errors(self.model, self.zones, self.size.shape[1], random)[self.zone]
        errors *= self.size
        np.minimum(errors, self.room, out=errors)
        return np.maximum(errors, -self.room, out=errors)

    def outturns(self, seed: int, paths: Ints) -> Floats:
        """By (series, path, hour)."""
        return np.stack([self.forecast + self.errors(seed, int(path)) for path in paths], axis=1)


class Pool:
    """Numbered paths of all load, wind and solar errors of a case."""

    def __init__(self, case: Case, seed: int) -> None:
        self._seed = seed
        self._load = _load(case)
        self._forecast_profile = case.renewables.profile
        self._profiles = [
            _profiles(case, technology, stream)
            for stream, technology in enumerate(PROFILE_MODELS, start=1)
            if technology in case.renewables.technology
        ]

    def net_load_error(self, path: int) -> Floats:
        """The error of load less wind and solar over all zones, in MW by hour."""
        quantities = [self._load, *(quantity for quantity, _, _ in self._profiles)]
        # Unlike a matrix product, einsum sums in the same order whatever the number of threads.
        return np.sum([np.einsum("s,st->t", q.net_load, q.errors(self._seed, path)) for q in quantities], axis=0)

    def load(self, paths: Ints) -> Hourly:
        """The outturn of load on the given paths."""
        return Hourly(self._load.outturns(self._seed, paths), self._load.zone)

    def profile(self, paths: Ints) -> Hourly:
        """The outturn of each renewable's profile on the given paths."""
        forecast = self._forecast_profile
        rows = [np.broadcast_to(row, (len(paths), len(row))) for row in forecast.rows]
        index = forecast.index.astype(np.intp)
        for quantity, renewables, series in self._profiles:
            index[renewables] = len(rows) + series
            rows.extend(quantity.outturns(self._seed, paths))
        used, index = np.unique(index, return_inverse=True)
        kept = np.array([rows[row] for row in used], dtype=np.float64)
        return Hourly(kept.reshape(len(used), len(paths), self._load.forecast.shape[1]), index)


def _load(case: Case) -> Quantity:
    forecast = case.zones.load.window()
    zones, room = len(forecast), np.abs(forecast)
    size = _size(LOAD, room) * room.astype(np.float32)
    return Quantity(LOAD, 0, zones, np.arange(zones), np.ones(zones, np.float32), forecast, size, _round_down(room))


def _profiles(case: Case, technology: str, stream: int) -> tuple[Quantity, Ints, Ints]:
    """One technology's quantity, its renewables, and the series of each."""
    table, model = case.renewables, PROFILE_MODELS[technology]
    renewables = np.flatnonzero(np.array(table.technology) == technology)
    keys = np.column_stack([table.zone, table.profile.index])[renewables]
    keys, series = np.unique(keys, axis=0, return_inverse=True)
    series = series.ravel()
    forecast = Hourly(table.profile.rows, keys[:, 1]).window()
    net_load = -np.bincount(series, weights=table.capacity[renewables]).astype(np.float32)
    room = _round_down(np.minimum(forecast, 1 - forecast).clip(min=0))
    zones = len(case.zones.names)
    return (
        Quantity(model, stream, zones, keys[:, 0], net_load, forecast, _size(model, forecast), room),
        renewables,
        series,
    )


def _size(model: ErrorModel, forecast: Floats) -> Floats:
    return np.interp(forecast, model.levels, model.sizes).astype(np.float32)


def _round_down(room: Floats) -> Floats:
    """In single precision, without letting an error pass the limit."""
    return np.nextafter(room.astype(np.float32), np.float32(0))
