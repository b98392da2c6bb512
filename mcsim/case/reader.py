"""Reads a case folder. Bad input raises one InputError that holds every fault."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from mcsim.case.assembly import assemble
from mcsim.case.changes import changed
from mcsim.case.columns import DOMAIN, TABLES
from mcsim.case.costs import check_costs
from mcsim.case.domain import read_domain
from mcsim.case.domain_rules import require_exchange
from mcsim.case.doubts import warn_of_doubts
from mcsim.case.folder import CaseFolder, open_folder
from mcsim.case.horizon import run_hours, series_span, used_series
from mcsim.case.hourly import read_hourly_columns, read_levels
from mcsim.case.model import NO_ELEMENTS, Case, Elements
from mcsim.case.outturns import Forecast, build_scenarios, read_outturns
from mcsim.case.pool import SeriesPool, read_series
from mcsim.case.reserves import require_whole_blocks
from mcsim.case.rules import check_rules
from mcsim.case.tables import Tables, read_tables
from mcsim.case.unused import unused_columns
from mcsim.config import MarketSettings, Settings
from mcsim.findings import Findings
from mcsim.tabular.names import is_packed
from mcsim.tabular.settings import loose_file

ANY_DAY = range(24)  # a case without series is the same in every hour


@dataclass(frozen=True)
class Files:
    """What can be read before the run's hours are known."""

    folder: CaseFolder
    pool: SeriesPool
    tables: Tables
    span: range
    findings: Findings


def read_case(
    folder: Path,
    start: datetime | None = None,
    hours: int | None = None,
    *,
    with_scenarios: bool = False,
    market: MarketSettings | None = None,
    without: Collection[Path] = (),
) -> Case:
    """The case over `hours` from `start`, which is UTC unless it has a time zone. Both default to the series' span.

    It has a flow-based domain only if the `market` asks for one.
    """
    return _read_span(read_files(folder, with_scenarios, without), start, hours, market)


def _read_span(files: Files, start: datetime | None, hours: int | None, market: MarketSettings | None) -> Case:
    if "scenarios" in files.tables and not files.tables["scenarios"].lines:
        files.findings.warn("the case lists no scenarios, so everything turns out as forecast", "scenarios.csv")
    span, elements = run_hours(start, hours, files.span, files.findings), NO_ELEMENTS
    if market and market.coupling == "flow-based":
        if file := loose_file(Path(market.domain)) if market.domain else files.folder.table(DOMAIN):
            elements = read_domain(file, files.tables, span, files.findings)
        else:
            files.findings.fault("flow-based coupling needs this file, or another as market.domain", f"{DOMAIN}.csv")
    return _read_hours(files, span, elements)


def read_run_case(settings: Settings, without: Collection[Path] = ()) -> Case:
    """The case as a run file asks for it, with its what-if changes, and as if it were `without` some files."""
    files = read_files(settings.case, settings.scenarios.source == "case", without)
    case = _read_span(files, settings.start, settings.hours, settings.market)
    case = replace(case, warnings=case.warnings + unused_columns(case, files.tables, settings))
    case = changed(case, settings.changes)
    require_exchange(case, settings.market)
    require_whole_blocks(case, settings.slices)
    return case


def check_case(folder: Path) -> Case:
    """The case over the whole span of its series, with its scenarios if it has any; without series, over one day.

    Its flow-based domain need not cover that span.
    """
    files, elements = read_files(folder, with_scenarios=True), NO_ELEMENTS
    if file := files.folder.table(DOMAIN):
        elements = read_domain(file, files.tables, range(0), files.findings)
    return _read_hours(files, files.span or ANY_DAY, elements)


def read_files(root: Path, with_scenarios: bool, without: Collection[Path] = ()) -> Files:
    """Archives in series/ may be mere backups, so their faults do not stop a case that is whole without them."""
    files = _read_files(Path(root), with_scenarios, without)
    packed = [file for file in files.folder.files("series", Findings()) if is_packed(file.path.name)]
    if not (packed and files.findings.faults):
        return files
    plain = _read_files(Path(root), with_scenarios, {*without, *(file.path for file in packed)})
    if plain.findings.faults:
        return files
    for file in packed:
        fault = files.findings.first_fault(file.label)
        cause = fault.message if fault.file == file.label else fault
        plain.findings.warn(
            f"this is not read, since the case is sound only without packed series: {cause}", file.label
        )
    return plain


def _read_files(root: Path, with_scenarios: bool, without: Collection[Path]) -> Files:
    findings = Findings()
    folder = open_folder(root, findings, without)
    pool = read_series(folder.files("series", findings), findings)
    tables = read_tables(folder, [name for name in TABLES if with_scenarios or name != "scenarios"], pool, findings)
    check_rules(tables)
    return Files(folder, pool, tables, series_span(tables, pool, findings), findings)


def _warn_of_unused_series(files: Files) -> None:
    """By file, since it is usual to need only some columns of one."""
    used = {part.source for series in used_series(files.tables) for part in series.parts}
    for part in (part for series in files.pool.by_name.values() for part in series.parts if part.source not in used):
        files.findings.warn("no table names a series of this file, so it has no effect", part.source.file)


def _read_hours(files: Files, hours: range, elements: Elements) -> Case:
    tables, findings = files.tables, files.findings
    if not hours:
        findings.raise_faults()
    forecast = Forecast(files.pool, read_hourly_columns(tables, hours), hours)
    levels = read_levels(tables["storages"], hours)
    listed = tables.get("scenarios")
    outturns = read_outturns(files.folder, listed, forecast) if listed and listed.lines else []
    findings.raise_faults()

    case = replace(assemble(tables, forecast.columns, levels, hours), elements=elements)
    check_costs(case, tables)
    findings.raise_faults()
    warn_of_doubts(case, tables)
    _warn_of_unused_series(files)
    scenarios = build_scenarios(listed, outturns, forecast) if listed and outturns else None
    return replace(case, scenarios=scenarios, warnings=findings.warnings())
