"""The report as a Python object."""

from __future__ import annotations

from collections.abc import Collection
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from mcsim.errors import Finding, InputError
from mcsim.findings import did_you_mean, quoted
from mcsim.hours import hour_text
from mcsim.store.caveats import warn_of_gap
from mcsim.store.layout import REPORT_NAME
from mcsim.studies.report import catalogue
from mcsim.studies.report.catalogue import PLOTS, TABLES, PlotName, TableName
from mcsim.studies.report.drawing import literal
from mcsim.studies.report.page import ALL_ZONES, write_run_page
from mcsim.studies.report.source import Source

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Report:
    """The tables and plots of the run in a run folder. Values are read when they are first needed, and then kept.

    A run that is not complete gives the hours that it had stored when it was opened.
    """

    def __init__(self, run_folder: Path | str) -> None:
        self._source = Source(Path(run_folder))
        warn_of_gap(self._source.folder, self._source.results.attrs)

    def __repr__(self) -> str:
        source = self._source
        return f"<Report of {source.folder}: {len(source.time)} of {source.planned_hours} hours>"

    @property
    def zones(self) -> tuple[str, ...]:
        """The names of the run's zones."""
        return self._source.zones

    @property
    def tables(self) -> tuple[TableName, ...]:
        """The names of the tables that this run has."""
        return catalogue.tables_of(self._source)

    @property
    def plots(self) -> tuple[PlotName, ...]:
        """The names of the plots that this run has."""
        return catalogue.plots_of(self._source)

    @property
    def notes(self) -> tuple[str, ...]:
        """A gap far above its target, an earlier release's rule, and what is missing and why."""
        return tuple(catalogue.notes_on(self._source))

    def table(self, name: TableName, zone: str | None = None) -> pd.DataFrame:
        """One of `tables`, for a zone or else the whole system. Columns end with their unit, and times are UTC."""
        _require_known("table", name, TABLES)
        catalogue.require(self._source, name, TABLES[name].needs)
        if zone is not None:
            _require_known("zone", zone, self.zones)
        return TABLES[name].make(self._source, zone)

    def plot(
        self,
        name: PlotName,
        zone: str | None = None,
        *,
        start: str | datetime | None = None,
        end: str | datetime | None = None,
    ) -> Figure:
        """One of `plots`, for a zone or else the whole system.

        A plot over time may be cut to the hours from `start` to `end`, in UTC; both count, as in `DataFrame.loc`.
        Over more than 31 days it shows daily means, but prices stay hourly.
        """
        from plotly.graph_objects import Figure

        _require_known("plot", name, PLOTS)
        plot = PLOTS[name]
        catalogue.require(self._source, name, plot.needs)
        table = self.table(plot.table, zone)
        if start is not None or end is not None:
            table = _between(table, start, end)
        place = f": {literal(zone or ALL_ZONES)}" if TABLES[plot.table].zone else ""
        return Figure(plot.draw(table, self._source)).update_layout(title={"text": plot.title + place, "x": 0.01})

    def write_html(self, file: Path | str | None = None) -> Path:
        """Write the page, by default to report.html in the run folder, and return its path.

        It replaces an earlier report, but no other file.
        """
        path = self._source.folder / REPORT_NAME if file is None else Path(file)
        write_run_page(self._source, path)
        return path


def _require_known(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        hint = did_you_mean(str(name), known) or f"; there are {', '.join(known)}"
        raise InputError([Finding(f"there is no {kind} {quoted(str(name))}{hint}")])


def _between(table: pd.DataFrame, start: str | datetime | None, end: str | datetime | None) -> pd.DataFrame:
    if not isinstance(table.index, pd.DatetimeIndex):
        raise InputError([Finding("this plot sums up the whole run, so it takes no start or end")])
    try:
        part = table.loc[_in_utc(start) : _in_utc(end)]
    except (ValueError, TypeError) as error:
        raise InputError([Finding(f"start and end must be times such as 2030-01-14T06:00: {error}")]) from None
    if part.empty:
        span = f"{hour_text(table.index[0])} to {hour_text(table.index[-1])}"
        raise InputError([Finding(f"no hour lies between start and end; the run goes from {span}")])
    return part


def _in_utc(time: str | datetime | None) -> str | datetime | None:
    """Text without an offset stays text, so that a date stands for its whole day."""
    return pd.Timestamp(time).tz_convert(None) if time is not None and pd.Timestamp(time).tzinfo else time
