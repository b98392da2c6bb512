"""Series files: their time column, and the values of a series over given hours."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.case.ranges import LARGEST, Range
from mcsim.case.sheet import Sheet, read_sheet
from mcsim.case.stamps import BY_HOUR, Clock, stamp
from mcsim.findings import Findings, and_more, quoted


@dataclass(frozen=True, eq=False)
class SeriesFile:
    """The rows of a file that have a valid stamp, in order of time."""

    file: str
    header_line: int
    ticks: Ints  # hours, unless the file was read by another clock
    lines: Ints
    cells: dict[str, tuple[str, ...]]  # by series
    complete: bool  # false if faulty rows were left out, whose hours should not also be reported as gaps

    def rows(self, hours: range) -> slice:
        first, stop = np.searchsorted(self.ticks, [hours.start, hours.stop])
        return slice(int(first), int(stop))


@dataclass(frozen=True)
class Series:
    name: str
    source: SeriesFile

    def span(self) -> range:
        """From its first value to its last."""
        cells, hours = self.source.cells[self.name], self.source.ticks
        first = next((row for row, cell in enumerate(cells) if cell.strip()), None)
        if first is None:
            return range(0)
        last = next(row for row in reversed(range(len(cells))) if cells[row].strip())
        return range(hours[first], hours[last] + 1)

    def values(self, hours: range, allowed: Range, findings: Findings) -> Floats | None:
        """A value for each of the hours. None, with a fault, if any is missing or not allowed."""
        rows = self.source.rows(hours)
        values = self.given_values(hours, allowed, findings)
        covered = _check_coverage(self.source, hours, findings)
        cells = self.source.cells[self.name]
        if empty := [row for row in rows.start + np.flatnonzero(np.isnan(values)) if not cells[row].strip()]:
            self._fault(f"no value for {stamp(self.source.ticks[empty[0]])}", empty, findings)
        return values if covered and not np.isnan(values).any() else None

    def given_values(self, hours: range, allowed: Range, findings: Findings) -> Floats:
        """A value for each row within the hours: NaN where the cell is empty or, with a fault, not allowed."""
        rows, cells = self.source.rows(hours), self.source.cells[self.name]
        values = allowed.parse(cells[rows])
        refused, numeric = ~allowed.holds(values), np.abs(values) <= LARGEST
        for kind in (refused & numeric, refused & ~numeric):
            if faulty := [row for row in rows.start + np.flatnonzero(kind) if cells[row].strip()]:
                self._fault(allowed.objection(cells[faulty[0]]), faulty, findings)
        return np.where(refused, np.nan, values)

    def _fault(self, message: str, rows: list[int], findings: Findings) -> None:
        findings.fault(message + and_more(len(rows)), self.source.file, int(self.source.lines[rows[0]]), self.name)


@dataclass
class SeriesPool:
    """The series of several files, by name."""

    by_name: dict[str, Series] = field(default_factory=dict)
    complete: bool = True  # false if a file could not be read, so that an unknown name may well be in it

    def find(self, name: str) -> Series | None:
        """Letter case counts only where two series differ in nothing else."""
        if name in self.by_name:
            return self.by_name[name]
        matches = [series for known, series in self.by_name.items() if known.casefold() == name.casefold()]
        return matches[0] if len(matches) == 1 else None


def read_series(files: Iterable[tuple[Path, str]], findings: Findings) -> SeriesPool:
    """Read files, each given by its path and its name in messages."""
    pool = SeriesPool()
    for path, file in files:
        source = read_series_file(path, file, findings)
        if source is None:
            pool.complete = False
            continue
        for name in source.cells:
            first = pool.by_name.setdefault(name, Series(name, source))
            if first.source is not source:
                findings.fault(f"{first.source.file} has a series of the same name", file, source.header_line, name)
    return pool


def read_series_file(path: Path, file: str, findings: Findings, clock: Clock = BY_HOUR) -> SeriesFile | None:
    sheet = read_sheet(path, file, ["time"], findings)
    if sheet is None:
        return None
    time_columns = [name for name in sheet.positions if name.casefold() == "time"]
    if len(time_columns) != 1:
        findings.fault("a series file needs exactly one column of this name", file, sheet.header_line, "time")
        return None
    row_of_tick = _read_stamps(sheet, time_columns[0], findings, clock)
    ticks = sorted(row_of_tick)
    rows = [row_of_tick[tick] for tick in ticks]
    columns = list(zip(*(sheet.rows[row] for row in rows), strict=True))
    cells = {name: columns[at] if rows else () for name, at in sheet.positions.items() if name not in time_columns}
    lines = np.array([sheet.lines[row] for row in rows], np.int64)
    complete = sheet.complete and len(rows) == len(sheet.rows)
    return SeriesFile(file, sheet.header_line, np.array(ticks, np.int64), lines, cells, complete)


def _read_stamps(sheet: Sheet, column: str, findings: Findings, clock: Clock) -> dict[int, int]:
    row_of_tick: dict[int, int] = {}
    faults: dict[str, list[tuple[int, str]]] = {}  # lines and messages by kind
    for row, (line, text) in enumerate(zip(sheet.lines, sheet.cells(column), strict=True)):
        try:
            tick = clock.parse(text)
        except ValueError as error:
            faults.setdefault(str(error), []).append((line, f"{quoted(text)} {error}"))
            continue
        if (first := row_of_tick.setdefault(tick, row)) != row:
            message = f"{clock.show(tick)} is already in row {sheet.lines[first]}; local time needs its UTC offset"
            faults.setdefault("repeated", []).append((line, message))
    for alike in faults.values():
        line, message = alike[0]
        findings.fault(message + and_more(len(alike)), sheet.file, line, column)
    return row_of_tick


def _check_coverage(source: SeriesFile, hours: range, findings: Findings) -> bool:
    """Whether the file has a row for each of the hours."""
    rows = source.rows(hours)
    if rows.stop - rows.start == len(hours):
        return True
    if not source.complete:
        return False
    held = source.ticks
    if not len(held) or hours[0] < held[0] or hours[-1] > held[-1]:
        has = f"covers {stamp(held[0])} to {stamp(held[-1])}" if len(held) else "has no rows"
        needs = stamp(hours[0]) + (f" to {stamp(hours[-1])}" if len(hours) > 1 else "")
        findings.fault(f"the file {has}, but the run needs {needs}", source.file, column="time")
    gaps = np.flatnonzero((np.diff(held) > 1) & (held[1:] > hours[0]) & (held[:-1] < hours[-1]))
    if len(gaps):
        first, last = held[gaps[0]] + 1, held[gaps[0] + 1] - 1
        missing = f"no row for {stamp(first)}" if first == last else f"no rows for {stamp(first)} to {stamp(last)}"
        findings.fault(missing + and_more(len(gaps), "gap"), source.file, int(source.lines[gaps[0] + 1]), "time")
    return False
