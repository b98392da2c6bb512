"""Time zones by name or offset."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

MINUTE = timedelta(minutes=1)
EPOCH = datetime(1970, 1, 1)
CENTRAL_EUROPE = "Europe/Brussels"
# As ENTSO-E uses them: even the short ones have summer time.
ABBREVIATIONS = {
    **dict.fromkeys(("cet", "cet/cest", "mez", "mez/mesz"), CENTRAL_EUROPE),
    **dict.fromkeys(("eet", "eet/eest"), "Europe/Athens"),
    **dict.fromkeys(("wet", "wet/west"), "Europe/Lisbon"),
    "gmt/bst": "Europe/London",
}
OFFSET = re.compile(r"z|utc|gmt|(?:utc|gmt)? ?([+-])(0?\d|1[0-4])(?::?(00|30|45))?", re.IGNORECASE)


def offset_minutes(text: str) -> int | None:
    """Of `Z`, `+01:00`, `UTC+1` and the like."""
    if not (match := OFFSET.fullmatch(text)):
        return None
    return (-1 if match[1] == "-" else 1) * (60 * int(match[2] or 0) + int(match[3] or 0))


def time_zone(name: str) -> tzinfo | None:
    name = name.strip().casefold()
    if (offset := offset_minutes(name)) is not None:
        return timezone(offset * MINUTE)
    key = name and (ABBREVIATIONS.get(name) or _zone_keys().get(name))
    return ZoneInfo(key) if key else None


@cache
def _zone_keys() -> dict[str, str]:
    """Without the machine's own zone, by which a file would read differently elsewhere."""
    return {key.casefold(): key for key in available_timezones() - {"localtime"}}
