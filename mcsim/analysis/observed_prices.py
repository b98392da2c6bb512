"""Finds each zone's series in files of observed prices."""

import re
from collections.abc import Sequence

from mcsim.case import downloads, units
from mcsim.case.pool import SeriesPool, ZoneFile, columns_of, series_of
from mcsim.case.series import Series
from mcsim.findings import Findings, did_you_mean, quoted
from mcsim.tabular.settings import subkey
from mcsim.tabular.timeline import Timeline, read_timeline


def prices_by_zone(files: Sequence[ZoneFile], zones: Sequence[str], findings: Findings) -> dict[str, list[Series]]:
    """A zone has several series if the files cover different times, or its area changed."""
    found: dict[str, list[Series]] = {zone: [] for zone in zones}
    for file, zone in files:
        if (source := read_timeline(file, findings)) and (columns := series_of(source, findings)) is not None:
            for series in filter(Series.span, filter(downloads.is_side_price, columns)):
                advice = file.advice("columns.ZONE", series.name)
                message = f"this is left out, since it is not the coupled day-ahead auction; to take it, {advice}"
                findings.warn(message, source.file, column=series.name)
            columns = [series for series in columns if not downloads.is_side_price(series)]
            own = (
                _by_name(source, columns, zones, findings)
                if zone is None
                else _of(zone, source, columns, zones, findings)
            )
            for name, series in own:
                if series.require_unit(units.PRICE, findings):
                    found[name].append(series)
    return {zone: series for zone, series in found.items() if series}


def _of(
    zone: str, source: Timeline, columns: list[Series], zones: Sequence[str], findings: Findings
) -> list[tuple[str, Series]]:
    alike = [zone] if zone in zones else [name for name in zones if _code(name) == _code(zone)]
    filled = [series for series in columns if series.span()]
    if len(alike) != 1:
        findings.fault(f"the run has no zone {quoted(zone)}{did_you_mean(zone, zones, cutoff=0.5)}", source.file)
    elif len(filled) != 1:
        advice = source.sheet.source.advice(subkey("columns", alike[0]), filled[0].name) if filled else ""
        hint = f"; to choose one, {advice}" if advice else ""
        findings.fault(f"{zone}= needs a file with one column of prices, but this has {len(filled)}{hint}", source.file)
    else:
        return [(alike[0], filled[0])]
    return []


def _by_name(
    source: Timeline, columns: list[Series], zones: Sequence[str], findings: Findings
) -> list[tuple[str, Series]]:
    """By the series' names, and then by the areas that a download names."""
    pool = SeriesPool({series.name: series for series in columns})
    named = {zone: series for zone in zones if (series := pool.find(zone))}
    pairs = list(named.items())
    if source.layout.publisher:
        every = [series for series in columns_of(source) if not downloads.SIDE_PRICE.search(series.name)]
        for series in every if source.sheet.source.settings.columns else columns:
            codes = map(_code, downloads.zones_in(area)) if (area := downloads.area_of(series)) else ()
            pairs += [(zone, series) for code in codes for zone in zones if _code(zone) == code and zone not in named]
    used = {header for _, series in pairs for header in series.headers}
    if len(columns) == 1 and not pairs and not (source.layout.publisher and downloads.area_of(columns[0])):
        columns[0].fault(f"this names no zone of the run; give the file with its zone, as in {zones[0]}=FILE", findings)
    for series in (series for series in columns if used.isdisjoint(series.headers)):
        advice = source.sheet.source.advice("columns.ZONE", series.name)
        hint = f"; to take it for one, {advice}" if source.layout.publisher else did_you_mean(series.name, zones, 0.5)
        findings.warn(f"the run has no such zone{hint}", source.file, column=series.name)
    return pairs


def _code(zone: str) -> str:
    """DK1, DK_1 and dk-1 are the same."""
    return re.sub(r"[\W_]", "", zone).casefold()
