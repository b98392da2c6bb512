"""Writes a sweep's report: a page that lists its runs, and leads to the report of each."""

from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mcsim.errors import refuse
from mcsim.store.caveats import gap_warning, is_far
from mcsim.store.folder import holds_results
from mcsim.store.layout import REPORT_NAME
from mcsim.store.reader import open_results
from mcsim.store.sweeps import read_sweep, runs_in
from mcsim.studies.report.catalogue import notes_on
from mcsim.studies.report.listing import counted
from mcsim.studies.report.page import require_replaceable, write_page, write_run_page
from mcsim.studies.report.source import Source

HEADINGS = {
    "Hours stored": "h",
    "Expected cost": "EUR",
    "Proven gap": "%",
    "Day-ahead price": "EUR/MWh",
    "Intraday spread": "EUR/MWh",
    "Unserved energy": "MWh",
}


def write_sweep_pages(folder: Path, tell: Callable[[Path, list[str]], None]) -> Path:
    """`tell` takes each run's page once it is written, and the notes on that run."""
    sweep, runs, rows = read_sweep(folder), runs_in(folder), []
    begun = [run for run in runs if holds_results(run) and open_results(run)["slice_gap"].count()]
    if not begun:
        refuse("no run of this sweep has results yet", folder)
    for place in (folder, *begun):
        require_replaceable(place / REPORT_NAME)
    for run, point in zip(runs, sweep.points, strict=True):
        row: dict[str, Any] = {"name": run.name, "labels": point.values(), "link": None, "cells": ["0"]}
        if run in begun:
            write_run_page(source := Source(run), run / REPORT_NAME)
            tell(run / REPORT_NAME, notes_on(source))
            row |= {"link": f"{quote(run.name)}/{REPORT_NAME}", "cells": _cells(source)}
        rows.append(row)
    contents = {
        "axes": sweep.axes,
        "headings": HEADINGS,
        "rows": rows,
        "warning": gap_warning(folder),
        "outline": f"A sweep of {counted(len(runs), 'run')}",
    }
    write_page("sweep.html", folder / REPORT_NAME, name=folder.resolve().name, **contents)
    return folder / REPORT_NAME


def _cells(source: Source) -> list[str]:
    summary, figures = source.summary, source.summary.overall
    stored = f"{len(source.time):,}" + ("" if source.results.attrs["complete"] else f" of {source.planned_hours:,}")
    prices = f"{figures.price_da:z,.2f}", f"{figures.spread:+z,.2f}"
    return [
        stored,
        f"{summary.expected_cost:z,.0f}",
        "far above target: " * is_far(summary.gap, source.settings.solver.gap) + f"{100 * summary.gap:.3f}",
        *prices,
        f"{figures.unserved_mwh:,.1f}",
    ]
