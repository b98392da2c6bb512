"""A column of time stamps to minutes from 1970 in UTC."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timezone, tzinfo
from functools import cache, partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from mcsim.arrays import Bools, Ints
from mcsim.findings import Findings, quoted
from mcsim.tabular import spellings
from mcsim.tabular.clocks import MINUTES_PER_DAY, offsets, second_pass
from mcsim.tabular.settings import DateOrder
from mcsim.tabular.sheet import Sheet
from mcsim.tabular.zones import CENTRAL_EUROPE

INTERVAL = re.compile(" [-\u2013] ")
TIGHT_INTERVAL = re.compile(r" (\d\d?)(?::(\d\d))?[-\u2013](?=(\d\d?)(?::(\d\d))?$)")
PLAIN = re.compile(r"(?:(?:19|20|21)\d\d-\d\d-\d\dT\d\d:\d\d:00Z\0)*+", re.ASCII)
LOCAL = np.iinfo(np.int64).min  # in place of the offset of a stamp that has none
EXAMPLE_ZONE = "Europe/Berlin"


class Stamps(NamedTuple):
    """By row."""

    minutes: Ints
    lengths: Ints  # of an interval in minutes, and 0 for a point in time
    valid: Bools
    skipped: Bools  # in the hour that the clocks leave out in spring; neither valid nor reported


class _Written(NamedTuple):
    local: Ints
    offset: Ints
    by_season: Ints
    length: Ints


@dataclass
class StampColumn:
    """The stamps of a sheet, by row. Empty ones are not valid, and are left to the caller."""

    sheet: Sheet
    header: str
    texts: Sequence[str]
    findings: Findings
    subjects: Sequence[str] | None = None  # what each row is about, where several rows have the same time

    def read(self, zone: tzinfo | None, may_be_utc: bool) -> Stamps:
        """Without a zone, stamps that have no offset are UTC, or else refused."""
        written, valid = self._parse()
        offset, skipped = written.offset.copy(), np.zeros_like(valid)
        self._check_seasons(written, valid)
        local = valid & (offset == LOCAL)
        if zone:
            self._localise(written.local, zone, offset, valid, skipped)
        elif may_be_utc:
            offset[local] = 0
            self._doubt_utc(written.local, local)
        else:
            advice = self.sheet.source.advice("time_zone", EXAMPLE_ZONE, "UTC")
            self._refuse(local, f"may be local time, and the header names no known time zone; {advice}", valid)
        minutes = written.local - np.where(valid, offset, 0)
        return Stamps(minutes, self._lengths(written, zone, valid), valid, skipped)

    def days(self) -> tuple[Ints, Bools]:
        """From 1970, and whether they are valid, in a column of dates alone."""
        written, valid = self._parse()
        self._refuse(valid & (written.local % MINUTES_PER_DAY > 0), "is more than a date", valid)
        return written.local // MINUTES_PER_DAY, valid

    def _parse(self) -> tuple[_Written, Bools]:
        if PLAIN.fullmatch("\0".join([*self.texts, ""])):
            with suppress(ValueError):  # an impossible date is named below
                minutes = np.array([text[:16] for text in self.texts], "datetime64[m]").astype(np.int64)
                return _Written(minutes, *np.zeros((3, len(minutes)), np.int64)), np.ones(len(minutes), np.bool_)
        read = self._read_distinct()
        table = np.array([read.get(text, (0, 0, 0, 0)) for text in self.texts], np.int64).reshape(-1, 4)
        return _Written(*table.T), np.array([text in read for text in self.texts], np.bool_)

    def _read_distinct(self) -> dict[str, tuple[int, int, int, int]]:
        distinct = [text for text in dict.fromkeys(self.texts) if text]
        parts = dict(zip(distinct, map(_parts, _spaced(distinct)), strict=True))
        order = self._order({date: text for text, own in reversed(parts.items()) for date, _ in own})
        if order is None:
            return {}
        day, clock = cache(partial(spellings.day_number, order=order)), cache(spellings.clock)
        read, faults = {}, defaultdict[str, set[str]](set)
        for text, own in parts.items():
            try:
                read[text] = _read_one(own, day, clock)
            except ValueError as error:
                faults[str(error)].add(text)
        for message, texts in faults.items():
            self._report(np.array([text in texts for text in self.texts]), message)
        return read

    def _order(self, dates: dict[str, str]) -> DateOrder | None:
        """`dates` gives the first stamp of each. None, with a fault, if the file leaves the order open."""
        if swapped := spellings.half_converted(dates):
            cause = "a spreadsheet seems to have converted only the dates up to the 12th; write all alike"
            self._report(np.array(self.texts) == dates[swapped], f"may have its day and month swapped: {cause}")
            return None
        if stated := self.sheet.source.settings.date_order:
            return stated
        shown = {next(iter(only)): text for date, text in dates.items() if len(only := spellings.orders(date)) == 1}
        if doubtful := self._first(text for date, text in dates.items() if spellings.has_short_year(date)):
            doubt = "has a year of two digits, so the order of its parts is open"
        elif len(shown) > 1:
            doubtful, doubt = shown["month-first"], f"has the month first, but {quoted(shown['day-first'])} the day"
        elif not shown and (doubtful := self._first(dates[date] for date in filter(spellings.depends_on_order, dates))):
            doubt = "may have the day or the month first"
        else:
            return next(iter(shown), "day-first")
        advice = self.sheet.source.advice("date_order", "day-first", "month-first")
        self.sheet.report(
            self.header, {self.texts.index(doubtful): f"{quoted(doubtful)} {doubt}; {advice}"}, self.findings
        )
        return None

    def _first(self, texts: Iterable[str]) -> str:
        among = set(texts)
        return next((text for text in self.texts if text in among), "") if among else ""

    def _check_seasons(self, written: _Written, valid: Bools) -> None:
        """People write CET all year both for the clock's time and for UTC+1."""
        wrong = np.zeros_like(valid)
        for number, zone in enumerate(spellings.SEASON_ZONES, 1):
            rows = valid & (written.by_season == number)
            before, after = offsets(written.local[rows], ZoneInfo(zone))
            wrong[rows] = (written.offset[rows] != before) & (written.offset[rows] != after)
        self._refuse(wrong, "names the time of the other season; write the offset, as in +01:00", valid)

    def _localise(self, local: Ints, zone: tzinfo, offset: Ints, valid: Bools, skipped: Bools) -> None:
        """Fills in the missing offsets."""
        rows = np.flatnonzero(valid)
        before, after = offsets(local[rows], zone)
        subjects = np.unique(self.subjects, return_inverse=True)[1][rows] if self.subjects else np.zeros_like(rows)
        second, unsettled = np.zeros((2, len(rows)), np.bool_)
        for subject in np.unique(subjects[before > after]):
            own = subjects == subject
            second[own], unsettled[own] = second_pass(local[rows[own]], before[own] > after[own])
        is_open, faulty = offset[rows] == LOCAL, np.zeros_like(valid)
        offset[rows[is_open]] = np.where(second, after, before)[is_open]
        skipped[rows], faulty[rows] = is_open & (before < after), is_open & unsettled
        valid &= ~skipped
        message = (
            f"comes twice in {zone}, as the clocks go back, and the rows do not show which is meant; "
            "give both hours in order of time, or write their offsets, as in +02:00"
        )
        self._refuse(faulty, message, valid)

    def _doubt_utc(self, local: Ints, rows: Bools) -> None:
        """A file that lacks just the hour that the clocks skip is local time, and would be read an hour or two off."""
        held = np.unique(local[rows])
        after_gaps = held[1:][(np.diff(held) > 60) & (np.diff(held) <= 120) & (held[1:] % 60 == 0)]
        for name in (CENTRAL_EUROPE, "Europe/London", "Europe/Athens"):
            before, after = offsets(after_gaps - 60, ZoneInfo(name))
            if len(jumps := after_gaps[before < after]):
                advice = self.sheet.source.advice("time_zone", EXAMPLE_ZONE if name == CENTRAL_EUROPE else name, "UTC")
                message = f"follows the hour that the clocks skip in spring, so this may be local time; {advice}"
                self._report(rows & (local == jumps[0]), message)

    def _lengths(self, written: _Written, zone: tzinfo | None, valid: Bools) -> Ints:
        """An interval over a change of the clocks looks an hour longer or shorter than it is."""
        lengths = np.where(valid, written.length, 0)
        odd = np.flatnonzero((lengths < 0) | (lengths > 60))
        zone = ZoneInfo(CENTRAL_EUROPE) if zone is None or isinstance(zone, timezone) else zone
        earlier, later = (offsets(written.local[odd] + shift, zone)[0] for shift in (-120, 120))
        changing = odd[(earlier != later) & (np.abs(lengths[odd]) <= 120)]
        lengths[changing] = (lengths[changing] - 1) % 60 + 1
        faulty = (lengths < 0) | (60 % np.maximum(lengths, 1) > 0)
        self._refuse(faulty, "is no step: that is an hour, or a whole part of one", valid)
        return lengths

    def _refuse(self, rows: Bools, message: str, valid: Bools) -> None:
        self._report(rows, message)
        valid &= ~rows

    def _report(self, rows: Bools, message: str) -> None:
        faults = {row: f"{quoted(self.texts[row])} {message}" for row in np.flatnonzero(rows).tolist()}
        self.sheet.report(self.header, faults, self.findings)


