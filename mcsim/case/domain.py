"""Reads a flow-based domain: `flow_based.csv`, or a table by date and period as RTE publishes it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mcsim import limits
from mcsim.arrays import Floats, Ints
from mcsim.case.model import NO_ELEMENTS, Elements
from mcsim.case.ranges import ANY
from mcsim.case.rules import border_names
from mcsim.case.stamps import market_hour, stamp
from mcsim.case.tables import Tables
from mcsim.findings import Findings, and_more, did_you_mean, quoted
from mcsim.tabular.header import folded
from mcsim.tabular.layouts import Layout, name_and_zone
from mcsim.tabular.numbers import plain_numbers
from mcsim.tabular.odd_rows import TOTALS
from mcsim.tabular.settings import TableFile
from mcsim.tabular.sheet import Sheet, read_sheet
from mcsim.tabular.stamps import StampColumn
from mcsim.tabular.timeline import SKIPPED, read_stamps

PREFIX = "ptdf_"
ALWAYS = np.iinfo(np.int64).min  # the hour of a row without a time
EMPTY = "this cell must not be empty"
RTE_CONVENTIONS = {"date_order": "day-first"}
PLAUSIBLE_PTDF = 2.0  # a DC link's is the difference of two shares


class Rows(NamedTuple):
    names: list[str]
    hour: Ints
    ram_column: str
    ptdf_columns: dict[str, str]  # the zone or border, by header


def read_domain(file: TableFile, tables: Tables, hours: range, findings: Findings) -> Elements:
    """The elements of each of the hours. After a fault, the result has no meaning."""
    sheet, before = read_sheet(file, _recognise, findings), findings.faults
    if not (sheet and (rows := _rows(sheet, findings)) and tables["zones"].complete and tables["borders"].complete):
        return NO_ELEMENTS
    if (plain := plain_numbers(sheet, [rows.ram_column, *rows.ptdf_columns], findings)) is None:
        return NO_ELEMENTS
    sheet = replace(sheet, columns=sheet.columns | plain)
    ram = _numbers(sheet, rows.ram_column, findings)
    zones, links, ptdf = _ptdfs(sheet, rows.ptdf_columns, tables, findings)
    if findings.faults > before or not sheet.complete:
        return NO_ELEMENTS
    row = _slots(sheet, rows, hours, findings)
    names = list(dict.fromkeys(rows.names[at] for at in np.unique(row[row >= 0])))
    number = {name: position for position, name in enumerate(names)}
    element = np.array([*(number.get(name, -1) for name in rows.names), -1])  # row -1 picks the last of these three
    ram, ptdf = np.append(ram, 0), np.vstack([ptdf, np.zeros(ptdf.shape[1])])
    return Elements(tuple(names), zones, links, element[row], ram[row], ptdf[row])


def _recognise(names: Sequence[str]) -> int:
    return sum(name in ("element", "ram_mw", "date", "period", "ram") or name.startswith(PREFIX) for name in names)


def _key(header: str) -> str:
    """The time's header may name its zone."""
    return "time" if name_and_zone(header)[0] == "time" else folded(header)


def _rows(sheet: Sheet, findings: Findings) -> Rows | None:
    headers = {_key(header): header for header in sheet.columns}
    by_period = "element" not in headers and bool({"date", "period"} & headers.keys())
    fixed = ("date", "period", "ram") if by_period else ("element", "ram_mw", "time")
    faults = [(name, "this column is missing") for name in fixed if name not in headers and name != "time"]
    columns = {}
    for header in sheet.columns:
        if _key(header) in fixed:
            faults += [(header, "the header has this column twice")] * (headers[_key(header)] != header)
        elif by_period or _key(header).startswith(PREFIX):
            columns[header] = header if by_period else header[len(PREFIX) :]
        else:
            hint = did_you_mean(header, fixed) or f"; write PTDFs as {PREFIX}<zone>, and prefix free text with note_"
            faults.append((header, f"unknown column{hint}"))
    for column, message in faults:
        findings.fault(message, sheet.file, sheet.header_line, column)
    if faults:
        return None
    if by_period:
        hour = _period_hours(sheet, headers["date"], headers["period"], findings)
        return Rows(_numbered(hour), hour, headers["ram"], columns)
    names = sheet.cells(headers["element"])
    _check_names(sheet, headers["element"], findings)
    hour = _stamped_hours(sheet, headers["time"], names, findings) if "time" in headers else np.full(len(names), ALWAYS)
    return Rows(names, hour, headers["ram_mw"], columns)


def _check_names(sheet: Sheet, column: str, findings: Findings) -> None:
    names, faults = sheet.cells(column), {}
    unfit = {name: fault for name in set(names) if (fault := limits.name_fault(name))}
    for row, name in enumerate(names):
        if len(name.splitlines()) != 1:
            faults[row] = f"{quoted(name)} runs over several lines; look for a stray quotation mark" if name else EMPTY
        elif name in unfit:
            faults[row] = unfit[name]
        elif name.casefold() in TOTALS:  # without a time, it would limit every hour
            findings.warn(f"{quoted(name)} is read as an element, not as a sum", sheet.file, sheet.lines[row], column)
    sheet.report(column, faults, findings)


