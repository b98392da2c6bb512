"""Reads the tables of a case and checks each cell against its column."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from mcsim import limits
from mcsim.arrays import Floats, Ints
from mcsim.case import units
from mcsim.case.columns import TABLES, Column, Group, Keyword, Label, Name, Number, Reference, Varying, is_required
from mcsim.case.folder import CaseFolder
from mcsim.case.pool import SeriesPool
from mcsim.case.ranges import WRITTEN_FOR_PEOPLE
from mcsim.case.series import Series
from mcsim.findings import LISTED_PER_COLUMN, Findings, closest, did_you_mean, quoted
from mcsim.tabular.header import folded, known_names
from mcsim.tabular.numbers import plain_numbers
from mcsim.tabular.odd_rows import IS_SUM, TOTALS
from mcsim.tabular.sheet import Sheet, read_sheet

ROW_LIMITS = {"zones": limits.ZONES, "scenarios": limits.CASE_SCENARIOS}
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|NAME\?|[A-Z/0]+!)")


@dataclass
class Table:
    """A table's cells, with defaults filled in. A faulty number is NaN and a faulty reference -1."""

    file: str
    columns: dict[str, Column]
    findings: Findings
    lines: list[int] = field(default_factory=list)
    complete: bool = True  # false if rows or their names were lost to a fault
    text: dict[str, list[str]] = field(default_factory=dict)
    given: list[str] = field(default_factory=list)  # the columns that the file has, in its order
    notes: dict[str, list[str]] = field(default_factory=dict)
    numbers: dict[str, Floats] = field(default_factory=dict)  # NaN where a cell names a series
    positions: dict[str, Ints] = field(default_factory=dict)
    groups: dict[str, list[list[int]]] = field(default_factory=dict)  # without the faulty names
    series: dict[str, dict[int, Series]] = field(default_factory=dict)  # by column and row

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.text[next(iter(self.columns))])

    def fault(self, row: int, column: str, message: str) -> None:
        self.findings.fault(message, self.file, self.lines[row], column)

    def warn(self, row: int, column: str, message: str) -> None:
        self.findings.warn(message, self.file, self.lines[row], column)


Tables = dict[str, Table]


def read_tables(folder: CaseFolder, names: list[str], pool: SeriesPool, findings: Findings) -> Tables:
    """An absent table has no rows."""
    tables: Tables = {}
    for name in names:
        tables[name] = _read_text(folder, name, findings)
        _read_cells(tables[name], tables, pool)
    return tables


def tables_of(rows: dict[str, list[dict[str, object]]], findings: Findings) -> Tables:
    """The tables of a case that is in no folder and has no series. A missing cell takes its default."""
    tables: Tables = {}
    for name, columns in TABLES.items():
        own = rows.get(name, [])
        text = {column: [str(row.get(column, "")) for row in own] for column in columns}
        tables[name] = Table(name, columns, findings, list(range(1, len(own) + 1)), text=text)
        _read_cells(tables[name], tables, SeriesPool())
    return tables


def _read_cells(table: Table, tables: Tables, pool: SeriesPool) -> None:
    for column, kind in table.columns.items():
        match kind:
            case Name():
                _check_names(table, column)
            case Reference():
                _resolve_references(table, column, kind, tables[kind.table])
            case Group():
                _resolve_groups(table, column, tables[kind.table])
            case Keyword():
                _read_keywords(table, column, kind)
            case Number():
                _read_numbers(table, column, kind, pool)
    _refuse_total(table)


def _refuse_total(table: Table) -> None:
    """A spreadsheet's last row of sums would pass for one more zone or fuel."""
    if len(table.lines) < 3 or table.names[-1].casefold().rstrip(": ") not in TOTALS:
        return
    if any(0 < abs(own[-1]) < math.inf and np.isclose(own[:-1].sum(), own[-1]) for own in table.numbers.values()):
        table.fault(-1, next(iter(table.columns)), IS_SUM)


