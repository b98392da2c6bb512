"""A series: a column of a file, or the sum of several, in the model's units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.case import units
from mcsim.case.ranges import ANY, LARGEST, Range
from mcsim.case.samples import Samples, is_whole
from mcsim.findings import Findings, and_more
from mcsim.tabular.clocks import minute_text
from mcsim.tabular.settings import subkey
from mcsim.tabular.timeline import Timeline, is_gap
from mcsim.tabular.workbook import Percentage


@dataclass(frozen=True)
class Series:
    name: str
    source: Timeline
    headers: tuple[str, ...]  # of the columns that are summed
    divisor: float | None = None
    is_level: bool = False  # a stock at the start of each hour, and not a flow during it

    @property
    def prefix(self) -> str:
        """What stands before its name where another file has a series of the same."""
        return f"{self.source.sheet.source.stem}:"

    @property
    def parts(self) -> Sequence["Series"]:
        """One for each file that it runs through."""
        return (self,)

    @property
    def own_name(self) -> str:
        return self.name.removeprefix(self.prefix)

    @property
    def unit(self) -> str:
        """Of its values, where the header tells: MWh in a step become MW. Empty after a division."""
        unit = "" if self.divisor else units.heading(self.headers[0]).unit
        return units.POWER if unit == units.ENERGY and not self.is_level else unit

    def require_unit(self, unit: str, findings: Findings, divisor: float | None = None) -> bool:
        """Whether it may be in `unit`. `divisor` is what would likely bring it there."""
        if self.unit in ("", unit):
            return bool(self.unit or self.divisor) or self._check_unstated(unit, findings)
        advice = self.source.sheet.source.advice(subkey("divide_by", self.own_name), divisor) if divisor else ""
        hint = f"to divide it by the capacity, {advice}" if advice else "the setting divide_by can convert it"
        self.fault(f"this series is in {self.unit}, but is used as {unit}; {hint}", findings)
        return False

    def _check_unstated(self, unit: str, findings: Findings) -> bool:
        """Only brackets in the header convert a series, but people also put units into titles and names."""
        if unit not in (units.POWER, units.ENERGY, units.PRICE):
            return True
        if title := self.source.sheet.in_titles(units.SCALE_IN_TITLE):
            line, written = title
            message = f"this title speaks of {written}; end the column's header in its unit, as [{written}] or [{unit}]"
            self.fault(message, findings, [line])
        elif match := units.SCALE_AT_END.search(self.headers[0]):
            written = match[0].replace("gw", "GW").replace("kw", "kW")
            message = f"this is read as {unit}; if it is in {written}, end the header in [{written}]"
            findings.warn(message, self.source.file, self.source.header_line, self._column)
        return not title

    def span(self) -> range:
        """The hours from its first value to its last."""
        rows, columns = range(len(self.source.minutes)), [self.source.cells[header] for header in self.headers]
        ends = [
            next((row for row in way if not any(is_gap(cells[row]) for cells in columns)), None)
            for way in (rows, reversed(rows))
        ]
        hours = [int(self.source.minutes[row]) // 60 for row in ends if row is not None]
        return range(hours[0], hours[1] + 1) if hours else range(0)

    def values(self, hours: range, allowed: Range, findings: Findings) -> Floats | None:
        """A value for each of the hours. None, with a fault, if any step of them is missing or not allowed."""
        samples = self.whole_samples(hours, allowed, findings)
        if samples is None:
            return None
        hourly = samples.by_hour()
        if allowed.whole and len(mixed := np.flatnonzero(~allowed.holds(hourly.values))):
            message = f"the value changes within the hour from {minute_text(hourly.minutes[mixed[0]])}"
            self.fault(message, findings, hourly.lines[mixed].tolist())
            return None
        return hourly.values

    def whole_samples(self, hours: range, allowed: Range, findings: Findings) -> Samples | None:
        """The same at its own step."""
        samples = self.samples(hours, allowed, findings)
        return samples if samples and is_whole(samples, hours, self.source, self._column, findings) else None

    def samples(self, hours: range, allowed: Range, findings: Findings) -> Samples | None:
        """Its rows within the hours, which may have gaps. None, with a fault, if it has no usable step."""
        if (step := 60 if self.is_level else self._step(findings)) is None:
            return None
        rows = self.source.rows(hours)
        is_plain = len(self.headers) == 1 and not self.divisor and (np.array(self._factor(0, rows, step)) == 1).all()
        parts = [self._numbers(header, rows, allowed if is_plain else ANY, findings) for header in self.headers]
        values, gap = parts[0][0], np.any([gap for _, gap in parts], axis=0)
        if not is_plain:
            values = np.sum([part * self._factor(at, rows, step) for at, (part, _) in enumerate(parts)], axis=0)
            values = self._checked(values / (self.divisor or 1), rows, allowed, findings)
        minutes = self.source.minutes[rows]
        return Samples(step, minutes, values, gap, self._lines[rows]).where(minutes % step == 0)

    def fault(self, message: str, findings: Findings, lines: Sequence[int] = ()) -> None:
        """At the first of the lines, or else at its header."""
        line = lines[0] if lines else self.source.header_line
        findings.fault(message + and_more(len(lines)), self.source.file, line, self._column)

    @property
    def _lines(self) -> Ints:
        return self.source.lines_of(self.headers[0])

    @property
    def _column(self) -> str:
        return self.headers[0] if len(self.headers) == 1 else self.name

    def _factor(self, part: int, rows: slice, step: int) -> Floats | float:
        _, unit, factor = units.heading(self.headers[part])
        if unit == units.SHARE:  # a cell that a workbook shows as 85 % holds 0.85
            return np.where([isinstance(c, Percentage) for c in self.source.cells[self.headers[part]][rows]], 1, factor)
        if unit != units.ENERGY or self.is_level:
            return factor
        lengths = self.source.lengths[rows]
        return factor * 60 / np.where(lengths > 0, lengths, step)

    def _numbers(self, header: str, rows: slice, allowed: Range, findings: Findings) -> tuple[Floats, Bools]:
        """NaN in the gaps and, with a fault, where a cell is not allowed."""
        cells, lines = self.source.cells[header][rows], self.source.lines_of(header)[rows]
        values = allowed.parse(cells)
        refused, numeric, gap = ~allowed.holds(values), np.abs(values) <= LARGEST, np.zeros(len(cells), np.bool_)
        gap[refused] = [is_gap(cells[row]) for row in np.flatnonzero(refused).tolist()]
        for kind in (refused & numeric, refused & ~numeric & ~gap):
            if len(faulty := np.flatnonzero(kind)):
                message = allowed.objection(cells[faulty[0]]) + and_more(len(faulty))
                findings.fault(message, self.source.file, int(lines[faulty[0]]), header)
        return np.where(refused, np.nan, values), gap

    def _checked(self, values: Floats, rows: slice, allowed: Range, findings: Findings) -> Floats:
        refused = ~allowed.holds(values) & ~np.isnan(values)
        if refused.any():
            message = f"once converted, {allowed.objection(f'{values[refused][0]:.12g}')}"
            self.fault(message, findings, self._lines[rows][refused].tolist())
        return np.where(refused, np.nan, values)

    def _step(self, findings: Findings) -> int | None:
        """In minutes. A column has its own, as SMARD has hourly totals among quarter-hourly rows."""
        minutes, lengths = self.source.minutes, self.source.lengths
        if len(minutes) > 2 and (closest := np.diff(minutes).min()) > 60 and self.source.complete:
            self.fault(f"the rows are {closest} minutes apart or more, but a step is an hour at most", findings)
            return None
        stated = int(np.gcd.reduce(lengths))
        steps = {self._column_step(header, stated, findings) for header in self.headers}
        if None in steps:
            return None
        if len(steps) > 1:
            self.fault("the columns of this sum have different steps", findings)
        elif steps != {60} and not units.heading(self.headers[0]).unit and units.ENERGY_IN_NAME.search(self.headers[0]):
            self.fault("end the header in [MWh] to have an hour's steps summed, or in [MW] for their mean", findings)
        else:
            return steps.pop()
        return None

    def _column_step(self, header: str, stated: int, findings: Findings) -> int | None:
        minutes, lines = self.source.minutes, self.source.lines_of(header)
        if stated in (0, 60) and not (minutes % 60).any():
            return 60
        given = np.array([not is_gap(cell) for cell in self.source.cells[header]], np.bool_)
        # A lone value is no sign that its column is coarser than the rows.
        step = stated or _usual_distance(minutes[given] if given.sum() > 1 else minutes)
        if 60 % step:
            message = f"its values are mostly {step} minutes apart, but the step must divide an hour"
            findings.fault(message, self.source.file, column=header)
        elif len(stray := np.flatnonzero(given & (minutes % step > 0))):
            message = f"{minute_text(minutes[stray[0]])} is off the usual step of {step} minutes{and_more(len(stray))}"
            findings.fault(message, self.source.file, int(lines[stray[0]]), header)
        else:
            return step
        return None


def _usual_distance(minutes: Ints) -> int:
    distances, counts = np.unique(np.minimum(np.diff(minutes), 60), return_counts=True)
    return int(distances[counts.argmax()]) if len(counts) else 60
