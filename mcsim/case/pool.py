"""The series of one file or several, and their names."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from mcsim.case.adding import added
from mcsim.case.downloads import short_name
from mcsim.case.joining import HOW_TO_JOIN, joined
from mcsim.case.series import Series
from mcsim.case.units import heading
from mcsim.findings import Findings, did_you_mean, quoted
from mcsim.tabular.header import folded
from mcsim.tabular.settings import TableFile, subkey
from mcsim.tabular.timeline import Timeline, read_timeline


class ZoneFile(NamedTuple):
    """A file, and the zone that it is for if its header names none."""

    file: TableFile
    zone: str | None = None


@dataclass(frozen=True)
class SeriesPool:
    by_name: dict[str, Series] = field(default_factory=dict)
    complete: bool = True  # false if a file could not be read, so that an unknown name may well be in it

    def find(self, name: str) -> Series | None:
        """Letter case and spacing count only where two series differ in nothing else."""
        if name in self.by_name:
            return self.by_name[name]
        matches = self._by_alias.get(folded(name), [])
        return matches[0] if len(matches) == 1 else None

    def hint(self, name: str) -> str:
        """The tail of a message about a name that is not found."""
        if matches := self._by_alias.get(folded(name)):
            return f"; write {' or '.join(repr(series.name) for series in matches)}"
        return did_you_mean(name, self.by_name)

    @cached_property
    def _by_alias(self) -> dict[str, list[Series]]:
        """A series answers to its name and to its header, each with or without its file's name before it.

        So it does to its short name, unless that is another's.
        """
        aliases: dict[str, list[Series]] = {}
        short: dict[str, list[Series]] = {}
        for series in self.by_name.values():
            names = {series.own_name, *(series.headers if len(series.headers) == 1 else ())}
            prefixes = ("", *(part.prefix for part in series.parts))
            for alias in {folded(prefix + name) for name in names for prefix in prefixes}:
                aliases.setdefault(alias, []).append(series)
            for alias in {folded(prefix + short_name(series)) for prefix in prefixes}:
                short.setdefault(alias, []).append(series)
        return short | aliases


def read_series(files: Iterable[TableFile], findings: Findings) -> SeriesPool:
    """Series of several files may have the same name only if they are named as downloads name them."""
    sources = [read_timeline(file, findings) for file in files]
    found = [series_of(source, findings) if source else None for source in sources]
    every = list(added(joined(series for own in found for series in own or ()), findings))
    counts, by_name = Counter(series.name for series in every), dict[str, Series]()
    for series in every:
        if counts[series.name] > 1 and _may_recur(series):
            series = replace(series, name=series.prefix + series.name)
        if (first := by_name.setdefault(series.name, series)) is not series:
            message = f"{first.source.file} has a series of the same name; {HOW_TO_JOIN}"
            findings.fault(message, series.source.file, series.source.header_line, series.name)
    return SeriesPool(by_name, None not in found)


def _may_recur(series: Series) -> bool:
    is_frame = series.source.layout.publisher == "entsoe-py"
    return series.name in (heading(header).name for header in series.headers if is_frame or heading(header).unit)


def series_of(source: Timeline, findings: Findings) -> list[Series] | None:
    """Those that the setting `columns` names, or else one for each column. None after a fault in the settings."""
    settings, before = source.sheet.source.settings, findings.faults
    chosen = every = columns_of(source)
    if settings.columns:
        own = SeriesPool({series.name: series for series in every})
        chosen = [_sum(name, headers, own, source, findings) for name, headers in settings.columns.items()]
    pool = SeriesPool({series.name: series for series in chosen})
    divisors = {}
    for name, divisor in settings.divide_by.items():
        if series := pool.find(name):
            divisors[series.name] = divisor
        else:
            findings.fault(f"{subkey('divide_by', name)} names no series of this file{pool.hint(name)}", source.file)
    return None if findings.faults > before else [replace(s, divisor=divisors.get(s.name)) for s in chosen]


def columns_of(source: Timeline) -> list[Series]:
    """Each column under its header without the unit. Where only units tell them apart, these stay, without brackets."""
    counts = Counter(heading(header).name for header in source.cells)
    columns = []
    for header in source.cells:
        name, unit, _ = heading(header)
        kept = " ".join(header.translate(str.maketrans("[]()", "    ")).split())
        columns.append(Series(kept if unit and counts[name] > 1 else name, source, (header,)))
    return columns


def _sum(name: str, wanted: list[str], columns: SeriesPool, source: Timeline, findings: Findings) -> Series:
    key, headers = subkey("columns", name), list[str]()
    for column in wanted:
        if series := columns.find(column):
            headers += series.headers
        else:
            findings.fault(f"{key}: the file has no column {quoted(column)}{columns.hint(column)}", source.file)
    if len({heading(header).unit for header in headers}) > 1 or len(set(headers)) < len(headers):
        findings.fault(f"{key}: the columns of a sum must be different ones, in the same unit", source.file)
    return Series(name, source, tuple(headers))
