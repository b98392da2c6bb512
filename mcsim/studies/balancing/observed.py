"""Observed imbalances, from a series file with a column for each zone or from a download of SMARD."""

import re
from collections.abc import Sequence

import numpy as np

from mcsim.arrays import Floats
from mcsim.case import units
from mcsim.case.model import Case
from mcsim.case.pool import ZoneFile, series_of
from mcsim.case.ranges import Range
from mcsim.case.samples import Samples
from mcsim.case.series import Series
from mcsim.case.stamps import ALL_HOURS, to_hour
from mcsim.findings import Findings, did_you_mean, quoted
from mcsim.studies.balancing.refinement import resampled
from mcsim.tabular.settings import subkey
from mcsim.tabular.timeline import read_timeline

IMBALANCE = Range("between -1e6 and 1e6 MW", low=-1e6, high=1e6)
VOLUME = re.compile(r"(?:balancing energy|ausgleichsenergie)?\W*volumen? *(\([+-]\))?", re.IGNORECASE)
QUARTERS_OF_A_DAY = 96

Parts = list[Series]  # a zone's imbalance, or its upward and its downward volume


def read_observed(files: Sequence[ZoneFile], case: Case, step: int, findings: Findings) -> dict[int, Floats]:
    """By the position of each zone that the files have, its MW in each of the run's steps."""
    hours = range(first := to_hour(case.time[0].to_pydatetime()), first + len(case.time))
    zones, found = case.zones.names, dict[int, Floats]()
    for observed in files:
        for given, parts in _by_zone(observed, findings):
            alike = [zone for zone in zones if zone.casefold() == given.casefold()]
            name = alike[0] if len(alike) == 1 else given
            if name not in zones:
                message = f"the run has no zone {quoted(name)}{did_you_mean(name, zones, cutoff=0.5)}"
                findings.fault(message, observed.file.label)
            elif zones.index(name) in found:
                findings.fault(f"the imbalance of {name} is given twice", observed.file.label)
            elif (power := _power(parts, hours, findings)) is not None:
                found[zones.index(name)] = resampled(power.values[None], power.step, step)[0]
    findings.raise_faults()
    return found


def _by_zone(observed: ZoneFile, findings: Findings) -> list[tuple[str, Parts]]:
    file, zone = observed
    source = read_timeline(file, findings)
    if source is None or (columns := series_of(source, findings)) is None:
        return []
    if source.layout.publisher == "SMARD" and not file.settings.columns:
        if zone is None:
            findings.fault("a download from SMARD names no zone; give it as in DE=FILE", file.label)
        elif parts := _volumes(columns, file.label, findings):
            return [(zone, parts)]
    elif zone is not None:
        findings.fault(f"this is no download from SMARD, so its header names the zones; drop {zone}=", file.label)
    elif not columns:
        findings.fault("the file needs a column for a zone beside time", file.label, source.header_line)
    else:
        return [(series.name, [series]) for series in columns]
    return []


def _volumes(columns: list[Series], file: str, findings: Findings) -> Parts:
    found = [(match[1] or "", series) for series in columns if (match := VOLUME.fullmatch(series.name))]
    found.sort(key=lambda pair: pair[0])
    if [sign for sign, _ in found] not in ([""], ["(+)", "(-)"]):
        message = (
            "this is not SMARD's download of balancing energy (Ausgleichsenergie), which has a column "
            "Balancing energy volume[MWh], or the two columns Volume (+) [MWh] and Volume (-) [MWh]"
        )
        findings.fault(message, file)
        return []
    if len(found) == 1:
        _doubt_energy(found[0][1], findings)
    return [series for _, series in found]


def _doubt_energy(series: Series, findings: Findings) -> None:
    """SMARD's net volumes of 2016 are labelled MWh, and seem to be MW."""
    samples = series.samples(ALL_HOURS, IMBALANCE, Findings())  # its faults count only within the run
    if not samples or series.divisor or units.heading(series.headers[0]).unit != units.ENERGY:
        return
    power = np.nan_to_num(samples.values)
    if samples.step == 15 and len(power) >= QUARTERS_OF_A_DAY and not (power % 4).any():
        advice = series.source.sheet.source.advice(subkey("divide_by", series.name), 4)
        message = (
            f"the volumes are read as MWh in a quarter hour, which gives up to {np.abs(power).max():,.0f} MW. "
            f"All are whole numbers, so they may be MW already; if so, {advice}"
        )
        findings.warn(message, series.source.file)


def _power(parts: Parts, hours: range, findings: Findings) -> Samples | None:
    """Positive when the system is short. None, with a fault, if a step of the hours has no value."""
    found = [
        part.whole_samples(hours, IMBALANCE, findings) for part in parts if part.require_unit(units.POWER, findings)
    ]
    whole = [samples for samples in found if samples]
    if len(whole) < len(parts):
        return None
    if whole[0].step != whole[-1].step:
        parts[0].fault("the upward and the downward volume have different steps", findings)
        return None
    return whole[0]._replace(values=whole[0].values - sum(np.abs(downward.values) for downward in whole[1:]))
