"""Turns snapshots into hours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcsim.arrays import Floats, Ints
from mcsim.case.importers.pypsa.notes import Effect, Notes
from mcsim.errors import Finding, InputError

UNDATED = pd.Timestamp("2020-01-01")


@dataclass(frozen=True)
class Clock:
    start: pd.Timestamp
    minutes: Ints  # that each snapshot lasts

    @property
    def hours(self) -> int:
        return int(self.minutes.sum()) // 60

    @property
    def is_hourly(self) -> bool:
        return bool((self.minutes == 60).all())

    @property
    def step(self) -> float:
        """A snapshot's mean length in hours."""
        return float(self.minutes.mean()) / 60

    def time(self, hours: int) -> pd.DatetimeIndex:
        return pd.date_range(self.start, periods=hours, freq="h")

    def hourly(self, by_snapshot: Floats) -> Floats:
        tick = np.gcd.reduce([*np.unique(self.minutes), 60])
        return np.repeat(by_snapshot, self.minutes // tick).reshape(self.hours, -1).mean(axis=1)

    def levels(self, at_edges: Floats) -> Floats:
        """From levels before the first snapshot and after each, those before the first hour and after each."""
        return np.interp(60 * np.arange(self.hours + 1), np.append(0, self.minutes.cumsum()), at_edges)


def clock_of(weightings: pd.DataFrame, notes: Notes) -> Clock:
    """A snapshot lasts as long as its weighting for stores says, unless the dates show that to be a mere weight."""
    stamps, weight = weightings.index, weightings["stores"].to_numpy(float)
    dated = isinstance(stamps, pd.DatetimeIndex)
    gaps = np.diff(stamps.to_numpy()) / np.timedelta64(1, "h") if dated else weight[:-1].round()
    # Most gaps, not all: PyPSA-Eur drops 29 February.
    is_length = 2 * np.isclose(gaps, weight[:-1]).sum() >= len(gaps) and (weight >= 1 / 60).all()
    minutes = (60 * weight if is_length else np.full(len(weight), 60)).round().astype(np.int64)
    if minutes.sum() % 60:
        raise InputError([Finding(f"the snapshots last {minutes.sum()} minutes, but a case has whole hours")])
    clock = Clock(stamps[0].floor("h") if dated else UNDATED, minutes)
    if not (dated and stamps[0] == clock.start and np.allclose(gaps, minutes[:-1] / 60)):
        reason = f"they are not dated hour after hour, and become {clock.hours} hours from {clock.start} UTC"
        notes.add(Effect.RESTATED, "Snapshots", reason)
    _note_lengths(clock, weightings, notes)
    return clock


def _note_lengths(clock: Clock, weightings: pd.DataFrame, notes: Notes) -> None:
    if (clock.minutes % 60).any():
        notes.add(Effect.APPROXIMATED, "Snapshots", "those within an hour are averaged")
    elif not clock.is_hourly:
        notes.add(Effect.RESTATED, "Snapshots", "each is repeated for the hours that it lasts")
    for column, what in (("objective", "running costs"), ("stores", "what storages gain and lose")):
        factor = weightings[column].to_numpy(float) * 60 / clock.minutes
        if not np.allclose(factor, 1):
            size = f"{factor[0]:.12g}" if np.allclose(factor, factor[0]) else f"{factor.min():g} to {factor.max():g}"
            reason = f"mcsim counts each hour once, while PyPSA multiplies {what} by {size}"
            notes.add(Effect.LEFT_OUT, f"Snapshot weightings {column}", reason)
