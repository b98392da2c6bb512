"""Past forecasts and outturns in MW: columns `<quantity>_forecast` and `<quantity>_actual`, or downloads."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.case import downloads, units
from mcsim.case.adding import added
from mcsim.case.joining import HOW_TO_JOIN, joined
from mcsim.case.pool import series_of
from mcsim.case.ranges import ANY
from mcsim.case.samples import Samples
from mcsim.case.series import Series
from mcsim.case.stamps import ALL_HOURS
from mcsim.findings import Findings, did_you_mean
from mcsim.tabular.header import folded
from mcsim.tabular.settings import TableFile
from mcsim.tabular.timeline import Timeline, read_timeline

log = logging.getLogger(__name__)

STEPS = (5, 10, 15, 20, 30, 60)  # minutes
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


def read_history(files: Sequence[TableFile], quantities: Sequence[str]) -> dict[str, History]:
    """Those of `quantities` that the files have."""
    findings, found = Findings(), dict[str, Series]()
    wanted = {quantity: (f"{quantity}_forecast", f"{quantity}_actual") for quantity in quantities}
    known = [name for pair in wanted.values() for name in pair]
    sources = filter(None, (read_timeline(file, findings) for file in files))
    every = [series for source in sources for series in _known_series(source, known, findings)]
    for series in added(joined(_without_second_outturns(every, findings)), findings):
        if (first := found.setdefault(folded(series.name), series)) is not series:
            twice = f"{first.source.file} has {series.name} too; {HOW_TO_JOIN}"
            series.fault("the header has this column twice" if first.source is series.source else twice, findings)
    if not findings.faults:
        _check_pairs(found, list(wanted.values()), findings)
    findings.raise_faults()
    histories = {
        q: _history(found[pair[0]], found[pair[1]], findings) for q, pair in wanted.items() if {*pair} <= {*found}
    }
    findings.raise_faults()
    for doubt in findings.warnings():
        log.warning("%s", doubt)
    return {quantity: history for quantity, history in histories.items() if history}


def _without_second_outturns(every: list[Series], findings: Findings) -> list[Series]:
    """ENTSO-E's forecasts repeat the outturn, which then gives way to a file of generation."""
    others = {series.name: series for series in every if not downloads.is_bare(series)}
    second = [s for s in every if downloads.is_bare(s) and s.name.endswith("_actual") and s.name in others]
    for series in second:
        message = f"this is left out, since {others[series.name].source.file} has {series.name} too"
        findings.warn(message, series.source.file, column=series.headers[0])
    return [series for series in every if series not in second]


def _check_pairs(found: dict[str, Series], pairs: list[tuple[str, str]], findings: Findings) -> None:
    """A download that serves one quantity may well hold half of another."""
    serving = {part.source for pair in pairs if {*pair} <= {*found} for name in pair for part in found[name].parts}
    for given, partner in (pair[::way] for pair in pairs for way in (1, -1)):
        if given in found and partner not in found:
            source = found[given].source
            if source in serving and source.layout.publisher and not source.sheet.source.settings.columns:
                findings.warn(f"{given} is left out, since no file has {partner}", source.file)
            else:
                found[given].fault(f"{given} needs {partner} beside it, here or in another file", findings)


def _known_series(source: Timeline, known: list[str], findings: Findings) -> list[Series]:
    if (columns := series_of(source, findings)) is None:
        return []
    file = source.sheet.source
    if source.layout.publisher and not file.settings.columns and not any(folded(s.name) in known for s in columns):
        if not (recognised := _recognised(columns)):
            _explain_unrecognised(source, columns, known, findings)
        return recognised
    for series in (series for series in columns if folded(series.name) not in known):
        advice = (
            did_you_mean(series.name, known) or f"; the columns are {', '.join(known)}, and any that start with note"
        )
        series.fault(f"unknown column{advice}", findings)
    if not columns:
        message = f"the file needs columns beside time, such as {known[0]} and {known[1]}"
        findings.fault(message, source.file, source.header_line)
    return [series for series in columns if folded(series.name) in known]


