"""The tables that need only the store."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from mcsim.analysis.violations import ABSOLUTE_TOLERANCE
from mcsim.arrays import Floats
from mcsim.store.layout import STEP_VARIABLES
from mcsim.store.reader import read_values
from mcsim.studies.report.quantiles import fan, quantiles
from mcsim.studies.report.source import Source

SHARES = pd.Index(np.arange(1001) / 1000, name="hours_share")
RESERVE_PRICE = "price_eur_mw_h:"  # before a product's name


def zones(source: Source, zone: str | None) -> pd.DataFrame:
    table = pd.DataFrame(map(asdict, source.summary.zones.values()), pd.Index(source.zones, name="zone"))
    table = table.rename(columns=lambda name: name if name.endswith("_mwh") else f"{name}_eur_mwh")
    table["shortage_h"] = source.scarcity[1].sum(axis=1)
    return rows_of(table, zone)


def rows_of(table: pd.DataFrame, zone: str | None) -> pd.DataFrame:
    return table if zone is None else table.loc[[zone]]


def zone_prices(source: Source, zone: str | None) -> tuple[Floats, Floats]:
    """Day-ahead by hour, and intraday by scenario and hour."""
    return source.of_zone(source.price_da, zone, np.mean), source.of_zone(source.price_id, zone, np.mean)


def prices(source: Source, zone: str | None) -> pd.DataFrame:
    day_ahead, intraday = zone_prices(source, zone)
    columns = {"price_da_eur_mwh": day_ahead, "price_id_eur_mwh": source.probability @ intraday}
    columns |= {f"price_id_{name}_eur_mwh": row for name, row in fan(intraday, source.probability).items()}
    return pd.DataFrame(columns, source.time)


def price_duration(source: Source, zone: str | None) -> pd.DataFrame:
    day_ahead, intraday = zone_prices(source, zone)
    return duration_curves(source, price_da_eur_mwh=day_ahead, price_id_eur_mwh=intraday)


def duration_curves(source: Source, **series: Floats) -> pd.DataFrame:
    """The values that each share of the hours exceeds. A scenario's hours count by its probability."""
    columns = {}
    for name, values in series.items():
        weights = np.repeat(source.probability, len(source.time)) if values.ndim == 2 else np.ones(len(values))
        columns[name] = quantiles(values.ravel(), weights, 1 - SHARES.to_numpy())
    return pd.DataFrame(columns, SHARES)


def scarcity(source: Source, zone: str | None) -> pd.DataFrame:
    power, own, anywhere = source.scarcity
    return source.hourly(power, zone).assign(
        shortage_probability=anywhere if zone is None else source.of_zone(own, zone)
    )


def reserves(source: Source, zone: str | None) -> pd.DataFrame:
    price, shortfall = source.of_zone(source.reserve["price"], zone, np.max), source.reserve["shortfall"]
    kinds = {RESERVE_PRICE: price, "shortfall_mw:": source.of_zone(shortfall, zone)}
    products = list(enumerate(source.names("product")))
    return pd.DataFrame({kind + name: rows[q] for kind, rows in kinds.items() for q, name in products}, source.time)


def elements(source: Source, _: str | None) -> pd.DataFrame:
    columns: dict[str, Floats] = {}
    for stage, weights in (("da", np.ones(1)), ("id", source.probability)):
        sums = np.zeros((2, source.results.sizes["element"]))
        for values in source.blocks(f"shadow_price_{stage}"):
            price = values.reshape(len(values), len(weights), -1)
            sums += [(price > ABSOLUTE_TOLERANCE).sum(axis=2) @ weights, price.sum(axis=2) @ weights]
        columns |= {f"binding_{stage}_h": sums[0], f"shadow_price_{stage}_eur_mwh": sums[1] / len(source.time)}
    return pd.DataFrame(columns, pd.Index(source.names("element"), name="element"))


def slices(source: Source, _: str | None) -> pd.DataFrame:
    results = source.results
    columns = {"cost_eur": read_values(results["slice_cost"]), "gap": read_values(results["slice_gap"])}
    return pd.DataFrame({"start": results["slice_start"].to_numpy()} | columns, results.indexes["slice"])


def convergence(source: Source, _: str | None) -> pd.DataFrame:
    residual, gap = (read_values(source.results[name].transpose("slice", "step")) for name in STEP_VARIABLES)
    taken = ~(np.isnan(residual) & np.isnan(gap))
    index = pd.MultiIndex.from_arrays(np.nonzero(taken), names=["slice", "step"])
    return pd.DataFrame({"residual": residual[taken], "gap": gap[taken]}, index)
