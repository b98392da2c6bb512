"""A period's tables. Sums add up over periods, and shares are taken at the end."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mcsim.arrays import Floats
from mcsim.case.model import Case
from mcsim.studies.balancing.activation import Calls
from mcsim.studies.balancing.imbalances import SOURCES
from mcsim.studies.balancing.period import Period, ratio
from mcsim.studies.balancing.settlement import one_price, two_price

# Each share's part and whole.
SHARES = {
    "short_share": ("short_mwh", "consumption_mwh"),
    "long_share": ("long_mwh", "consumption_mwh"),
    "up_turnover_share": ("up_turnover_eur", "day_ahead_turnover_eur"),
    "down_turnover_share": ("down_turnover_eur", "day_ahead_turnover_eur"),
}


class Sums(NamedTuple):
    zones: pd.DataFrame  # by design and zone
    sources: pd.DataFrame  # by design, zone and source
    technologies: pd.DataFrame  # by design, zone and technology


def sums(period: Period, lack: Floats, spot: Floats, designs: dict[str, Calls]) -> Sums:
    """`lack` is MW by source, zone and step, and `spot` is by zone and hour."""
    parts = lack.shape[2] // period.length
    energy, spot = lack / parts, np.repeat(spot, parts, axis=1)
    tables = {}
    for design, calls in designs.items():
        sources, technologies = _sources(period, energy, spot, calls), _technologies(period, calls)
        tables[design] = _zones(period, energy, calls, sources, technologies), sources, technologies
    return Sums(*(pd.concat({name: own[at] for name, own in tables.items()}, names=["design"]) for at in range(3)))


def with_shares(table: pd.DataFrame) -> pd.DataFrame:
    shares = {
        name: ratio(table[part], table[whole], np.nan) for name, (part, whole) in SHARES.items() if whole in table
    }
    return table.assign(**shares)


def step_table(period: Period, lack: Floats, spot: Floats, designs: dict[str, Calls]) -> pd.DataFrame:
    names, net, parts = period.case.zones.names, lack.sum(axis=0), lack.shape[2] // period.length
    time = pd.date_range(period.case.time[period.hours.start], periods=lack.shape[2], freq=f"{60 // parts}min")
    columns = {f"{source}_mw": own for source, own in zip(SOURCES, lack, strict=True)}
    columns |= {"imbalance_mw": net, "price_id_eur_mwh": np.repeat(spot, parts, axis=1)}
    for design, calls in designs.items():
        columns[f"{design}_price_eur_mwh"] = calls.price
    columns["import_mw"] = net - designs["integrated"].activation
    index = pd.MultiIndex.from_product([time, names], names=["time", "zone"])
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index).reset_index()


def _volumes(period: Period, energy: Floats) -> dict[str, Floats]:
    short, long = np.maximum(energy, 0).sum(axis=-1), np.maximum(-energy, 0).sum(axis=-1)
    consumption = (period["load"] - period["unserved"]).sum(axis=1)
    return {"consumption_mwh": np.broadcast_to(consumption, short.shape), "short_mwh": short, "long_mwh": long}


def _sources(period: Period, energy: Floats, spot: Floats, calls: Calls) -> pd.DataFrame:
    paid = {
        "intraday_value_eur": energy * spot,
        "one_price_eur": one_price(energy, calls.price),
        "two_price_eur": two_price(energy, calls.price, spot),
    }
    columns = _volumes(period, energy) | {name: values.sum(axis=2) for name, values in paid.items()}
    index = pd.MultiIndex.from_product([period.case.zones.names, SOURCES], names=["zone", "source"])
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index)


def _technologies(period: Period, calls: Calls) -> pd.DataFrame:
    zone = period.run.unit_zone
    sold = np.vstack([period["output_da"], period["turbine_da"], period["renewable_output_da"]])
    units = {
        "zone": np.array(period.case.zones.names, object)[zone],
        "technology": _technology(period.case),
        "up_mwh": calls.energy[0],
        "down_mwh": -calls.energy[1],
        "up_turnover_eur": calls.turnover[0],
        "down_turnover_eur": calls.turnover[1],
        "day_ahead_turnover_eur": (sold * period["price_da"][zone]).sum(axis=1),
    }
    return pd.DataFrame(units).groupby(["zone", "technology"]).sum()


def _technology(case: Case) -> list[str]:
    fuels = (*case.fuels.names, "plant")
    plants = [name or fuels[fuel] for name, fuel in zip(case.plants.technology, case.plants.fuel, strict=True)]
    return [*plants, *["storage"] * len(case.storages.names), *case.renewables.technology]


def _zones(
    period: Period, energy: Floats, calls: Calls, sources: pd.DataFrame, technologies: pd.DataFrame
) -> pd.DataFrame:
    net, index = energy.sum(axis=0), pd.Index(period.case.zones.names, name="zone")
    left, called = np.abs(net).sum(axis=1), np.abs(calls.activation).mean(axis=1) * period.length
    own = _volumes(period, net) | {
        "netted_sources_mwh": np.abs(energy).sum(axis=(0, 2)) - left,
        "netted_borders_mwh": left - called,
        "free_mwh": calls.free,
        "shortfall_mwh": calls.shortfall,
        "cost_eur": calls.cost,
    }
    by_zone = [table.groupby("zone").sum().reindex(index, fill_value=0.0) for table in (technologies, sources)]
    return pd.concat([pd.DataFrame(own, index), by_zone[0], by_zone[1].filter(like="_eur")], axis=1)
