"""The columns that hold a number or a series, as values over the run's hours."""

from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.columns import Varying
from mcsim.case.model import Hourly
from mcsim.case.ranges import NON_NEGATIVE, Range
from mcsim.case.series import Series
from mcsim.case.tables import Table, Tables


@dataclass(frozen=True)
class HourlyColumn:
    sources: list[Series | float]  # the distinct entries of the column
    index: list[int]  # each row's source
    allowed: Range
    values: dict[Series, Floats | None]  # None after a fault

    def rows(self, hours: int) -> Floats:
        rows = np.empty((len(self.sources), hours))
        for row, source in zip(rows, self.sources, strict=True):
            row[:] = self.values[source] if isinstance(source, Series) else source
        return rows

    def hourly(self, hours: int) -> Hourly:
        return Hourly(self.rows(hours), np.array(self.index, np.int64))


HourlyColumns = dict[str, HourlyColumn]  # by column name, which no two tables share


def read_hourly_columns(tables: Tables, hours: range) -> HourlyColumns:
    return {
        column: _read_column(table, column, kind.range, hours)
        for table in tables.values()
        for column, kind in table.columns.items()
        if isinstance(kind, Varying) and column != "level_mwh"
    }


def _read_column(table: Table, column: str, allowed: Range, hours: range) -> HourlyColumn:
    entries = [table.series[column].get(row, number) for row, number in enumerate(table.numbers[column].tolist())]
    positions: dict[Series | float, int] = {}
    index = [positions.setdefault(entry, len(positions)) for entry in entries]
    values = {entry: entry.values(hours, allowed, table.findings) for entry in positions if isinstance(entry, Series)}
    return HourlyColumn(list(positions), index, allowed, values)


def read_levels(storages: Table, hours: range) -> tuple[Floats, Floats]:
    """Each storage's level before the run, and the level asked for after it."""
    given = storages.numbers["level_mwh"]
    first = np.where(np.isnan(given), storages.numbers["energy_mwh"] / 2, given)
    last = first.copy()
    for row, series in storages.series["level_mwh"].items():
        end = hours[-1] if series.span().stop <= hours.stop else hours.stop
        for levels, hour in ((first, hours.start), (last, end)):
            value = series.values(range(hour, hour + 1), NON_NEGATIVE, storages.findings)
            levels[row] = np.nan if value is None else value[0]
        for part in series.parts:
            _check_level_series(storages, row, part, range(hours.start, end + 1))
    return first, last


def _check_level_series(storages: Table, row: int, series: Series, hours: range) -> None:
    energy, levels = storages.numbers["energy_mwh"][row], series.samples(hours, NON_NEGATIVE, storages.findings)
    if levels and len(above := np.flatnonzero(levels.values > energy)):
        message = f"{levels.values[above[0]]:.12g} is above energy_mwh of {storages.names[row]}, {energy:.12g}"
        series.fault(message, storages.findings, levels.lines[above].tolist())
