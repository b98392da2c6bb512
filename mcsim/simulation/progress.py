"""How far a run is, from the reports of its windows."""

from collections.abc import Callable
from dataclasses import replace
from time import monotonic
from typing import Any

from mcsim.simulation.slices import Window
from mcsim.store.status import Progress


class Tracker:
    def __init__(self, progress: Progress, report: Callable[[Progress], None]) -> None:
        self.progress, self.report = progress, report
        self._shares: dict[Window, float] = {}
        self._in_runs = 0.0  # slices' worth of a sweep's runs that is not stored yet
        self._waiting_for = ""
        self._began: tuple[float, float] | None = None  # the time, and what was done by then

    def begin(self, stored: int) -> None:
        """The pace counts from here, so earlier starts' work does not flatter it."""
        self._began = None
        self._update(stored=stored)
        self._began = monotonic(), self.progress.done

    def step(self, step: str) -> None:
        self._update(step=step)

    def window(self, window: Window, step: str, share: float, gap: float | None) -> None:
        self._shares[window] = max(share, self._shares.get(window, 0.0))
        self._update(step=step, gap=self.progress.gap if gap is None else gap)

    def replayed(self, window: Window, share: float) -> None:
        self.window(window, "replaying", share, None)
        self.begin(self.progress.stored)

    def stored(self, slices: int) -> None:
        self._shares = {window: share for window, share in self._shares.items() if window.slices.stop > slices}
        self._update(step="stored", stored=slices)

    def pulse(self, workers: int, waiting_for: str) -> None:
        if waiting_for:
            self._update(workers=workers, step=f"waiting for workers: {waiting_for}")
        else:
            self._update(workers=workers, step="solving" if self._waiting_for else self.progress.step)
        self._waiting_for = waiting_for

    def gather(self, runs: list[Progress], latest: Progress | None = None) -> None:
        """A sweep is as far as its runs together. Its pace counts from the call without a `latest` one."""
        slices, stored = sum(run.slices for run in runs), sum(run.stored for run in runs)
        self._in_runs = sum(run.done for run in runs) - stored
        if latest:
            self._update(stored=stored, step=latest.step, gap=self.progress.gap if latest.gap is None else latest.gap)
        else:
            self.progress = replace(self.progress, slices=slices)
            self.begin(stored)

    def _update(self, **changes: Any) -> None:
        now, left = replace(self.progress, **changes), None
        by_slice = {index: share for window, share in self._shares.items() for index in window.slices}
        done = now.stored + self._in_runs + sum(share for index, share in by_slice.items() if index >= now.stored)
        if self._began and done > self._began[1]:
            left = (monotonic() - self._began[0]) * (now.slices - done) / (done - self._began[1])
        self.progress = replace(now, done=done, seconds_left=left)
        self.report(self.progress)
