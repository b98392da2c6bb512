"""ENTSO-E's long tables, which have a row for each time and production type, auction or area."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcsim import limits
from mcsim.arrays import Ints
from mcsim.findings import Findings
from mcsim.tabular.entsoe_py import generation_header
from mcsim.tabular.header import folded
from mcsim.tabular.layouts import Layout
from mcsim.tabular.sheet import Sheet

KEYS = ("production_type", "sequence", "area")
COUPLED_AUCTION = re.compile(r"without sequence|(?:sequence )*1", re.IGNORECASE)
ENERGY = re.compile(r"[(\[][kMG]Wh")  # it would need each column's own intervals


class Subject(NamedTuple):
    """What a row is about, as far as that names a column."""

    production_type: str
    sequence: str
    area: str

    def header(self, measured: str) -> str:
        if self.production_type:
            is_output = folded(measured) == "generation_(mw)"
            measured = generation_header(self.production_type) if is_output else f"{self.production_type} - {measured}"
        return " - ".join(filter(None, (measured, self.sequence, self.area)))


class Wide(NamedTuple):
    """A long table with a row for each step, and a column for each subject."""

    minutes: Ints
    rows: Ints  # one of the sheet's for each step
    cells: dict[str, Sequence[str]]
    lines: dict[str, Ints]


def subjects_of(sheet: Sheet, layout: Layout, findings: Findings) -> list[Subject] | None:
    """By row. None unless the table is long."""
    keys = {folded(header): header for header in sheet.columns if folded(header) in KEYS}
    if layout.publisher != "ENTSO-E" or not keys or any(map(ENERGY.search, layout.values)):
        return None
    for header in keys.values():
        cells = sheet.cells(header)
        if faults := {cell: fault for cell in set(cells) if (fault := limits.name_fault(cell))}:
            sheet.report(header, {row: faults[cell] for row, cell in enumerate(cells) if cell in faults}, findings)
    blank = [""] * len(sheet.lines)
    types, sequences, areas = (_spelt_alike(sheet.cells(keys[key])) if key in keys else blank for key in KEYS)
    names = {sequence: _auction(sequence) for sequence in set(sequences)}
    subjects = list(map(Subject, types, map(names.__getitem__, sequences), areas if len(set(areas)) > 1 else blank))
    return subjects if any(types) or len(set(subjects)) > 1 else None


def _spelt_alike(cells: list[str]) -> list[str]:
    """As in headers, letter case and spacing do not count. The first spelling stands."""
    first: dict[str, str] = {}
    spellings = {cell: first.setdefault(folded(cell), " ".join(cell.split())) for cell in dict.fromkeys(cells)}
    return [spellings[cell] for cell in cells]


def _auction(sequence: str) -> str:
    """The coupled one goes without a name. The others are written as `Sequence Sequence 2`."""
    return "" if not sequence or COUPLED_AUCTION.fullmatch(sequence) else f"Sequence {sequence.split()[-1]}"


def widened(sheet: Sheet, cells: dict[str, Sequence[str]], subjects: list[Subject], rows: Ints, minutes: Ints) -> Wide:
    """`rows` and `minutes` are by step. A subject without a row for a time has an empty cell there."""
    numbers = {subject: number for number, subject in enumerate(dict.fromkeys(subjects))}
    times, first, place = np.unique(minutes, return_index=True, return_inverse=True)
    limits.TABLE_COLUMNS.require(len(numbers) * len(cells), sheet.file)
    limits.TABLE_CELLS.require(len(numbers) * len(cells) * len(times), sheet.file)
    grid = np.full((len(numbers), len(times)), -1)
    grid[[numbers[subjects[row]] for row in rows.tolist()], place] = rows
    wide, lines = Wide(times, rows[first], {}, {}), np.array(sheet.lines, np.int64)
    for subject, own in zip(numbers, grid, strict=True):
        for measured, column in cells.items():
            wide.cells[subject.header(measured)] = [column[row] if row >= 0 else "" for row in own.tolist()]
            wide.lines[subject.header(measured)] = lines[np.where(own >= 0, own, wide.rows)]
    return wide
