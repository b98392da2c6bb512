"""A table with a row for each step of time, in UTC and in order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np

from mcsim import limits
from mcsim.arrays import Bools, Ints
from mcsim.findings import Findings, closest, quoted
from mcsim.tabular.clocks import minute_text
from mcsim.tabular.entsoe_py import PANDAS_STAMP, step_lengths
from mcsim.tabular.layouts import Layout, has_time, layout_of
from mcsim.tabular.long_tables import subjects_of, widened
from mcsim.tabular.numbers import plain_numbers
from mcsim.tabular.settings import TableFile
from mcsim.tabular.sheet import Sheet, read_sheet
from mcsim.tabular.stamps import EXAMPLE_ZONE, StampColumn, Stamps
from mcsim.tabular.zones import time_zone

SKIPPED = "does not exist in this time zone, since the clocks go forward"
STEP_END = re.compile(r"(?<![a-z])(?:end|ende|ending|bis)(?![a-z])")
HOUR_FROM_ONE = re.compile(r"0?[1-9]|[12]\d")
OTHER_THAN_UTC = re.compile(
    r"\b(?:[CEW]ES?T|MES?Z|BST)\b|(?:UTC|GMT) ?[+-] ?0?[1-9]|Europe/[A-Z]|(?i:local time|ortszeit|heure locale)"
)
LIKE_A_ZONE = re.compile(r"^(?:[a-z]{1,2}[sd]t|mesz)$|utc|gmt|europe")
WINTER, WINTER_NAMES = datetime(2016, 1, 1), ("cet", "mez", "eet", "wet")  # also written for winter time all year
GAP_MARKS = frozenset(("", "-", "\u2013", "na", "n/a", "#n/a", "#nv", "n/e", "nan", "null"))


@dataclass(frozen=True, eq=False)
class Timeline:
    """The rows that have a valid stamp. A row for an interval is repeated for each of the file's finest steps in it."""

    sheet: Sheet
    layout: Layout
    minutes: Ints  # from 1970 in UTC; this and the next three by row
    lengths: Ints  # of the interval as written, in minutes; 0 in a file of plain stamps
    lines: Ints
    cells: dict[str, Sequence[str]]  # by header, with plain numbers
    complete: bool  # false if faulty rows were left out, whose times should not also be reported as gaps
    own_lines: dict[str, Ints] = field(default_factory=dict)  # by header, in a long table

    @property
    def file(self) -> str:
        return self.sheet.file

    @property
    def header_line(self) -> int:
        return self.sheet.header_line

    def lines_of(self, header: str) -> Ints:
        return self.own_lines.get(header, self.lines)

    def rows(self, hours: range) -> slice:
        first, stop = np.searchsorted(self.minutes, [60 * hours.start, 60 * hours.stop])
        return slice(int(first), int(stop))


def is_gap(cell: str) -> bool:
    return cell.strip().casefold() in GAP_MARKS


def read_timeline(file: TableFile, findings: Findings) -> Timeline | None:
    """None, with a fault, if nothing can be made of the file."""
    if (sheet := read_sheet(file, has_time, findings)) is None:
        return None
    if (layout := layout_of(sheet)) is None:
        guess = closest("time", (header for header in sheet.columns if header.casefold() != "time"))
        hint = f"; is {quoted(guess)} meant?" if guess else ""
        findings.fault(
            f"a series file needs exactly one column of this name{hint}", file.label, sheet.header_line, "time"
        )
        return None
    sheet = replace(sheet, source=file.laid_out(layout.conventions))
    subjects = subjects_of(sheet, layout, findings)
    labels = ["|".join(subject) for subject in subjects] if subjects else None
    stamps, cells = read_stamps(sheet, layout, findings, labels), plain_numbers(sheet, layout.values, findings)
    if cells is None:
        return None
    _check_unplaced(sheet, layout, stamps, findings)
    stamps = _with_lengths(sheet, layout, stamps)
    rows, minutes = _steps(stamps, sheet)
    once = _refuse_repeats(sheet, layout, rows, minutes, labels, findings)
    rows, minutes, own_lines = rows[once], minutes[once], dict[str, Ints]()
    lengths = stamps.lengths
    if subjects:
        minutes, rows, cells, own_lines = widened(sheet, cells, subjects, rows, minutes)
        lengths = np.full_like(lengths, np.gcd.reduce(lengths))
    elif not np.array_equal(rows, np.arange(len(sheet.lines))):
        order = rows.tolist()
        cells = {header: [column[row] for row in order] for header, column in cells.items()}
    complete = bool(sheet.complete and once.all() and (stamps.valid | stamps.skipped).all())
    lines = np.array(sheet.lines, np.int64)[rows]
    return Timeline(sheet, layout, minutes, lengths[rows], lines, cells, complete, own_lines)


def read_stamps(sheet: Sheet, layout: Layout, findings: Findings, subjects: Sequence[str] | None = None) -> Stamps:
    _refuse_ends(sheet, layout, findings)
    column = StampColumn(sheet, layout.time[0], _texts(sheet, layout), findings, subjects)
    may_be_utc = not (layout.needs_zone or layout.zone or sheet.in_titles(OTHER_THAN_UTC))
    return column.read(_zone(sheet, layout), may_be_utc)


