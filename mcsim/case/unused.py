"""Warnings about columns that a case fills, but that have no effect on a run."""

from collections.abc import Iterator

import numpy as np

from mcsim.arrays import Bools
from mcsim.case.columns import Number
from mcsim.case.model import Case
from mcsim.case.tables import Table, Tables
from mcsim.config import Settings
from mcsim.errors import Finding

# For a table's columns: the rows in which they count, and why they do not count in the others.
Use = tuple[str, tuple[str, ...], Bools | np.bool_ | bool, str]


def unused_columns(case: Case, tables: Tables, settings: Settings) -> tuple[Finding, ...]:
    """A column is named if it departs from its default, and does so only in rows in which it does not count."""
    unused: dict[tuple[str, str], list[str]] = {}
    for name, columns, counts, reason in (*_costs(case, tables), *_reserves(case, tables), *_risks(case, settings)):
        for column in columns:
            stated = _stated(tables[name], column)
            if stated.any() and not (stated & counts).any():
                unused.setdefault((tables[name].file, reason), []).append(column)
    return tuple(
        Finding(f"the run does not use {', '.join(columns)}: {reason}", file)
        for (file, reason), columns in unused.items()
    )


def _stated(table: Table, column: str) -> Bools:
    kind, cells = table.columns[column], table.text[column]
    filled = np.array([cell not in ("", getattr(kind, "default", "")) for cell in cells], np.bool_)
    return filled & (table.numbers[column] != kind.default) if isinstance(kind, Number) else filled


def _costs(case: Case, tables: Tables) -> Iterator[Use]:
    plants, storages = case.plants, case.storages
    burns, listed = plants.fuel >= 0, np.isin(np.arange(len(plants.names)), tables["starts"].positions["plant"])
    warmer, colder = (np.diff(plants.starts.cost[:, :3]) > 0).T & ~listed
    alike = "that start costs as much as the one before it, or has its cost in starts.csv"
    yield "fuels", ("co2_price_eur_t",), case.fuels.co2_content != 0, "those fuels have no co2_t_mwh"
    yield "plants", ("efficiency",), burns, "those plants have no fuel"
    yield "segments", ("efficiency",), burns[tables["segments"].positions["plant"]], "those plants have no fuel"
    yield "plants", ("warm_after_h",), warmer, alike
    yield "plants", ("cold_after_h",), warmer | colder, alike
    lossless = storages.efficiency == 1  # which an import writes for a reservoir, and which holds without a pump too
    yield "storages", ("pump_efficiency",), (storages.pump > 0) | lossless, "those storages have no pump"
    yield "storages", ("downstream_ratio",), storages.downstream >= 0, "those storages have no downstream"


def _reserves(case: Case, tables: Tables) -> Iterator[Use]:
    products, bought, listed = case.products, case.needs.product, tables["products"]
    if not len(bought):
        reason = "it buys no reserve"
        yield "plants", ("owner", "reserve_ramp_mw_min", "start_time_min", "stop_reserve_limit_mw"), False, reason
        yield "storages", ("owner", "reserve_ramp_mw_min"), False, reason
        return
    pooled = (products.by_owner & (products.block > 1))[bought].any()
    for name in ("plants", "storages"):
        yield name, ("owner",), pooled, "no reserve is held by owners in blocks of more than an hour"
    yield "plants", ("start_time_min",), products.standing[bought].any(), "it buys no standing reserve"
    yield "plants", ("stop_reserve_limit_mw",), products.up[bought].any(), "it buys no upward reserve"
    yield "products", ("held_by",), listed.numbers["block_h"] > 1, "those blocks last one hour"
    from_storage = (np.array(listed.text["direction"]) == "up") & bool(case.storages.names)
    yield "products", ("storage_hours",), from_storage, "it counts only for the upward reserve of storages"


def _risks(case: Case, settings: Settings) -> Iterator[Use]:
    yield "plants", ("outage_rate", "outage_h"), False, "only `mcsim balancing` draws outages"
    uncertain = settings.scenarios.source == "model" or case.scenarios is not None
    for name in ("plants", "storages"):
        yield name, ("risk_alpha", "risk_beta"), uncertain, "it has no scenarios"
    yield "borders", ("intraday",), settings.market.intraday_trade, "market.intraday_trade is false"
