"""Dates and times of day as people write them."""

import re
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from mcsim.tabular.settings import DateOrder
from mcsim.tabular.zones import CENTRAL_EUROPE, EPOCH, offset_minutes

YEARS = range(1900, 2201)  # well inside what pandas can hold
PIVOT_YEAR = 69  # POSIX: two digits from this on are of the 1900s
MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
)
MONTHS = {"sept": 9, "mrz": 3} | {
    name[:length]: number for names in MONTH_NAMES for number, name in enumerate(names.split(), 1) for length in (3, 9)
}
SEASON_ZONES = (CENTRAL_EUROPE, "Europe/Athens", "Europe/Lisbon")
SEASONS = {  # the offset, and the zone that keeps it, counted from 1
    **{"CET": (60, 1), "MEZ": (60, 1), "CEST": (120, 1), "MESZ": (120, 1)},
    **{"EET": (120, 2), "EEST": (180, 2), "WET": (0, 3), "WEST": (60, 3), "BST": (60, 3)},
}

_WORD, _YEAR = r"[^\W\d_]{3,9}", r"\d{4}|\d\d"
YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)")
YEAR_LAST = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?({_YEAR})")
DAY_AND_NAME = re.compile(rf"(\d\d?)\.?[- /]?({_WORD})\.?,?[- /]?({_YEAR})")
NAME_AND_DAY = re.compile(rf"({_WORD})\.? (\d\d?),? (\d{{4}})")
DATE = re.compile("|".join(shape.pattern for shape in (YEAR_FIRST, YEAR_LAST, DAY_AND_NAME, NAME_AND_DAY)))
CLOCK = re.compile(
    r"(?:[T_]|,? |(?=\d{4}))(\d\d|\d(?!\d))(?::?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)? ?([AP]M)? ?\(?([^()]*)\)?",
    re.IGNORECASE,
)
NO_TIME = "is not a time such as 2016-01-31T13:00Z, 31.01.2016 13:00 or Jan 31, 2016 1:00 PM"


class Clock(NamedTuple):
    minute: int  # of the day
    offset: int | None  # from UTC, if it is written
    by_season: int = 0  # the zone in SEASONS, if the offset is written as CET, EEST or the like


def split(stamp: str) -> tuple[str, str]:
    """The date and what follows it. Without a date, the first is empty."""
    end = match.end() if (match := DATE.match(stamp)) else 0
    return stamp[:end], stamp[end:]


def orders(text: str) -> set[DateOrder]:
    """The ways in which a date of the shape 01/02/2016 can be read. None fits any other."""
    if not (match := YEAR_LAST.fullmatch(text)):
        return set()
    months: dict[DateOrder, str] = {"day-first": match[2], "month-first": match[1]}
    return {order for order, month in months.items() if int(month) <= 12}


def depends_on_order(text: str) -> bool:
    match = YEAR_LAST.fullmatch(text)
    return bool(match and int(match[1]) != int(match[2]) and len(orders(text)) == 2)


def half_converted(dates: Collection[str]) -> str | None:
    """One of the dates whose day and month a spreadsheet may have swapped.

    One that expects the other order makes dates of those up to the 12th, and leaves the rest as text. A whole year
    then still has each hour once.
    """
    left = [text for text in dates if YEAR_LAST.fullmatch(text)]
    made = [match for match in map(YEAR_FIRST.fullmatch, dates) if match and match[1]]
    if not left or any(len(orders(text)) > 1 for text in left) or any(int(match[3]) > 12 for match in made):
        return None
    return next((match[0] for match in made if int(match[2]) != int(match[3])), None)


def has_short_year(text: str) -> bool:
    match = YEAR_LAST.fullmatch(text) or DAY_AND_NAME.fullmatch(text)
    return bool(match and len(match[3]) == 2)


def require_year(year: int) -> None:
    if year not in YEARS:
        raise ValueError(f"is outside the years {YEARS[0]} to {YEARS[-1]}")


def day_number(text: str, order: DateOrder) -> int:
    """From 1970. The message of a ValueError completes a sentence that begins with the stamp."""
    if match := YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, match.groups())
    elif match := YEAR_LAST.fullmatch(text):
        day, month, year = match.groups() if order == "day-first" else match.group(2, 1, 3)
    elif match := DAY_AND_NAME.fullmatch(text):
        day, month, year = match.groups()
    elif match := NAME_AND_DAY.fullmatch(text):
        month, day, year = match.groups()
    else:
        raise ValueError(NO_TIME)
    full_year = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= PIVOT_YEAR else 2000)
    require_year(full_year)
    try:
        named = date(full_year, int(month) if month.isdecimal() else MONTHS.get(month.casefold(), 0), int(day))
    except ValueError:
        raise ValueError(f"is no day of the calendar{f', read {order}' * bool(YEAR_LAST.fullmatch(text))}") from None
    return (named - EPOCH.date()).days


def clock(text: str, is_end: bool = False) -> Clock:
    """What follows a date; nothing is midnight. Only the end of an interval may be 24:00."""
    if not text:
        return Clock(0, None)
    if not (match := CLOCK.fullmatch(text)):
        raise ValueError(NO_TIME)
    hour, minute, half, zone = int(match[1]), int(match[2] or 0), (match[4] or "").upper(), match[5].upper()
    if (match[3] or "").strip("0.,"):
        raise ValueError("is not on a whole minute")
    if (hour, minute) == (24, 0) and not half and not is_end:
        raise ValueError("is the end of a step, but stamps must mark the start; move all of them back by one step")
    if minute > 59 or not (1 <= hour <= 12 if half else 60 * hour + minute <= 24 * 60):
        raise ValueError(NO_TIME)
    offset, by_season = SEASONS.get(zone, (offset_minutes(zone), 0))
    if zone and offset is None and not is_end:
        raise ValueError("ends in no offset such as Z, +01:00 or CEST" if zone.isalpha() else NO_TIME)
    return Clock(60 * (hour % 12 + 12 * (half == "PM") if half else hour) + minute, offset, by_season)
