"""Hourly values that a portfolio file gives in place or in a CSV file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mcsim.arrays import Floats
from mcsim.case import units
from mcsim.case.downloads import is_side_price
from mcsim.case.pool import series_of
from mcsim.case.prices import INTRADAY, PRICE
from mcsim.case.ranges import Range
from mcsim.case.series import Series
from mcsim.findings import Findings
from mcsim.studies.portfolio.settings import LARGEST
from mcsim.tabular.settings import loose_file
from mcsim.tabular.timeline import Timeline, read_timeline

POWER = Range("between 0 and 1e6 MW", 0, LARGEST)
LIKE_A_QUANTILE = re.compile(r"([qp]|quantile)[ _]?(5|\d\d|\d+\.\d+)|\d+ ?%|0\.\d+", re.IGNORECASE)


class Sources:
    """Gathers faults in `findings`. Unless the first hour is known, it is that of the first CSV file that is read."""

    def __init__(self, file: Path, first: int | None, hours: int, reading: Sequence[str]) -> None:
        self.file, self.first, self.hours, self.reading = file, first, hours, reading
        self.findings = Findings()
        self.files: list[Path] = []

    def fault(self, message: str) -> None:
        self.findings.fault(message, str(self.file))

    def paths(self, key: str, source: Any, allowed: Range, quantiles: bool = False) -> Floats | None:
        """By path and hour. None after a fault."""
        if isinstance(source, str):
            return self._from_file(self.file.parent / source, allowed, quantiles)
        rows = source if isinstance(source, list) else [source] * self.hours
        rows = rows if isinstance(rows[0], list) else [rows]
        if wrong := [len(row) for row in rows if len(row) != self.hours]:
            self.fault(f"{key} has a list of {wrong[0]} values, but hours is {self.hours}")
        elif wrong := [cell for row in rows for cell in row if not allowed.low <= cell <= allowed.high]:
            self.fault(f"{key}: {wrong[0]} is out of range; it must be {allowed.wording}")
        else:
            return np.array(rows, np.float64)
        return None

    def path(self, key: str, source: Any, allowed: Range = POWER) -> Floats:
        """By hour. After a fault it is NaN, for which no comparison holds, so the fault is reported once."""
        values = self.paths(key, source, allowed)
        if values is not None and len(values) > 1:
            self.fault(f"{key} takes one value for each hour, but has {len(values)} lists or columns")
        return values[0] if values is not None else np.full(self.hours, np.nan)

    def _from_file(self, path: Path, allowed: Range, quantiles: bool) -> Floats | None:
        if "\0" in str(path):
            self.fault(f"{str(path)!r} is no usable file name")
            return None
        self.files.append(path)
        file = read_timeline(loose_file(path, self.reading), self.findings)
        columns = series_of(file, self.findings) if file and (file.complete or len(file.minutes)) else None
        columns = columns and [series for series in columns if not is_side_price(series)]
        if file is None or columns is None or not self._are_paths(file, columns, quantiles):
            return None
        self.first = int(file.minutes[0]) // 60 if self.first is None else self.first
        hours, unit = range(self.first, self.first + self.hours), units.PRICE if allowed is PRICE else units.POWER
        paths = [
            s.values(hours, allowed, self.findings) if s.require_unit(unit, self.findings) else None for s in columns
        ]
        return None if any(values is None for values in paths) else np.array(paths)

    def _are_paths(self, file: Timeline, columns: list[Series], quantiles: bool) -> bool:
        """Whether the columns can be scenarios or quantiles of one quantity."""
        names, source, faults = [series.name for series in columns], file.sheet.source, self.findings.faults
        if not names or not len(file.minutes):
            self.findings.fault("the file needs rows, and a column of values beside time", file.file)
        elif "price_da" in map(str.casefold, names) and any(map(INTRADAY.fullmatch, names)):
            message = "every column would be read as one market's; give price_da and price_id a file each"
            self.findings.fault(message, file.file, file.header_line)
        elif file.layout.publisher and len(names) > 1 and not source.settings.columns:
            message = (
                f"a download's columns are no scenarios; to choose one, {source.advice('columns.chosen', names[0])}"
            )
            self.findings.fault(message, file.file, file.header_line)
        elif not quantiles and len(names) > 1 and all(map(LIKE_A_QUANTILE.fullmatch, names)):
            message = "these columns are read as scenarios; if they are quantiles, give their levels as quantiles"
            self.findings.warn(message, file.file, file.header_line)
        return self.findings.faults == faults
