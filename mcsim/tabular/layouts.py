"""Which columns hold the time, and the downloads whose layout states their conventions."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from mcsim.tabular.entsoe_py import is_frame
from mcsim.tabular.header import LIKE_A_DATE, folded
from mcsim.tabular.sheet import Sheet
from mcsim.tabular.stamps import INTERVAL

# Folded headers, the likeliest first.
STAMP_HEADERS = (
    *("time", "timestamp", "time_stamp", "datetime", "date_time", "mtu", "zeit", "zeitstempel", "snapshot"),
    *("start_date", "datum_von", "date", "datum"),
)
DATE_HEADERS = ("date", "datum")
CLOCK_HEADERS = ("time", "time_of_day", "start", "zeit", "uhrzeit", "anfang", "heure", "hour", "stunde")
END_HEADERS = ("end", "ende", "end_date", "datum_bis")  # not read: SMARD gets them wrong when the clocks change
ZONE_HEADERS = ("timezone", "time_zone", "tz", "zeitzone", "utc_offset")
WITH_ZONE = re.compile(r"(\w{1,20}?)_?[(\[]_?(.*?)_?[)\]]")
WITH_BARE_ZONE = re.compile(r"(\w{1,20}?)_((?:utc|gmt)(?:[+-][\d:]+)?|(?:[cew]es?t|mes?z)(?:/\w+)?|local)")
TAGGED_STAMP = re.compile(r"(?:timestamp|datetime)_(?!end|bis)[a-z_/]+")  # as timestamp_brussels
ZONE_AT_END = re.compile(r"([A-Za-z/]{3,9})\)?$")
WITH_UNIT = re.compile(r"\[.{1,40}\]|\([^()]*MWh?\)", re.IGNORECASE)


class Language(NamedTuple):
    time_headers: set[tuple[str, ...]]
    date: re.Pattern[str]
    decimal: str


SMARD = (
    Language({("date", "time_of_day"), ("date", "start"), ("start_date",)}, re.compile(r"[A-Za-z]{3} \d"), "."),
    Language({("datum", "uhrzeit"), ("datum", "anfang"), ("datum_von",)}, re.compile(r"\d\d\.\d\d\.\d{4}"), ","),
)
OLD_SMARD_UNIT = re.compile(r"\S\[.{1,40}\]$")
SMARD_CONVENTIONS = {"time_zone": "Europe/Berlin", "date_order": "day-first"}
ENTSOE_CONVENTIONS = {"decimal": ".", "date_order": "day-first"}
ENTSOE_INTERVAL = re.compile(r"\d\d[./]\d\d[./]\d{4} \d\d:\d\d.* [-\u2013] ")
ENTSOE_COLUMN = re.compile(r"(?:BZN|CTA|CTY)\||Day.ahead|Actual|^Generation \(MW", re.IGNORECASE)


class Layout(NamedTuple):
    time: list[str]  # the header of the stamps, or those of the date and the time of day
    values: list[str]
    zone: str | None  # as the file itself names it
    needs_zone: bool  # whether UTC would be a guess
    publisher: Literal["SMARD", "ENTSO-E", "entsoe-py"] | None = None
    conventions: Mapping[str, str | None] = {}


def name_and_zone(header: str) -> tuple[str, str | None]:
    """Of a header such as `Time (UTC)`, `time_utc` or `utc_timestamp`."""
    if (name := folded(header)).startswith("utc_"):
        return name.removeprefix("utc_"), "utc"
    match = WITH_ZONE.fullmatch(name) or WITH_BARE_ZONE.fullmatch(name)
    return (match[1], match[2]) if match else (name, None)


def has_time(names: Sequence[str]) -> int:
    return int(any(map(_names_stamps, names)))


def _names_stamps(header: str) -> bool:
    return name_and_zone(header)[0] in STAMP_HEADERS or bool(TAGGED_STAMP.fullmatch(folded(header)))


def rivals_time(header: str) -> bool:
    """Whether it would hold stamps even beside a column called time."""
    name, zone = name_and_zone(header)
    return name == "time" or (name in STAMP_HEADERS and zone == "utc")


def layout_of(sheet: Sheet) -> Layout | None:
    """None unless just one column, or pair of them, holds the time."""
    names = {header: name_and_zone(header)[0] for header in sheet.columns}
    in_utc = {names[header] for header in _in_utc(sheet)}
    names = {h: name for h, name in names.items() if name not in in_utc or name_and_zone(h)[1] == "utc"}
    time = _time_headers(sheet, names)
    if not time or any(not _same_times(sheet, header, time[-1]) for header in _rivals(names, time[-1])):
        return None
    names = {h: name for h, name in names.items() if h in time or not _holds_stamps(sheet, h)}
    kinds, first = tuple(names[header] for header in time), _first_cell(sheet, time[0])
    has_end = len(time) > 1 or kinds[0] in ("start_date", "datum_von")
    values = [header for header, name in names.items() if header not in time and not (has_end and name in END_HEADERS)]
    measured = [header for header in values if WITH_UNIT.search(header)]
    zone = next(filter(None, (name_and_zone(header)[1] for header in reversed(time))), None) or _zone_of_interval(first)
    for language in (language for language in SMARD if kinds in language.time_headers):
        unit = OLD_SMARD_UNIT if kinds == ("datum", "uhrzeit") else WITH_UNIT  # as many a user's own file begins
        if all(map(unit.search, values)) and (language.date.match(first) or not first):
            return Layout(time, values, zone, True, "SMARD", SMARD_CONVENTIONS | {"decimal": language.decimal})
        return Layout(time, values, zone, needs_zone=True)
    if kinds in (("time",), ("mtu",)) and ENTSOE_INTERVAL.match(first) and any(map(ENTSOE_COLUMN.search, measured)):
        saved_again = {"decimal": None} if sheet.separator == ";" else {}  # by a spreadsheet, in its own language
        return Layout(time, measured, zone, True, "ENTSO-E", ENTSOE_CONVENTIONS | saved_again)
    needs_zone = kinds == ("mtu",) or kinds[0] not in STAMP_HEADERS or _has_zone_column(sheet)
    return Layout(time, values, zone, needs_zone, "entsoe-py" if is_frame(values) else None)


def _rivals(names: Mapping[str, str], chosen: str) -> list[str]:
    """The other headers that have as good a claim to hold the time."""
    others = {header: name for header, name in names.items() if header != chosen}
    if TAGGED_STAMP.fullmatch(names[chosen]):
        return [header for header, name in others.items() if TAGGED_STAMP.fullmatch(name)]
    return [header for header, name in others.items() if name == names[chosen]]


def _same_times(sheet: Sheet, first: str, second: str) -> bool:
    """Whether both columns give the same times with their offsets."""
    try:
        ours, theirs = ([datetime.fromisoformat(cell) for cell in sheet.cells(header)] for header in (first, second))
    except ValueError:
        return False
    return bool(ours) and ours == theirs and all(time.tzinfo for time in ours)


def _holds_stamps(sheet: Sheet, header: str) -> bool:
    return _names_stamps(header) and bool(LIKE_A_DATE.match(_first_cell(sheet, header)))


def _has_zone_column(sheet: Sheet) -> bool:
    headers = (header for header in sheet.columns if folded(header) in ZONE_HEADERS)
    return any(cell.upper() != "UTC" for header in headers for cell in sheet.cells(header))


def _time_headers(sheet: Sheet, names: Mapping[str, str]) -> list[str]:
    def first_of(wanted: Sequence[str]) -> list[str]:
        return [header for name in wanted for header in names if names[header] == name][:1]

    date, clock = first_of(DATE_HEADERS), first_of(CLOCK_HEADERS)
    if date and clock and not re.match(r"\d+[-/.]\d+[-/.]|\d{8}", _first_cell(sheet, clock[0])):
        return date if ":" in _first_cell(sheet, date[0]) else date + clock
    tagged = [header for header, name in names.items() if TAGGED_STAMP.fullmatch(name)]
    return _in_utc(sheet)[:1] or first_of(STAMP_HEADERS) or tagged[:1]


def _in_utc(sheet: Sheet) -> list[str]:
    """Columns of stamps that say so. They go before those with the same times in another zone."""
    parts = {header: name_and_zone(header) for header in sheet.columns}
    return [header for header, (name, zone) in parts.items() if name in STAMP_HEADERS and zone == "utc"]


def _first_cell(sheet: Sheet, header: str) -> str:
    return next(filter(None, map(str.strip, sheet.columns[header])), "")


def _zone_of_interval(stamp: str) -> str | None:
    """Some of ENTSO-E's exports name it after each interval."""
    match = ZONE_AT_END.search(stamp) if INTERVAL.search(stamp) else None
    return match[1] if match else None
