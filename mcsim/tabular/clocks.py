"""Local times across the changes of the clocks. Times are minutes from 1970."""

from datetime import timedelta, tzinfo

import numpy as np

from mcsim.arrays import Bools, Ints
from mcsim.hours import hour_text
from mcsim.tabular.zones import EPOCH, MINUTE

MINUTES_PER_DAY = 1440


def offsets(local: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """The offsets before and after a change of the clocks. They differ in an hour that is skipped or repeated."""
    distinct, index = np.unique(local, return_inverse=True)
    times = [EPOCH + minute * MINUTE for minute in distinct.tolist()]
    before, after = (
        np.array([(zone.utcoffset(time) or timedelta()) // MINUTE for time in folded], np.int64)[index]
        for folded in (times, [time.replace(fold=1) for time in times])
    )
    return before, after


def second_pass(local: Ints, repeated: Bools) -> tuple[Bools, Bools]:
    """Which rows of autumn's repeated hours come after the change, and which of them the rows' order cannot place.

    It can if the file runs one way throughout, and the clock jumps back just once within the hour's rows.
    """
    second, unsettled = np.zeros_like(repeated), np.zeros_like(repeated)
    steps = np.diff(local)[~(repeated[1:] & repeated[:-1])]
    way = 1 if (steps >= 0).all() else -1 if (steps <= 0).all() else 0
    days = local // MINUTES_PER_DAY
    for day in np.unique(days[repeated]):
        rows = np.flatnonzero(repeated & (days == day))[:: way or 1]
        jumps = np.flatnonzero(np.diff(local[rows]) <= 0)
        if way and len(jumps) == 1:
            second[rows[jumps[0] + 1 :]] = True
        else:
            unsettled[rows] = True
    return second, unsettled


def minute_text(minute: int) -> str:
    return hour_text(EPOCH + int(minute) * MINUTE)
