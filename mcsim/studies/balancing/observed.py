"""Observed imbalances, from a series file with a column for each zone or from a download of SMARD."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.case.model import Case
from mcsim.case.ranges import Range
from mcsim.case.series import Series, read_series_file
from mcsim.case.sheet import Sheet, read_sheet
from mcsim.case.stamps import BY_MINUTE, to_hour
from mcsim.errors import Finding, InputError
from mcsim.findings import Findings, and_more, did_you_mean, quoted
from mcsim.studies.balancing import smard
from mcsim.studies.balancing.refinement import resampled

IMBALANCE = Range("between -1e6 and 1e6 MW", low=-1e6, high=1e6)
KEYS = ["time", *(names[0] for names in smard.LAYOUTS)]
QUARTERS_OF_A_DAY = 96


class Observed(NamedTuple):
    """A file, and its zone if it is from SMARD."""

    file: Path
    zone: str | None = None


class _Column(NamedTuple):
    zone: str
    step: int  # minutes
    minutes: Ints  # this and the next two by row
    lines: Ints
    power: Floats  # NaN in gaps


def read_observed(files: Sequence[Observed], case: Case, step: int, findings: Findings) -> dict[int, Floats]:
    """By the position of each zone that the files have, its MW in each of the run's steps."""
    first = 60 * to_hour(case.time[0].to_pydatetime())
    span, zones, found = range(first, first + 60 * len(case.time)), case.zones.names, dict[int, Floats]()
    for observed in files:
        file = str(observed.file)
        for column in _columns(observed, span, findings):
            alike = [zone for zone in zones if zone.casefold() == column.zone.casefold()]
            name = alike[0] if len(alike) == 1 else column.zone
            if name not in zones:
                message = f"the run has no zone {quoted(name)}{did_you_mean(name, zones, cutoff=0.5)}"
                findings.fault(message, file)
            elif zones.index(name) in found:
                findings.fault(f"the imbalance of {name} is given twice", file)
            elif (power := _over(span, column, file, findings)) is not None:
                found[zones.index(name)] = resampled(power[None], column.step, step)[0]
    findings.raise_faults()
    return found


def _columns(observed: Observed, span: range, findings: Findings) -> list[_Column]:
    file, first_look = str(observed.file), Findings()
    sheet = read_sheet(observed.file, file, KEYS, first_look)
    if sheet and (layout := smard.layout_of(sheet)):
        _require_sound(sheet, first_look)
        return [_download(observed, sheet, smard.read_download(sheet, *layout, findings), findings)]
    first_look.raise_faults()
    if observed.zone is not None:
        findings.fault(f"this is no download from SMARD, so its header names the zones; drop {observed.zone}=", file)
    source = read_series_file(observed.file, file, findings, BY_MINUTE)
    if source and not source.cells:
        findings.fault("the file needs a column for a zone beside time", file, source.header_line)
    findings.raise_faults()
    assert source
    step, rows = _step(source.ticks, source.lines, file), source.rows(span)
    powers = {name: Series(name, source).given_values(span, IMBALANCE, findings) for name in source.cells}
    findings.raise_faults()
    if rows.start == rows.stop:
        raise InputError([_elsewhere(source.ticks, span, file)])
    return [_Column(name, step, source.ticks[rows], source.lines[rows], power) for name, power in powers.items()]


def _require_sound(sheet: Sheet, first_look: Findings) -> None:
    """The sheet's doubt about a cell such as 1.234 is no fault here, since the language settles it."""
    try:
        first_look.raise_faults()
    except InputError as error:
        if faults := [fault for fault in error.findings if not fault.column or fault.row == sheet.header_line]:
            raise InputError(faults) from None


def _download(observed: Observed, sheet: Sheet, download: smard.Download, findings: Findings) -> _Column:
    if observed.zone is None:
        raise InputError([Finding("a download from SMARD names no zone; give it as in DE=FILE", sheet.file)])
    order = np.argsort(download.minutes)
    minutes, lines, volume = download.minutes[order], np.array(sheet.lines)[order], download.volume[order]
    step = _step(minutes, lines, sheet.file)
    whole = len(volume) >= QUARTERS_OF_A_DAY and not np.nan_to_num(volume % 1).any()
    if download.is_energy and download.is_net and step == 15 and whole:
        peak = 4 * np.abs(np.nan_to_num(volume)).max()
        message = (
            f"the volumes are read as MWh in a quarter hour, which gives up to {peak:,.0f} MW. "
            "All are whole numbers, so they may be MW already; if so, write [MW] for [MWh] in the header"
        )
        findings.warn(message, sheet.file)
    return _Column(observed.zone, step, minutes, lines, volume * (60 / step if download.is_energy else 1))


def _step(minutes: Ints, lines: Ints, file: str) -> int:
    """The commonest distance between rows, which all must keep to."""
    if len(minutes) < 2:
        raise InputError([Finding("the file needs at least two rows, to show its step", file)])
    distances, counts = np.unique(np.diff(minutes), return_counts=True)
    step = int(distances[counts.argmax()])
    if 60 % step:
        raise InputError([Finding(f"the rows are mostly {step} minutes apart; the step must divide an hour", file)])
    if len(stray := np.flatnonzero(minutes % step)):
        message = f"{BY_MINUTE.show(minutes[stray[0]])} is off the step of {step} minutes{and_more(len(stray))}"
        raise InputError([Finding(message, file, int(lines[stray[0]]))])
    return step


def _over(span: range, column: _Column, file: str, findings: Findings) -> Floats | None:
    """A value for each of the column's steps in the run. None, with a fault, if one is missing."""
    wanted = np.arange(span.start, span.stop, column.step)
    row = np.minimum(np.searchsorted(column.minutes, wanted), len(column.minutes) - 1)
    given = column.minutes[row] == wanted
    if not given.any():
        raise InputError([_elsewhere(column.minutes, span, file)])
    if len(gaps := np.flatnonzero(~given | np.isnan(column.power[row]))):
        message = f"{column.zone} has no value for {BY_MINUTE.show(wanted[gaps[0]])}{and_more(len(gaps), 'step')}"
        findings.fault(message, file, int(column.lines[row[gaps[0]]]) if given[gaps[0]] else None)
        return None
    return column.power[row]


def _elsewhere(minutes: Ints, span: range, file: str) -> Finding:
    has, needs = (
        " to ".join(BY_MINUTE.show(int(ends[at])) for at in (0, -1))
        for ends in (minutes, np.array([span.start, span.stop]))
    )
    return Finding(f"the file covers {has}, but the run needs {needs}", file)
