"""A series' values at its own step, and from there by the hour."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.findings import Findings, and_more
from mcsim.tabular.clocks import minute_text
from mcsim.tabular.timeline import Timeline


class Samples(NamedTuple):
    step: int  # minutes
    minutes: Ints  # from 1970; this and the rest by row. A step may have no row
    values: Floats  # NaN in a gap, and after a fault
    gap: Bools
    lines: Ints

    def where(self, rows: Bools) -> "Samples":
        return Samples(self.step, self.minutes[rows], self.values[rows], self.gap[rows], self.lines[rows])

    def by_hour(self) -> "Samples":
        """The mean of each hour. One that lacks any of its steps is a gap."""
        if self.step == 60 or not len(self.minutes):
            return self._replace(step=60)
        hours, first, count = np.unique(self.minutes // 60, return_index=True, return_counts=True)
        gap = (count < 60 // self.step) | np.logical_or.reduceat(self.gap, first)
        mean = np.where(gap, np.nan, np.add.reduceat(self.values, first) / count)
        return Samples(60, 60 * hours, mean, gap, self.lines[first])


def is_whole(samples: Samples, hours: range, source: Timeline, column: str, findings: Findings) -> bool:
    """Whether each step of the hours has a value. A fault names the first that lacks one."""
    if len(gaps := np.flatnonzero(samples.gap)):
        message = f"no value for {minute_text(samples.minutes[gaps[0]])}{and_more(len(gaps))}"
        findings.fault(message, source.file, int(samples.lines[gaps[0]]), column)
    covered = len(samples.minutes) * samples.step == 60 * len(hours)
    if not covered and source.complete:
        _name_missing_rows(source, hours, samples.step, findings)
    return covered and not np.isnan(samples.values).any()


def _name_missing_rows(source: Timeline, hours: range, step: int, findings: Findings) -> None:
    on_step, column = source.minutes % step == 0, source.layout.time[0]
    held, lines, start, end = source.minutes[on_step], source.lines[on_step], 60 * hours.start, 60 * hours.stop - step
    if not len(held) or start < held[0] or end > held[-1]:
        has = f"covers {minute_text(held[0])} to {minute_text(held[-1])}" if len(held) else "has no rows"
        findings.fault(f"the file {has}, but the run needs {_span(start, end)}", source.file, column=column)
    gaps = np.flatnonzero((np.diff(held) > step) & (held[1:] > start) & (held[:-1] < end))
    if len(gaps):
        first, last = held[gaps[0]] + step, held[gaps[0] + 1] - step
        missing = f"no row{'s' * bool(first < last)} for {_span(first, last)}"
        usual = f", though the step is {step} minutes elsewhere" if step < 60 else ""
        findings.fault(missing + usual + and_more(len(gaps), "gap"), source.file, int(lines[gaps[0] + 1]), column)


def _span(first: int, last: int) -> str:
    return minute_text(first) + (f" to {minute_text(last)}" if last > first else "")
