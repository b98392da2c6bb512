"""SMARD's downloads of balancing energy, in English or German."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.sheet import Sheet
from mcsim.case.stamps import YEARS
from mcsim.findings import Findings, and_more, quoted


class Language(NamedTuple):
    stamp: str
    example: str
    thousands: str
    decimal: str


ENGLISH = Language("%b %d, %Y %I:%M %p", "Jan 31, 2016 1:15 PM", ",", ".")
GERMAN = Language("%d.%m.%Y %H:%M", "31.01.2016 13:15", ".", ",")
# The columns that hold the start of a step. The end is not read: SMARD gets it wrong when the clocks change.
LAYOUTS = {
    ("date", "time of day"): ENGLISH,
    ("date", "start"): ENGLISH,
    ("start date",): ENGLISH,
    ("datum", "uhrzeit"): GERMAN,
    ("datum", "anfang"): GERMAN,
    ("datum von",): GERMAN,
}
VOLUME = re.compile(r"(?:balancing energy|ausgleichsenergie)?\W*volumen? *(\([+-]\))? *\[(mwh?)\].*")
GAP_MARKS = ("", "-")


@dataclass(frozen=True, eq=False)
class Download:
    """By row."""

    minutes: Ints  # from 1970, UTC
    volume: Floats  # positive when the system is short; NaN in gaps
    is_energy: bool  # MWh in the step, and not MW
    is_net: bool  # one column for both directions


def layout_of(sheet: Sheet) -> tuple[list[str], Language] | None:
    """The time columns as the header spells them. None if this is no download from SMARD."""
    header = {name.casefold(): name for name in sheet.positions}
    layout = next((names for names in LAYOUTS if header.keys() >= set(names)), None)
    return ([header[name] for name in layout], LAYOUTS[layout]) if layout else None


def read_download(sheet: Sheet, columns: list[str], language: Language, findings: Findings) -> Download:
    found = [(name, match) for name in sheet.positions if (match := VOLUME.fullmatch(name.casefold()))]
    signs, units = sorted(match[1] or "" for _, match in found), {match[2] for _, match in found}
    if signs not in ([""], ["(+)", "(-)"]) or len(units) > 1:
        message = (
            "this is not SMARD's download of balancing energy (Ausgleichsenergie), which has a column "
            "Balancing energy volume[MWh], or the two columns Volume (+) [MWh] and Volume (-) [MWh]"
        )
        findings.fault(message, sheet.file, sheet.header_line)
        findings.raise_faults()
    values = {match[1]: _numbers(sheet, name, language, findings) for name, match in found}
    volume = values[None] if None in values else values["(+)"] - np.abs(values["(-)"])
    minutes = _minutes(sheet, columns, language, findings)
    findings.raise_faults()
    return Download(minutes, volume, units == {"mwh"}, None in values)


def _numbers(sheet: Sheet, column: str, language: Language, findings: Findings) -> Floats:
    cells, (thousands, decimal) = pd.Series(sheet.cells(column), dtype=str), language[2:]
    shape = rf"[+-]?(?:\d{{1,9}}|[1-9]\d{{0,2}}(?:\{thousands}\d{{3}}){{1,2}})(?:\{decimal}\d+)?"
    valid = cells.str.fullmatch(shape).to_numpy(bool)
    message = f"is not a number as this layout writes it, such as -1{thousands}234{decimal}5"
    _refuse(sheet, column, cells, ~valid & ~cells.isin(GAP_MARKS).to_numpy(), message, findings)
    return cells.where(valid, "nan").str.replace(thousands, "").str.replace(decimal, ".").to_numpy(np.float64)


def _minutes(sheet: Sheet, columns: list[str], language: Language, findings: Findings) -> Ints:
    text = pd.Series(
        [" ".join(" ".join(row).split()) for row in zip(*map(sheet.cells, columns), strict=True)], dtype=str
    )
    local = pd.DatetimeIndex(pd.to_datetime(text, format=language.stamp, errors="coerce"))
    _refuse(sheet, columns[0], text, ~local.year.isin(YEARS), f"is not a time such as {language.example}", findings)
    findings.raise_faults()
    # Only its place in the file tells the first of autumn's two hours from the second.
    first = ~local.duplicated()
    times = local.tz_localize("Europe/Berlin", ambiguous=first, nonexistent="NaT").tz_convert(None)
    minutes, backward = times.to_numpy("datetime64[m]").astype(np.int64), np.zeros(len(local), np.bool_)
    backward[np.flatnonzero(first)[1:]] = local[first][1:] < local[first][:-1]
    for faulty, message in (
        (times.isna(), "does not exist in German time, since the clocks go forward"),
        (times.duplicated() & times.notna(), "stands in an earlier row too"),
        (backward, "is earlier than the row before; local times must be in rising order"),
    ):
        _refuse(sheet, columns[0], text, faulty, message, findings)
    return minutes


def _refuse(sheet: Sheet, column: str, cells: pd.Series, faulty: Bools, message: str, findings: Findings) -> None:
    if len(rows := np.flatnonzero(faulty)):
        findings.fault(
            f"{quoted(cells[rows[0]])} {message}{and_more(len(rows))}", sheet.file, sheet.lines[rows[0]], column
        )
