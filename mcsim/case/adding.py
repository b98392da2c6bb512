"""Wind as the sum of two files, since ENTSO-E gives onshore and offshore one each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats
from mcsim.case import downloads, units
from mcsim.case.ranges import ANY, Range
from mcsim.case.samples import Samples
from mcsim.case.series import Series
from mcsim.findings import Findings

WIND_PARTS = {("wind offshore",), ("wind onshore",)}


@dataclass(frozen=True)
class AddedSeries(Series):
    """Its source and headers are those of its first term."""

    terms: tuple[Series, ...] = ()

    @property
    def parts(self) -> Sequence[Series]:
        return [part for term in self.terms for part in term.parts]

    def require_unit(self, unit: str, findings: Findings, divisor: float | None = None) -> bool:
        first, second = (term.require_unit(unit, findings, divisor) for term in self.terms)
        return first and second

    def span(self) -> range:
        spans = [term.span() for term in self.terms]
        return range(max(span.start for span in spans), min(span.stop for span in spans))

    def values(self, hours: range, allowed: Range, findings: Findings) -> Floats | None:
        first, second = (term.values(hours, ANY, findings) for term in self.terms)
        if first is None or second is None:
            return None
        return total if self._is_allowed(total := first + second, allowed, findings) else None

    def samples(self, hours: range, allowed: Range, findings: Findings) -> Samples | None:
        """At the times that both terms have, and by the hour if their steps differ."""
        first, second = (term.samples(hours, ANY, findings) for term in self.terms)
        if first is None or second is None:
            return None
        if first.step != second.step:
            first, second = first.by_hour(), second.by_hour()
        first = first.where(np.isin(first.minutes, second.minutes))
        second = second.where(np.isin(second.minutes, first.minutes))
        total = first._replace(values=first.values + second.values, gap=first.gap | second.gap)
        return total if self._is_allowed(total.values, allowed, findings) else None

    def _is_allowed(self, values: Floats, allowed: Range, findings: Findings) -> bool:
        if len(refused := values[~allowed.holds(values) & ~np.isnan(values)]):
            self.fault(f"with {self.terms[1].source.file} added, {allowed.objection(f'{refused[0]:.12g}')}", findings)
        return not len(refused)


def added(every: Iterable[Series], findings: Findings) -> Iterator[Series]:
    """Onshore and offshore wind of one area become one series if they were given one name. The others stay."""
    alike: dict[str, list[Series]] = {}
    for series in every:
        alike.setdefault(series.name, []).append(series)
    for group in alike.values():
        if len(group) == 1 or not _are_parts_of_wind(group):
            yield from group
            continue
        terms = [series for series in group if series.span()] or group[:1]
        for series in (series for series in group if series not in terms):
            findings.warn(f"this has no values, so it adds nothing to {series.name}", series.source.file)
        first = terms[0]
        if len(terms) != 2 or {downloads.held_in(series) for series in terms} != WIND_PARTS:
            yield from terms
            continue
        if first.divisor != terms[1].divisor:
            first.fault(f"this is added to {terms[1].source.file}, so both need the same divide_by", findings)
        yield AddedSeries(first.name, first.source, first.headers, first.divisor, terms=tuple(terms))


def _are_parts_of_wind(group: list[Series]) -> bool:
    return (
        {downloads.held_in(series) for series in group} == WIND_PARTS
        and len({downloads.area_of(series) for series in group}) == 1
        and all(series.name != units.heading(series.headers[0]).name for series in group)
    )
