"""Series that run through several files, as downloads of a year each do."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.downloads import area_of
from mcsim.case.ranges import Range
from mcsim.case.samples import Samples
from mcsim.case.series import Series
from mcsim.findings import Findings

DATES = re.compile(r"(?:19|20)\d\d(?:[-_. ]?\d)*")
HOW_TO_JOIN = (
    "files are joined only if their names differ just in dates, their columns are alike and no hour is in both"
)


@dataclass(frozen=True)
class JoinedSeries(Series):
    """Its source and headers are those of its first file."""

    pieces: tuple[Series, ...] = ()  # in order of time

    @property
    def parts(self) -> Sequence[Series]:
        return [replace(piece, is_level=self.is_level) for piece in self.pieces]

    def require_unit(self, unit: str, findings: Findings, divisor: float | None = None) -> bool:
        return all(part.require_unit(unit, findings, divisor) for part in self.parts)

    def span(self) -> range:
        return range(self.pieces[0].span().start, self.pieces[-1].span().stop)

    def values(self, hours: range, allowed: Range, findings: Findings) -> Floats | None:
        found = [part.values(own, allowed, findings) for part, own in self._shares(hours)]
        whole = [values for values in found if values is not None]
        return np.concatenate(whole) if len(whole) == len(found) else None

    def samples(self, hours: range, allowed: Range, findings: Findings) -> Samples | None:
        """By the hour, if the files' steps differ."""
        found = [part.samples(own, allowed, findings) for part, own in self._shares(hours)]
        usable = [samples for samples in found if samples]
        if len(usable) < len(found):
            return None
        if len({samples.step for samples in usable}) > 1:
            usable = [samples.by_hour() for samples in usable]
        steps, *by_row = zip(*usable, strict=True)
        return Samples(steps[0], *map(np.concatenate, by_row))

    def _shares(self, hours: range) -> list[tuple[Series, range]]:
        """Each file answers for the hours until the next one begins."""
        starts = [min(max(piece.span().start, hours.start), hours.stop) for piece in self.pieces[1:]]
        ranges = (range(*ends) for ends in pairwise([hours.start, *starts, hours.stop]))
        shares = [(part, own) for part, own in zip(self.parts, ranges, strict=True) if own]
        return shares or [(self.parts[0], hours)]


def joined(every: Iterable[Series]) -> Iterator[Series]:
    """Those that continue each other become one. The others stay as they are."""
    alike: dict[Hashable, list[Series]] = {}
    for series in every:
        alike.setdefault(_identity(series), []).append(series)
    for group in alike.values():
        pieces = sorted((s for s in group if len(group) > 1 and s.span()), key=lambda series: series.span().start)
        if not pieces or any(earlier.span().stop > later.span().start for earlier, later in pairwise(pieces)):
            yield from group
        else:
            first = pieces[0]
            yield JoinedSeries(first.name, first.source, first.headers, first.divisor, pieces=tuple(pieces))


def _identity(series: Series) -> Hashable:
    """The file's name counts, since nothing else tells SMARD's forecasts from its outturns."""
    file = series.source.sheet.source
    contents = None if file.settings.columns else (series.headers, series.source.layout.publisher and area_of(series))
    return series.name, series.unit, contents, DATES.sub("*", file.stem.casefold())