def _read_one(
    parts: list[tuple[str, str]], day: Callable[[str], int], clock: Callable[..., spellings.Clock]
) -> tuple[int, int, int, int]:
    """A row of `_Written`."""
    (date, rest), *ends = parts
    midnight, (minute, offset, by_season), length = MINUTES_PER_DAY * day(date), clock(rest), 0
    for end_date, end_rest in ends:
        end = clock(end_rest, True)
        length = MINUTES_PER_DAY * day(end_date or date) + end.minute - midnight - minute
        if by_season and end.offset is not None and offset is not None:
            length += offset - end.offset
        length = (length if end_date else length % MINUTES_PER_DAY) or -60  # 02:00 - 02:00 in autumn
        offset = end.offset if offset is None and not end.by_season else offset
    return midnight + minute, LOCAL if offset is None else offset, by_season, length


def _spaced(texts: list[str]) -> list[str]:
    """`05:00-06:00` has the shape of a time with an offset. It is an interval if most rows then last a step."""
    steps = 0
    for match in filter(None, map(TIGHT_INTERVAL.search, texts)):
        hour, minute, end_hour, end_minute = (int(part or 0) for part in match.groups())
        steps += 0 < (60 * (end_hour - hour) + end_minute - minute) % MINUTES_PER_DAY <= 60
    if 2 * steps <= len(texts):
        return texts
    return [TIGHT_INTERVAL.sub(lambda match: f"{match[0][:-1]} - ", text) for text in texts]


def _parts(text: str) -> list[tuple[str, str]]:
    """The date and the rest, of a stamp or of both ends of an interval. An end may lack its date."""
    start, *ends = INTERVAL.split(" ".join(text.split()), maxsplit=1)
    return [spellings.split(start), *(parts if (parts := spellings.split(end))[0] else ("", f" {end}") for end in ends)]
