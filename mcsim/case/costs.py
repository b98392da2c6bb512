"""A plant's start categories and the segments of its running cost, each from its own table."""

from collections.abc import Iterator

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.case.hourly import HourlyColumn
from mcsim.case.model import Case, Hourly, Segments, Starts
from mcsim.case.rules import start_costs
from mcsim.case.series import Series
from mcsim.case.tables import Table, Tables

ROUNDING = 1e-9  # EUR/MWh by which a cost may fall from one segment to the next


def rows_by_plant(table: Table, key: str, plants: int) -> Ints:
    """Each plant's rows in the order of `key`, and -1 after them."""
    plant = table.positions["plant"]
    order = np.lexsort((table.numbers[key], plant))
    place = np.arange(len(order)) - np.searchsorted(plant[order], plant[order])
    rows = np.full((plants, place.max(initial=-1) + 1), -1)
    rows[plant[order], place] = order
    return rows


def build_starts(tables: Tables, costs: HourlyColumn, hours: int) -> Starts:
    """A plant with fewer categories than another repeats its last."""
    plants, table = tables["plants"], tables["starts"]
    rows = rows_by_plant(table, "after_h", len(plants.lines))
    width, warm, cold = max(rows.shape[1], 3), plants.numbers["warm_after_h"], plants.numbers["cold_after_h"]
    usual = np.minimum(np.arange(width), 2)
    after = np.column_stack([np.zeros_like(warm), np.minimum(warm, cold), cold])[:, usual]
    cost, factor = np.column_stack(start_costs(plants))[:, usual], np.zeros(after.shape, np.int64)
    series = {source: number for number, source in enumerate(s for s in costs.sources if isinstance(s, Series))}
    for k in np.unique(table.positions["plant"]):
        own = rows[k, np.minimum(np.arange(width), (rows[k] >= 0).sum() - 1)]
        after[k] = np.where(own == own[0], 0, table.numbers["after_h"][own])
        cost[k] = np.nan_to_num(table.numbers["cost_eur"][own], nan=1.0)
        sources = (costs.sources[costs.index[row]] for row in own)
        factor[k] = [series[source] + 1 if isinstance(source, Series) else 0 for source in sources]
    factors = np.array([np.ones(hours), *(costs.values[source] for source in series)])
    return Starts(np.ascontiguousarray(after, np.int64), np.ascontiguousarray(cost), Hourly(factors, factor.ravel()))


def build_segments(tables: Tables) -> Segments:
    plants, table = tables["plants"], tables["segments"]
    rows = rows_by_plant(table, "above_mw", len(plants.lines))

    def values(column: str) -> Floats:
        """From the plant's own on. What a segment leaves out is as in the one below."""
        given = np.column_stack([plants.numbers[column], np.append(table.numbers[column], np.nan)[rows]])
        for place in range(1, given.shape[1]):
            given[:, place] = np.where(np.isnan(given[:, place]), given[:, place - 1], given[:, place])
        return given

    above = np.where(rows >= 0, np.append(table.numbers["above_mw"], 0)[rows], plants.numbers["p_max_mw"][:, None])
    return Segments(above, np.diff(1 / values("efficiency")), np.diff(values("variable_cost_eur_mwh")))


def check_costs(case: Case, tables: Tables) -> None:
    """The faults that show only once the series are read."""
    plants, starts = case.plants, tables["starts"]
    for k, place, message in falling_segments(case):
        row = rows_by_plant(tables["segments"], "above_mw", len(plants.names))[k, place]
        tables["segments"].fault(row, "above_mw", message)
    rows, factor = rows_by_plant(starts, "after_h", len(plants.names)), plants.starts.factor
    for k in np.unique(starts.positions["plant"]).tolist():
        cost = plants.starts.cost[k, :, None] * factor.rows[factor.index.reshape(len(rows), -1)[k]]
        for place in np.flatnonzero((np.diff(cost, axis=0) < 0).any(axis=1)).tolist():
            message = f"this start of {plants.names[k]} is cheaper than an earlier one"
            starts.fault(rows[k, place + 1], "cost_eur", f"{message}; start costs must not fall with the time off")


def falling_segments(case: Case) -> Iterator[tuple[int, int, str]]:
    """Each plant and segment that is cheaper than the one below it in some hour, and what to say."""
    plants, segments = case.plants, case.plants.segments
    if not segments.above.size:
        return
    heat = case.heat_prices()
    ends = np.array([heat.min(axis=1), heat.max(axis=1)])[:, plants.fuel, None]
    least = (ends * segments.heat_rate).min(axis=0) + segments.variable_cost
    for k, place in np.argwhere(least < -ROUNDING).tolist():
        fall = f"the cost of {plants.names[k]} falls by up to {-least[k, place]:.6g} EUR/MWh"
        yield k, place, f"{fall} above {segments.above[k, place]:.12g} MW; each further MWh must cost at least as much"
