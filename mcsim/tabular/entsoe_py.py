"""The data frames of the library entsoe-py, as pandas writes them."""

import re
from collections.abc import Sequence

import numpy as np

from mcsim.arrays import Ints
from mcsim.tabular.header import Grid

MEASURE = "Actual (?:Aggregated|Consumption)"
PRODUCTION_TYPE = (
    r"Biomass|Energy storage|(?:Fossil|Hydro) [A-Za-z/ -]+|Geothermal|Marine|Nuclear|Other(?: renewable)?|Solar|Waste"
    r"|Wind O(?:n|ff)shore|B\d\d"
)
# Prices and flows have no name, which pandas writes as 0.
COLUMN = re.compile(rf"{PRODUCTION_TYPE}|.+ - {MEASURE} \[MW\]|(?:Actual|Forecasted) Load|ActualTotalLoad_MW|0")
PAIR = re.compile(rf"\('(.+)', '({MEASURE})'\)")  # two levels that were flattened
PANDAS_STAMP = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")
STEADY_ROWS = 3  # so many like distances in a row are a step, and fewer are gaps


def generation_header(production_type: str, measure: str = "Actual Aggregated") -> str:
    """As in ENTSO-E's own wide export."""
    return f"{production_type} - {measure} [MW]"


def is_frame(headers: Sequence[str]) -> bool:
    return bool(headers) and all(map(COLUMN.fullmatch, headers))


def with_one_header(grid: Grid) -> Grid:
    """Generation has a row of production types, one of measures, and a third if the index has a name."""
    start = grid.titles + grid.records[:2]
    at = next((at for at in range(max(len(grid.titles) - 1, 1), len(start)) if _holds_measures(start[at][1])), None)
    if at is None or len(start[at - 1][1]) != len(start[at][1]):
        return grid._replace(records=[(line, _unpaired(row)) for line, row in grid.records[:1]] + grid.records[1:])
    (line, types), (_, measures), *body = (grid.titles + grid.records)[at - 1 :]
    index = types[0] or measures[0]
    if body and not any(map(str.strip, body[0][1][1:])) and not body[0][1][0][:1].isdigit():
        index = body.pop(0)[1][0]
    pairs = zip(map(str.strip, types[1:]), map(str.strip, measures[1:]), strict=True)
    header = [generation_header(name, measure) if re.fullmatch(MEASURE, measure) else name for name, measure in pairs]
    return grid._replace(records=[(line, [index, *header]), *body], titles=start[: at - 1])


def _holds_measures(row: Sequence[str]) -> bool:
    """A user may have added columns, which have one name."""
    cells = [cell.strip() for cell in row[1:] if cell.strip()]
    return bool(cells) and all(re.fullmatch(MEASURE, cell) for cell in cells)


def _unpaired(header: Sequence[str]) -> list[str]:
    return [generation_header(*match.groups()) if (match := PAIR.fullmatch(cell)) else cell for cell in header]


def step_lengths(minutes: Ints) -> Ints:
    """Of rising stamps, or zeros if they have one step throughout.

    A frame drops the ends of ENTSO-E's intervals, and zones have gone from hours to quarter hours within a year.
    """
    distances = np.diff(minutes)
    starts = np.flatnonzero(np.diff(distances, prepend=-1))
    counts = np.diff(starts, append=len(distances))
    steady = starts[(counts >= STEADY_ROWS) & np.isin(distances[starts], (15, 30, 60))]
    if len(set(distances[steady])) < 2:
        return np.zeros_like(minutes)
    latest = steady[np.maximum(np.searchsorted(steady, np.arange(len(minutes)), side="right") - 1, 0)]
    return np.gcd.reduce([distances[latest], np.append(distances, 0), minutes % 60])