def _stamped_hours(sheet: Sheet, column: str, names: list[str], findings: Findings) -> Ints:
    stamps = read_stamps(sheet, Layout([column], [], name_and_zone(column)[1], needs_zone=False), findings, names)
    cells, within = sheet.cells(column), stamps.valid & ((stamps.minutes % 60 > 0) | (stamps.lengths % 60 > 0))
    for rows, message in ((within, "is not a whole hour, and a domain cannot be averaged"), (stamps.skipped, SKIPPED)):
        sheet.report(
            column, {row: f"{quoted(cells[row])} {message}" for row in np.flatnonzero(rows).tolist()}, findings
        )
    return np.where(stamps.valid, stamps.minutes // 60, ALWAYS)


def _period_hours(sheet: Sheet, date: str, period: str, findings: Findings) -> Ints:
    sheet, dates = replace(sheet, source=sheet.source.laid_out(RTE_CONVENTIONS)), sheet.cells(date)
    days, valid = StampColumn(sheet, date, dates, findings).days()
    sheet.report(date, {row: EMPTY for row, cell in enumerate(dates) if not cell}, findings)
    hour, faults, hour_of, periods = np.full(len(days), ALWAYS), {}, cache(market_hour), sheet.cells(period)
    for row in np.flatnonzero(valid).tolist():
        try:
            hour[row] = hour_of(int(days[row]), periods[row])
        except ValueError as error:
            faults[row] = f"{quoted(dates[row])}, {quoted(periods[row])} {error}"
    sheet.report(period, faults, findings)
    return hour


def _numbered(hour: Ints) -> list[str]:
    """Elements without names are called by their place among the rows of their hour."""
    seen: Counter[int] = Counter()
    names = []
    for now in hour.tolist():
        seen[now] += 1
        names.append(f"row {seen[now]}")
    return names


def _numbers(sheet: Sheet, column: str, findings: Findings) -> Floats:
    cells = sheet.cells(column)
    values = ANY.parse(cells)
    faulty = np.flatnonzero(~ANY.holds(values)).tolist()
    faults = {row: ANY.objection(cells[row]) if cells[row] else EMPTY for row in faulty}
    sheet.report(column, faults, findings)
    return np.where(ANY.holds(values), values, 0)


def _ptdfs(sheet: Sheet, columns: dict[str, str], tables: Tables, findings: Findings) -> tuple[Ints, Ints, Floats]:
    """The region's zones, its DC links, and their PTDFs by row."""
    zones, borders = tables["zones"].names, border_names(tables["borders"])
    known = [*zones, *borders]
    given: dict[str, Floats] = {}
    for header, name in columns.items():
        alike = [name] if name in known else [other for other in known if other.casefold() == name.casefold()]
        values = _numbers(sheet, header, findings)
        if len(alike) != 1:
            message = f"{quoted(name)} is neither a zone nor a border{did_you_mean(name, known, cutoff=0.5)}"
            findings.fault(message, sheet.file, sheet.header_line, header)
        elif given.setdefault(alike[0], values) is not values:
            findings.fault("the header has this column twice", sheet.file, sheet.header_line, header)
        elif np.abs(values).max(initial=0) > PLAUSIBLE_PTDF:
            findings.warn(f"there are PTDFs above {PLAUSIBLE_PTDF:g}; write 40 % as 0.4", sheet.file, column=header)
    region = {z: given[zone] for z, zone in enumerate(zones) if zone in given}
    if len(region) < 2:
        findings.fault("a flow-based region needs the PTDFs of at least two zones", sheet.file, sheet.header_line)
    links = _links(given, set(region), tables, sheet, findings)
    ptdf = np.column_stack([np.empty((len(sheet.lines), 0)), *region.values(), *links.values()])
    return np.array(list(region), np.int64), np.array(list(links), np.int64), ptdf


def _links(
    given: dict[str, Floats], region: set[int], tables: Tables, sheet: Sheet, findings: Findings
) -> dict[int, Floats]:
    """By border. A column stands for both directions of a link."""
    table, links = tables["borders"], {}
    for b, (name, here, there) in enumerate(
        zip(border_names(table), table.text["from"], table.text["to"], strict=True)
    ):
        forth, back = given.get(name), given.get(f"{there}>{here}")
        if forth is not None and back is not None and not np.allclose(forth, -back, rtol=0, atol=1e-9):
            findings.fault(f"the PTDFs of {name} and its reverse must be opposite; one column is enough", sheet.file)
        if (values := forth if back is None or forth is not None else -back) is None:
            continue
        links[b] = values
        if not {table.positions["from"][b], table.positions["to"][b]} <= region:
            findings.fault(f"{name} has PTDFs, so both its zones must be in the region", sheet.file, sheet.header_line)
        if table.numbers["intraday"][b] == 0:
            table.fault(b, "intraday", "a DC link with PTDFs trades whenever its region does, so this must be true")
    return links


def _slots(sheet: Sheet, rows: Rows, hours: range, findings: Findings) -> Ints:
    """The row in each (hour, slot), or -1. An element's row for an hour replaces its row without a time."""
    by_hour: dict[int, dict[str, int]] = {ALWAYS: {}}
    repeated = {}
    for row, (name, hour) in enumerate(zip(rows.names, rows.hour.tolist(), strict=True)):
        if (first := by_hour.setdefault(hour, {}).setdefault(name, row)) != row:
            repeated[row] = f"{quoted(name)} is already in row {sheet.lines[first]}, for the same time"
    sheet.report("element", repeated, findings)
    held = [list((by_hour[ALWAYS] | by_hour.get(hour, {})).values()) for hour in hours]
    if missing := [hour for hour, present in zip(hours, held, strict=True) if not present]:
        findings.fault(f"no element for {stamp(missing[0])}{and_more(len(missing), 'hour')}", sheet.file)
    slots = np.full((len(hours), max(map(len, held), default=0)), -1)
    for slot, present in zip(slots, held, strict=True):
        slot[: len(present)] = present
    return slots