def _read_text(folder: CaseFolder, name: str, findings: Findings) -> Table:
    columns, source = TABLES[name], folder.table(name)
    sheet = read_sheet(source, known_names(columns), findings) if source else None
    if sheet and len(sheet.lines) > (limit := ROW_LIMITS.get(name, limits.CASE_ROWS)).most:
        findings.fault(limit.objection(f"it has {len(sheet.lines):,} rows"), sheet.file)
        sheet = None
    headers = _match_headers(sheet, columns, findings) if sheet else {}
    numeric = [header for column, header in headers.items() if isinstance(columns[column], Number)]
    if sheet is None or (numbers := plain_numbers(sheet, numeric, findings)) is None:
        file, complete = source.label if source else f"{name}.csv", source is None and name != "zones"
        return Table(file, columns, findings, complete=complete, text={column: [] for column in columns})
    table = Table(sheet.file, columns, findings, sheet.lines, sheet.complete and next(iter(columns)) in headers)
    if sheet.complete and not sheet.lines:
        findings.warn("the file has a header but no rows, so it adds nothing to the case", sheet.file)
    table.given, table.notes = list(headers), {header: list(cells) for header, cells in sheet.notes.items()}
    table.text = {column: [""] * len(sheet.lines) for column in columns}
    for column, header in headers.items():
        table.text[column] = [cell.strip() for cell in numbers.get(header, sheet.columns[header])]
        _check_filled(table, column)
    return table


def _check_filled(table: Table, column: str) -> None:
    required, is_text = is_required(table.columns[column]), isinstance(table.columns[column], Name | Label)
    for row, cell in enumerate(table.text[column] if required or is_text else ()):
        if required and not cell:
            table.fault(row, column, "this cell must not be empty")
        elif is_text and SPREADSHEET_ERROR.fullmatch(cell):
            table.fault(row, column, f"{quoted(cell)} is a spreadsheet's error, and no name")
        elif is_text and (fault := limits.name_fault(cell)):
            table.fault(row, column, fault)


def _match_headers(sheet: Sheet, columns: dict[str, Column], findings: Findings) -> dict[str, str]:
    """The header, as it is written, of each column that the file has."""
    headers: dict[str, str] = {}
    present = {folded(header) for header in sheet.columns}
    absent = [column for column in columns if column not in present]
    for header in sheet.columns:
        if folded(header) not in columns:
            guess = closest(header, absent)
            advice = f"did you mean {guess}? " if guess else ""
            message = f"unknown column; {advice}{'To' if guess else 'to'} keep it as free text, prefix it with note_"
            findings.fault(message, sheet.file, sheet.header_line, header)
        elif headers.setdefault(folded(header), header) != header:
            findings.fault("the header has this column twice", sheet.file, sheet.header_line, header)
    for column in absent:
        if is_required(columns[column]):
            findings.fault("this column is missing", sheet.file, sheet.header_line, column)
    return headers


def _check_names(table: Table, column: str) -> None:
    first_rows: dict[str, int] = {}
    for row, name in enumerate(table.text[column]):
        if len(name.splitlines()) > 1:
            table.fault(row, column, f"{quoted(name)} runs over several lines; look for a stray quotation mark")
        elif name and (first := first_rows.setdefault(name, row)) != row:
            table.fault(row, column, f"{quoted(name)} is already in row {table.lines[first]}")


def _resolve_references(table: Table, column: str, kind: Reference, target: Table) -> None:
    known = {name: position for position, name in enumerate(target.names) if name}
    cells = table.text[column]
    table.positions[column] = np.array([known.get(cell, -1) for cell in cells], np.int64)
    unknown = {cell for cell in cells if cell and cell not in known and not (kind.optional and cell.lower() == "none")}
    if target.complete:
        listed = list(dict.fromkeys(cell for cell in cells if cell in unknown))[: LISTED_PER_COLUMN + 1]
        hints = {cell: did_you_mean(cell, known, cutoff=0.5) for cell in listed}  # two-letter codes match by half
        for row, cell in enumerate(cells):
            if cell in unknown:
                table.fault(row, column, f"{quoted(cell)} is not in {target.file}{hints.get(cell, '')}")