def _explain_unrecognised(source: Timeline, columns: list[Series], known: list[str], findings: Findings) -> None:
    weather = [series for series in columns if downloads.quantity_of(series)]
    if any(map(downloads.kind_of, weather)):
        findings.warn("this is left out, since it has no values of load, wind or solar", source.file)
        return
    message = "neither the headers nor the file's name show a forecast or outturn of load, wind or solar"
    if any(map(downloads.is_bare, columns)):
        advice = "put one of onshore, offshore and solar into the file's name, as the download had it"
    elif weather:
        advice = "put forecast or actual into the file's name"
    else:
        setting = source.sheet.source.advice(f"columns.{known[0]}", columns[0].name if columns else "COLUMN")
        advice = f"to say what a column holds, {setting}"
    findings.fault(f"{message}; {advice}", source.file)


def _recognised(columns: list[Series]) -> list[Series]:
    """Wind is onshore and offshore together. A column without any value, as offshore in Austria, counts as absent."""
    sums: dict[tuple[str, str | None, float | None], Series] = {}
    for series in columns:
        if (held := downloads.quantity_of(series)) and (kind := downloads.kind_of(series)) and series.span():
            name = f"{held[0]}_{kind}"
            key = name, downloads.area_of(series), series.divisor
            sums[key] = replace(series, name=name, headers=(sums[key].headers if key in sums else ()) + series.headers)
    return list(sums.values())


def _history(forecast: Series, actual: Series, findings: Findings) -> History | None:
    first, second = (_given(series, findings) for series in (forecast, actual))
    if first is None or second is None:
        return None
    minutes, *rows = np.intersect1d(first.minutes, second.minutes, return_indices=True)
    contents = [_contents(series) for series in (forecast, actual)]
    if any(ours and theirs and ours != theirs for ours, theirs in zip(*contents, strict=True)):
        ours, theirs = (" of ".join(filter(None, each)) for each in contents)
        forecast.fault(f"it holds {ours}, but {actual.name} holds {theirs}", findings)
    elif first.step != second.step:
        steps = f"every {first.step} minutes, and {actual.name} every {second.step}"
        forecast.fault(f"it has a value {steps}; give both the same step", findings)
    elif not len(minutes):
        forecast.fault(f"no row has a value both here and in {actual.name}", findings)
    else:
        return _on_grid(minutes, first.step, np.array([first.values[rows[0]], second.values[rows[1]]]))
    return None


def _contents(series: Series) -> tuple[str, str]:
    """What a download's columns are of, and their area, as far as known. A forecast and its outturn must share both."""
    if series.source.sheet.source.settings.columns or not (held := downloads.held_in(series)):
        return "", ""
    column = Series(units.heading(series.headers[0]).name, series.source, series.headers[:1])
    return " and ".join(held), "DE" if series.source.layout.publisher == "SMARD" else downloads.area_of(column) or ""


def _given(series: Series, findings: Findings) -> Samples | None:
    before = findings.faults
    samples = series.samples(ALL_HOURS, ANY, findings) if series.require_unit(units.POWER, findings) else None
    if samples is None or findings.faults > before:
        return None
    if (~samples.gap).sum() < 2:
        series.fault("this column has fewer than two values", findings)
    elif samples.step not in STEPS:
        series.fault(
            f"its values are mostly {samples.step} minutes apart, but the step must be one of {STEPS}", findings
        )
    else:
        return samples.where(~samples.gap)
    return None


def _on_grid(minutes: Ints, step: int, values: Floats) -> History:
    hour, minute = np.divmod(minutes, 60)
    row = np.cumsum(np.minimum(np.diff(hour, prepend=hour[0]), LONGEST_GAP_HOURS))
    grid = np.full((2, row[-1] + 1, 60 // step), np.nan)
    grid[:, row, minute // step] = values
    rows = np.arange(row[-1] + 1)
    return History(grid[0], grid[1], rows + (hour - row)[np.searchsorted(row, rows, side="right") - 1])
