"""How an hour in UTC is written."""

from datetime import datetime

STAMP_FORMAT = "%Y-%m-%dT%H:%M:%SZ"  # in files


def hour_text(time: datetime) -> str:
    """In messages and on the terminal."""
    return f"{time:%Y-%m-%dT%H:%MZ}"
