"""Time stamps. While a case is read, an hour is a whole number, counted from 1970 in UTC."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
HOUR, DAY = timedelta(hours=1), timedelta(days=1)
STAMP_FORMAT = "%Y-%m-%dT%H:%M:%SZ"
YEARS = range(1900, 2201)  # well inside what pandas can hold
# datetime.fromisoformat alone takes any character between date and time, even a digit or an offset's sign.
ISO_SHAPE = re.compile(r"\d{4}-?\d\d-?\d\d([T ]\d\d.*)?")


def _parse(text: str) -> datetime:
    text = text.upper()
    try:
        time = datetime.fromisoformat(text) if ISO_SHAPE.fullmatch(text) else None
    except ValueError:
        time = None
    if time is None:
        raise ValueError("is not an ISO 8601 time such as 2016-01-11T00:00:00Z")
    return time


def to_hour(time: datetime) -> int:
    return _count(time, HOUR, "is not on the hour; only hourly steps are read")


def _count(time: datetime, unit: timedelta, objection: str) -> int:
    if time.year not in YEARS:
        raise ValueError(f"is outside the years {YEARS[0]} to {YEARS[-1]}")
    count, rest = divmod((time if time.tzinfo else time.replace(tzinfo=UTC)) - EPOCH, unit)
    if rest:
        raise ValueError(objection)
    return count


def market_hour(day: str, period: str) -> int:
    """The hour of a delivery day in Central European time. Periods count from 1, to 23 or 25 when the clocks change."""
    try:
        midnight = datetime.strptime(day, "%Y-%m-%d" if day[:4].isdigit() else "%d/%m/%Y")
    except ValueError:
        raise ValueError("does not begin with a date such as 31/01/2016 or 2016-01-31") from None
    to_hour(midnight)  # a far year would overflow below
    first, stop = (to_hour((midnight + days * DAY).replace(tzinfo=ZoneInfo("Europe/Brussels"))) for days in (0, 1))
    period = period.removesuffix(".0")
    if not (period.isdecimal() and 1 <= int(period) <= stop - first):
        raise ValueError(f"is not a period of that day, from 1 to {stop - first}")
    return first + int(period) - 1


def stamp(hour: int) -> str:
    return f"{np.datetime64(int(hour), 'h')}:00Z"


class Clock(NamedTuple):
    """The whole units from 1970 in which a file's stamps are counted."""

    parse: Callable[[str], int]  # raises ValueError, whose message says what is wrong with the stamp
    show: Callable[[int], str]


BY_HOUR = Clock(lambda text: to_hour(_parse(text)), stamp)
BY_MINUTE = Clock(
    lambda text: _count(_parse(text), timedelta(minutes=1), "is not on a whole minute"),
    lambda minute: f"{np.datetime64(int(minute), 'm')}Z",
)


def time_index(hours: range) -> pd.DatetimeIndex:
    return pd.date_range((EPOCH + hours.start * HOUR).replace(tzinfo=None), periods=len(hours), freq="h")
