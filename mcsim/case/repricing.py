"""The warning that a changed fuel or CO2 price misses the no-load and start costs that are stated only in EUR."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from mcsim.arrays import Bools
from mcsim.case.model import Plants
from mcsim.case.rules import start_costs
from mcsim.case.tables import Table, Tables
from mcsim.findings import and_more

HeatPrices = dict[str, pd.Series | float]  # EUR/MWh of fuel with its CO2, by fuel


def missed_by_change(what: str, plants: Plants, affected: Bools) -> Iterator[str]:
    """Of the `affected` plants, whose fuel has another price, but for those that are never available."""
    affected = affected & (plants.availability.rows.max(axis=1) > 0)[plants.availability.index]
    no_load = (plants.no_load_cost != 0) & (plants.no_load_fuel == 0)
    start = plants.starts.cost.any(axis=1) & (plants.start_fuel == 0)
    return _missed(what, plants.names, affected & no_load, affected & start)


def heat_prices(fuels: Table, series: pd.DataFrame) -> HeatPrices:
    """`series` holds those that the table names, but for any with a fault."""

    def price(column: str, row: int) -> pd.Series | float:
        source = fuels.series[column].get(row)
        return series.get(source.name, np.nan) if source else float(fuels.numbers[column][row])

    return {
        fuel: price("price_eur_mwh", row) + fuels.numbers["co2_t_mwh"][row] * price("co2_price_eur_t", row)
        for row, fuel in enumerate(fuels.names)
    }


def missed_by_edit(tables: Tables, before: HeatPrices, after: HeatPrices) -> Iterator[str]:
    """Only the fuels and hours that both have are compared."""
    plants, starts = tables["plants"], tables["starts"]
    moved = [fuel in before and bool(np.any(abs(price - before[fuel]) > 1e-9)) for fuel, price in after.items()]
    affected = np.array([*moved, False])[plants.positions["fuel"]]
    no_load = (plants.numbers["no_load_cost_eur_h"] != 0) & (plants.numbers["no_load_fuel_mw"] == 0)
    start = start_costs(plants)[-1] > 0
    start[starts.positions["plant"][starts.numbers["cost_eur"] != 0]] = True
    start &= plants.numbers["start_fuel_mwh"] == 0
    return _missed("the changed fuel or CO2 price", plants.names, affected & no_load, affected & start)


def _missed(what: str, names: Sequence[str], no_load: Bools, start: Bools) -> Iterator[str]:
    for cost, column, missed in (("no-load", "no_load_fuel_mw", no_load), ("start", "start_fuel_mwh", start)):
        if plants := list(compress(names, missed)):
            whose = f"the {cost} cost of {plants[0]}{and_more(len(plants), 'plant')}"
            yield f"{what} does not reach {whose}, which is stated only in EUR; give its fuel as {column}"
