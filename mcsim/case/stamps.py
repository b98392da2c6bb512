"""Hours. While a case is read, an hour is a whole number, counted from 1970 in UTC."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from mcsim.tabular.clocks import minute_text
from mcsim.tabular.spellings import YEARS, require_year
from mcsim.tabular.zones import CENTRAL_EUROPE, EPOCH

HOUR, DAY = timedelta(hours=1), timedelta(days=1)


def to_hour(time: datetime) -> int:
    """The message of a ValueError completes a sentence that begins with the time."""
    require_year(time.year)
    return _count(time)


def _count(time: datetime) -> int:
    hour, rest = divmod((time if time.tzinfo else time.replace(tzinfo=UTC)) - EPOCH.replace(tzinfo=UTC), HOUR)
    if rest:
        raise ValueError("is not on the hour")
    return hour


def market_hour(day: int, period: str) -> int:
    """The hour of a delivery day in Central European time. Periods count from 1, to 23 or 25 when the clocks change."""
    first, stop = (_count((EPOCH + days * DAY).replace(tzinfo=ZoneInfo(CENTRAL_EUROPE))) for days in (day, day + 1))
    period = period.removesuffix(".0")
    if not (period.isdecimal() and len(period) < 3 and 1 <= int(period) <= stop - first):
        raise ValueError(f"is not a period of that day, from 1 to {stop - first}")
    return first + int(period) - 1


def stamp(hour: int) -> str:
    return minute_text(60 * hour)


def time_index(hours: range) -> pd.DatetimeIndex:
    return pd.date_range(EPOCH + hours.start * HOUR, periods=len(hours), freq="h")


ALL_HOURS = range(to_hour(datetime(YEARS[0], 1, 1)), to_hour(datetime(YEARS[-1], 12, 31, 23)) + 1)
