"""A file of past forecasts and outturns: `time`, and `<quantity>_forecast` and `<quantity>_actual` in MW."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.ranges import ANY
from mcsim.case.series import SeriesFile, read_series_file
from mcsim.case.stamps import BY_MINUTE
from mcsim.findings import Findings, and_more, did_you_mean

STEPS = (5, 10, 15, 20, 30, 60)  # minutes
GAP_MARKS = ("", "-", "na", "n/a", "#n/a", "n/e", "nan", "null")
# A longer gap is shortened to this, so that a mistyped year costs no time. No error is remembered for so long.
LONGEST_GAP_HOURS = 336


@dataclass(frozen=True, eq=False)
class History:
    """One quantity by (hour, step within it), with NaN in gaps."""

    forecast: Floats
    actual: Floats
    hours: Ints  # from 1970, by row; in a shortened gap, those of its beginning

    @property
    def step_minutes(self) -> int:
        return 60 // self.forecast.shape[1]


def read_history(path: Path, quantities: Sequence[str]) -> dict[str, History]:
    """Those of `quantities` that the file has."""
    findings = Findings()
    source = read_series_file(path, str(path), findings, BY_MINUTE)
    pairs = _pairs(source, quantities, findings) if source else {}
    histories = {quantity: _history(source, names, findings) for quantity, names in pairs.items() if source}
    findings.raise_faults()
    return {quantity: history for quantity, history in histories.items() if history}


def _pairs(source: SeriesFile, quantities: Sequence[str], findings: Findings) -> dict[str, list[str]]:
    """Each quantity's two columns, as the header spells them."""
    wanted = {quantity: (f"{quantity}_forecast", f"{quantity}_actual") for quantity in quantities}
    known = [name for pair in wanted.values() for name in pair]
    place = source.file, source.header_line
    found: dict[str, str] = {}
    for name in source.cells:
        if name.casefold() not in known:
            advice = did_you_mean(name, known) or f"; the columns are {', '.join(known)}, and any that start with note"
            findings.fault(f"unknown column{advice}", *place, name)
        elif found.setdefault(name.casefold(), name) != name:
            findings.fault("the header has this column twice", *place, name)
    if not source.cells:
        findings.fault(f"the file needs at least two columns beside time, such as {known[0]} and {known[1]}", *place)
    for pair in wanted.values():
        for given, partner in (pair, pair[::-1]):
            if given in found and partner not in found:
                findings.fault(f"this column needs {partner} beside it", *place, found[given])
    return {quantity: [found[name] for name in pair] for quantity, pair in wanted.items() if found.keys() >= {*pair}}


def _history(source: SeriesFile, names: list[str], findings: Findings) -> History | None:
    values = np.array([_values(source, name, findings) for name in names])
    steps = [_step(source, name, np.isfinite(column), findings) for name, column in zip(names, values, strict=True)]
    if not all(steps):
        return None
    if steps[0] != steps[1]:
        message = f"it has a value every {steps[0]} minutes, and {names[1]} every {steps[1]}; give both the same step"
        findings.fault(message, source.file, column=names[0])
        return None
    given = np.isfinite(values).all(axis=0)
    if not given.any():
        findings.fault(f"no row has a value both here and in {names[1]}", source.file, column=names[0])
        return None
    hour, minute = np.divmod(source.ticks[given], 60)
    row = np.cumsum(np.minimum(np.diff(hour, prepend=hour[0]), LONGEST_GAP_HOURS))
    grid = np.full((2, row[-1] + 1, 60 // steps[0]), np.nan)
    grid[:, row, minute // steps[0]] = values[:, given]
    rows = np.arange(row[-1] + 1)
    return History(grid[0], grid[1], rows + (hour - row)[np.searchsorted(row, rows, side="right") - 1])


def _values(source: SeriesFile, name: str, findings: Findings) -> Floats:
    cells = source.cells[name]
    values = ANY.parse(cells)
    refused = ~ANY.holds(values)
    if faulty := [row for row in np.flatnonzero(refused) if cells[row].strip().casefold() not in GAP_MARKS]:
        message = ANY.objection(cells[faulty[0]]) + and_more(len(faulty))
        findings.fault(message, source.file, int(source.lines[faulty[0]]), name)
        findings.raise_faults()  # such cells would pass for gaps, and make the step look wrong
    return np.where(refused, np.nan, values)


def _step(source: SeriesFile, name: str, given: Bools, findings: Findings) -> int:
    """The usual minutes between a column's values, which all must keep to. 0, with a fault, if there is none."""
    minutes = source.ticks[given]
    if len(minutes) < 2:
        findings.fault("this column has fewer than two values", source.file, column=name)
        return 0
    step = _commonest(np.diff(minutes))
    if step not in STEPS:
        message = f"its values are mostly {step} minutes apart, but the step must be one of {STEPS}"
        findings.fault(message, source.file, column=name)
        return 0
    if len(stray := np.flatnonzero(minutes % step != _commonest(minutes % step))):
        message = f"{BY_MINUTE.show(minutes[stray[0]])} is off the usual step of {step} minutes{and_more(len(stray))}"
        findings.fault(message, source.file, int(source.lines[given][stray[0]]), name)
        return 0
    return step


def _commonest(numbers: Ints) -> int:
    values, counts = np.unique(numbers, return_counts=True)
    return int(values[counts.argmax()])