def _refuse_ends(sheet: Sheet, layout: Layout, findings: Findings) -> None:
    """Stamps that may mark the end of their step would be read a step late."""
    clocks = set(sheet.cells(layout.time[1])) if len(layout.time) > 1 else set()
    if STEP_END.search(layout.zone or ""):
        message = "stamps must mark the start of a step; move all of them back by one step, and rename the column"
    elif clocks and all(map(HOUR_FROM_ONE.fullmatch, clocks)):
        message = "these hours may be counted from 1; write the time at which each starts, as in 00:00"
    else:
        return
    findings.fault(message, sheet.file, sheet.header_line, layout.time[-1])


def _zone(sheet: Sheet, layout: Layout) -> tzinfo | None:
    """A zone in the header goes before the settings, as far as it is known and means one thing."""
    written, setting = (layout.zone or "").casefold(), time_zone(sheet.source.settings.time_zone or "")
    if not (named := time_zone(written)):
        return None if LIKE_A_ZONE.search(written) and "time_zone" not in sheet.source.own else setting
    winter = timezone(named.utcoffset(WINTER) or timedelta())
    return setting if written in WINTER_NAMES and setting == winter and not layout.publisher else named


def _texts(sheet: Sheet, layout: Layout) -> list[str]:
    """A date without its time of day is no stamp, and above all not midnight."""
    dates, *clocks = map(sheet.cells, layout.time)
    return [f"{date} {clock or '?'}".strip() for date, clock in zip(dates, *clocks, strict=True)] if clocks else dates


def _check_unplaced(sheet: Sheet, layout: Layout, stamps: Stamps, findings: Findings) -> None:
    """ENTSO-E keeps rows without values for the hour that the clocks skip."""
    texts = _texts(sheet, layout) if not stamps.valid.all() else []
    empty = {row: "this cell must not be empty" for row, text in enumerate(texts) if not text}
    skipped = {
        row: f"{quoted(texts[row])} {SKIPPED}"
        for row in np.flatnonzero(stamps.skipped).tolist()
        if not all(is_gap(sheet.columns[header][row]) for header in layout.values)
    }
    plain = np.flatnonzero(stamps.valid & (stamps.lengths == 0)).tolist() if stamps.lengths.any() else []
    for faults in (empty, skipped, dict.fromkeys(plain, "this stamp has no end, but others are intervals")):
        sheet.report(layout.time[0], faults, findings)


def _with_lengths(sheet: Sheet, layout: Layout, stamps: Stamps) -> Stamps:
    """A frame of entsoe-py may change its step."""
    if layout.publisher != "entsoe-py" or stamps.lengths.any() or not stamps.valid.all():
        return stamps
    if not all(map(PANDAS_STAMP.match, sheet.cells(layout.time[0]))):
        return stamps
    distinct, place = np.unique(stamps.minutes, return_inverse=True)
    return stamps._replace(lengths=step_lengths(distinct)[place])


def _steps(stamps: Stamps, sheet: Sheet) -> tuple[Ints, Ints]:
    """The row and the minute of each step, in order of time."""
    rows = np.flatnonzero(stamps.valid)
    finest = int(np.gcd.reduce(stamps.lengths[rows])) or 1
    counts = np.maximum(stamps.lengths[rows] // finest, 1)
    steps = int(counts.sum())
    for limit, count in ((limits.TABLE_ROWS, steps), (limits.TABLE_CELLS, steps * (len(sheet.columns) - 1))):
        limit.require(count, sheet.file, cause=f"its intervals make {steps:,} rows of {finest} min")
    within = np.arange(steps) - np.repeat(np.cumsum(counts) - counts, counts)
    rows = np.repeat(rows, counts)
    minutes = stamps.minutes[rows] + finest * within
    order = np.argsort(minutes, kind="stable")
    return rows[order], minutes[order]


def _refuse_repeats(
    sheet: Sheet, layout: Layout, rows: Ints, minutes: Ints, subjects: Sequence[str] | None, findings: Findings
) -> Bools:
    """Whether each step is the first for its time and subject."""
    about = np.unique(subjects, return_inverse=True)[1][rows] if subjects else np.zeros_like(rows)
    order = np.argsort(about, kind="stable")
    rows, minutes = rows[order], minutes[order]
    once = (np.diff(minutes, prepend=minutes[:1] - 1) > 0) | (np.diff(about[order], prepend=0) > 0)
    zoned = layout.zone or sheet.source.settings.time_zone
    hint = "" if zoned else f"; if this is local time, {sheet.source.advice('time_zone', EXAMPLE_ZONE)}"
    faults = {
        int(rows[at]): f"{minute_text(minutes[at])} is already in row {sheet.lines[rows[at - 1]]}{hint}"
        for at in np.flatnonzero(~once)
    }
    sheet.report(layout.time[0], faults, findings)
    return once[np.argsort(order)]
