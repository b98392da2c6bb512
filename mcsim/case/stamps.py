"""Time stamps. While a case is read, an hour is a whole number, counted from 1970 in UTC."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
HOUR = timedelta(hours=1)
YEARS = range(1900, 2201)  # well inside what pandas can hold
# datetime.fromisoformat alone takes any character between date and time, even a digit or an offset's sign.
ISO_SHAPE = re.compile(r"\d{4}-?\d\d-?\d\d([T ]\d\d.*)?")


def parse_hour(text: str) -> int:
    """Raises ValueError, whose message says what is wrong with the stamp."""
    text = text.upper()
    try:
        time = datetime.fromisoformat(text) if ISO_SHAPE.fullmatch(text) else None
    except ValueError:
        time = None
    if time is None:
        raise ValueError("is not an ISO 8601 time such as 2016-01-11T00:00:00Z")
    return to_hour(time)


def to_hour(time: datetime) -> int:
    if time.year not in YEARS:
        raise ValueError(f"is outside the years {YEARS[0]} to {YEARS[-1]}")
    hour, rest = divmod((time if time.tzinfo else time.replace(tzinfo=UTC)) - EPOCH, HOUR)
    if rest:
        raise ValueError("is not on the hour; only hourly steps are read")
    return hour


def stamp(hour: int) -> str:
    return f"{np.datetime64(int(hour), 'h')}:00Z"


def time_index(hours: range) -> pd.DatetimeIndex:
    return pd.date_range((EPOCH + hours.start * HOUR).replace(tzinfo=None), periods=len(hours), freq="h")
