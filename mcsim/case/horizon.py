"""Settles the hours of a run."""

from datetime import datetime

from mcsim import limits
from mcsim.case.pool import SeriesPool
from mcsim.case.series import Series
from mcsim.case.stamps import ALL_HOURS, stamp, to_hour
from mcsim.case.tables import Tables
from mcsim.findings import Findings
from mcsim.tabular.spellings import YEARS


def series_span(tables: Tables, pool: SeriesPool, findings: Findings) -> range:
    """From the first value of the series to their last; empty if the case needs no series and has none.

    Unused series and storage levels, which may go on past a run's end, count only if there are no others.
    """
    for candidates in (used_series(tables, except_column="level_mwh"), pool.by_name.values()):
        if spans := [span for series in candidates if (span := series.span())]:
            return range(min(span.start for span in spans), max(span.stop for span in spans))
    used = used_series(tables)
    for series in used:
        if series.source.complete:
            series.fault("this series has no values", findings)
    if used or not pool.complete or not all(table.complete for table in tables.values()):
        findings.raise_faults()  # no hour can be read, and asking for start and hours would mislead
    return range(0)


def used_series(tables: Tables, except_column: str | None = None) -> list[Series]:
    columns = [rows for table in tables.values() for column, rows in table.series.items() if column != except_column]
    return list(dict.fromkeys(series for rows in columns for series in rows.values()))


def run_hours(start: datetime | None, hours: int | None, span: range, findings: Findings) -> range:
    """The hours from `start`, or the span's own start and end where none is given. Empty, with a fault, if none fit."""
    try:
        first = span.start if start is None else to_hour(start)
    except ValueError as error:
        findings.fault(f"start {start} {error}")
        return range(0)
    if hours is not None and hours < 1:
        findings.fault(f"hours is {hours}, but a run needs at least 1")
    elif not span and (start is None or hours is None):
        findings.fault("the run needs both start and hours, because no series has values to take them from")
    elif hours is None and first >= span.stop:
        findings.fault(f"start {stamp(first)} is after the last hour of the series, {stamp(span[-1])}")
    elif hours is not None and first + hours > ALL_HOURS.stop:
        findings.fault(f"a run of {hours} hours would end after the year {YEARS[-1]}")
    elif (length := hours or span.stop - first) > limits.HOURS.most:
        findings.fault(limits.HOURS.objection(f"the run would have {length:,} hours"))
    else:
        return range(first, first + length)
    return range(0)