def _resolve_groups(table: Table, column: str, target: Table) -> None:
    known = {name: position for position, name in enumerate(target.names) if name}
    table.groups[column] = []
    for row, cell in enumerate(table.text[column]):
        names = [cell] if cell in known else [name.strip() for name in cell.split("+") if cell]
        table.groups[column].append(list(dict.fromkeys(known[name] for name in names if name in known)))
        for name in (name for name in names if name not in known and target.complete):
            hint = did_you_mean(name, known, cutoff=0.5) if name.isalnum() else "; join several names with +"
            table.fault(row, column, f"{quoted(name)} is not in {target.file}{hint}")


def _read_keywords(table: Table, column: str, kind: Keyword) -> None:
    for row, cell in enumerate(table.text[column]):
        if cell and cell.casefold() not in kind.choices:
            table.fault(row, column, f"{quoted(cell)} is not one of {', '.join(kind.choices)}")
    table.text[column] = [cell.casefold() or kind.default or "" for cell in table.text[column]]


def _read_numbers(table: Table, column: str, kind: Number, pool: SeriesPool) -> None:
    cells = table.text[column]
    parsed = kind.range.parse(cells)
    numbers = table.numbers[column] = np.where(kind.range.holds(parsed), parsed, np.nan)
    if isinstance(kind, Varying):
        table.series[column] = _find_series(table, column, parsed, pool)
        numbers[list(table.series[column])] = np.nan
        _check_units(table, column)
    objections: dict[str, str | None] = {}
    for row in np.flatnonzero(np.isnan(numbers)).tolist():
        if not (cell := cells[row]):
            numbers[row] = math.nan if kind.default is None else kind.default
        elif row not in table.series.get(column, ()):
            if cell not in objections:
                objections[cell] = _objection(cell, parsed[row], kind, pool)
            if objection := objections[cell]:
                table.fault(row, column, objection)


def _find_series(table: Table, column: str, parsed: Floats, pool: SeriesPool) -> dict[int, Series]:
    cells = table.text[column]
    found = {cell: series for cell in set(cells) if (series := pool.find(cell))}
    if column == "level_mwh":
        found = {cell: replace(series, is_level=True) for cell, series in found.items()}
    for row, cell in enumerate(cells):
        if cell in found and math.isfinite(parsed[row]):
            table.warn(row, column, f"{quoted(cell)} is read as the series of that name, not as a number")
    return {row: found[cell] for row, cell in enumerate(cells) if cell in found}


def _check_units(table: Table, column: str) -> None:
    named = table.series[column]
    for series in dict.fromkeys(named.values()):
        is_feed_in = "capacity_mw" in table.numbers and series.unit == units.POWER
        rows = [row for row in named if named[row] == series] if is_feed_in else []
        capacity = float(np.nansum(table.numbers["capacity_mw"][rows])) if is_feed_in else None
        series.require_unit(units.unit_of_column(column), table.findings, capacity)


def _objection(cell: str, value: float, kind: Number, pool: SeriesPool) -> str | None:
    if isinstance(kind, Varying) and math.isnan(value) and not WRITTEN_FOR_PEOPLE.fullmatch(cell):
        message = f"{quoted(cell)} is neither a number nor a series in series/{pool.hint(cell)}"
        return message if pool.complete else None
    if value == kind.default == math.inf:
        return f"{quoted(cell)} is not finite; leave the cell empty for no limit"
    if math.isnan(value) and cell in pool.by_name:
        return f"{quoted(cell)} is a series, but this column takes only numbers"
    return kind.range.objection(cell)
