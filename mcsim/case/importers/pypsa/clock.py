"""Turns snapshots into hours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcsim import limits
from mcsim.arrays import Floats, Ints
from mcsim.case.importers.pypsa.notes import Effect, Notes

UNDATED = pd.Timestamp("2020-01-01")
MOST_HOURS = 100_000  # that weightings may add up to, unless the dates bear them out
STAMP = "%Y-%m-%d %H:%M"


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


def clock_of(weightings: pd.DataFrame, notes: Notes, has_storages: bool = True) -> Clock:
    """As in PyPSA, a snapshot lasts as long as its weighting for stores. Without any, the objective's counts."""
    stamps = weightings.index
    dates = stamps if isinstance(stamps, pd.DatetimeIndex) and not stamps.hasnans else None
    columns = ["stores"] if has_storages else ["objective", "stores"]
    weights = (weightings[column].to_numpy(float) for column in columns)
    lengths = next((weight for weight in weights if _are_lengths(weight, dates)), np.ones(len(stamps)))
    limits.HOURS.require(int(lengths.sum()), cause=f"the snapshots last {lengths.sum():,.0f} hours")
    if np.allclose(60 * lengths, whole := (60 * lengths).round(), rtol=0, atol=0.05):
        lengths = whole / 60  # such as 0.333, whose error would add up
    minutes = np.diff((60 * lengths).cumsum().round(), prepend=0).astype(np.int64)
    if missing := -minutes.sum() % 60:
        reason = f"they last {minutes.sum()} minutes, but a case has whole hours, so the last gets {missing} more"
        notes.add(Effect.APPROXIMATED, "Snapshots", reason)
        minutes[-1] += missing
    clock = Clock(UNDATED if dates is None else dates[0].floor("h"), minutes)
    _note_dates(clock, dates, notes)
    _note_lengths(clock, notes)
    _note_weights(weightings[["objective", "stores"][: 1 + has_storages]], lengths, notes)
    return clock


def _are_lengths(weight: Floats, dates: pd.DatetimeIndex | None) -> bool:
    """Not so probabilities, or factors that would make a case of many years."""
    if not (np.isfinite(weight).all() and weight.min() >= 0 and weight.mean() >= 1 / 60):
        return False
    if weight[weight > 0].mean().round(6) >= 1 and weight.sum() <= MOST_HOURS:
        return True
    gaps = np.diff(dates.to_numpy()) / np.timedelta64(1, "h") if dates is not None else np.zeros(0)
    # Most gaps, not all: PyPSA-Eur drops 29 February.
    return bool(len(gaps) and 2 * np.isclose(gaps, weight[:-1], rtol=0.01).sum() >= len(gaps))


def _note_dates(clock: Clock, dates: pd.DatetimeIndex | None, notes: Notes) -> None:
    if dates is None:
        reason = f"they have no dates, and become {clock.hours} hours from {clock.start} UTC"
        notes.add(Effect.RESTATED, "Snapshots", reason)
        return
    begins = clock.start + pd.to_timedelta(clock.minutes.cumsum() - clock.minutes, unit="min")
    shifts = np.round((begins - dates) / pd.Timedelta(minutes=1)).to_numpy(np.int64)
    if not (changes := np.flatnonzero(np.diff(shifts, prepend=0))).size:
        return
    first = changes[0]
    reason = (
        f"they become {clock.hours} hours in a row, so those from {dates[first]:{STAMP}} on are dated "
        f"{_shift(shifts[first])}, beginning with {begins[first]:{STAMP}}"
    )
    if len(changes) > 1:
        reason += (
            f"; the shift changes again at {dates[changes[1]]:{STAMP}}, and the last is dated {_shift(shifts[-1])}"
        )
    reason += ". Mind that when you compare with observed prices or add series by date"
    notes.add(Effect.APPROXIMATED, "Snapshot dates", reason)


def _shift(minutes: int) -> str:
    if not minutes:
        return "rightly"
    unit, size = next(each for each in (("day", 1440), ("hour", 60), ("minute", 1)) if minutes % each[1] == 0)
    count = abs(minutes) // size
    return f"{f'one {unit}' if count == 1 else f'{count} {unit}s'} {'late' if minutes > 0 else 'early'}"


def _note_lengths(clock: Clock, notes: Notes) -> None:
    if dropped := np.count_nonzero(clock.minutes == 0):
        notes.add(Effect.LEFT_OUT, "Snapshots", f"those that last no time are dropped, {dropped} in all")
    if (clock.minutes % 60).any():
        notes.add(Effect.APPROXIMATED, "Snapshots", "those that share an hour are averaged")
    elif clock.minutes.max() > 60:
        notes.add(Effect.RESTATED, "Snapshots", "each is repeated for the hours that it lasts")


def _note_weights(weightings: pd.DataFrame, lengths: Floats, notes: Notes) -> None:
    for column, what in (("objective", "running costs"), ("stores", "what storages gain and lose")):
        if column in weightings and not np.allclose(weight := weightings[column].to_numpy(float), lengths):
            factor = weight[lengths > 0] / lengths[lengths > 0]
            size = f"{factor[0]:.12g}" if np.allclose(factor, factor[0]) else f"{factor.min():g} to {factor.max():g}"
            dropped = ", and counts those of the dropped snapshots" * bool(weight[lengths == 0].any())
            reason = f"mcsim counts each hour once, while PyPSA multiplies {what} by {size}{dropped}"
            notes.add(Effect.LEFT_OUT, f"Snapshot weightings {column}", reason)
