"""The tables that need the case as it was run."""

import numpy as np
import pandas as pd

from mcsim.analysis.comparison import accounts_of
from mcsim.analysis.earnings import REVENUES
from mcsim.analysis.violations import ABSOLUTE_TOLERANCE
from mcsim.arrays import Floats
from mcsim.participants.risk import worst_tail
from mcsim.studies.report.market_tables import duration_curves, rows_of, zone_prices
from mcsim.studies.report.operation import fuels_of
from mcsim.studies.report.quantiles import fan, quantiles
from mcsim.studies.report.source import Source

ERROR_CLASSES = 20


def generation(source: Source, zone: str | None) -> pd.DataFrame:
    return source.hourly(source.operation.generation, zone)


def energy(source: Source, zone: str | None) -> pd.DataFrame:
    sums = {name.replace("_mw", "_mwh", 1): values.sum(axis=1) for name, values in source.operation.generation.items()}
    return rows_of(pd.DataFrame(sums, pd.Index(source.zones, name="zone")), zone)


def trade(source: Source, zone: str | None) -> pd.DataFrame:
    return source.hourly(source.operation.trade, zone)


def storage(source: Source, zone: str | None) -> pd.DataFrame:
    return source.hourly(source.operation.levels, zone)


def _residual_load(source: Source, zone: str | None) -> tuple[Floats, Floats]:
    forecast, outturn = (source.of_zone(values, zone) for values in source.operation.residual_load.values())
    return forecast[0], outturn


def load_duration(source: Source, zone: str | None) -> pd.DataFrame:
    forecast, outturn = _residual_load(source, zone)
    return duration_curves(source, residual_load_da_mw=forecast, residual_load_mw=outturn)


def spread(source: Source, zone: str | None) -> pd.DataFrame:
    """All hours of all scenarios, in classes of forecast error that are about equally likely."""
    (day_ahead, intraday), (forecast, outturn) = zone_prices(source, zone), _residual_load(source, zone)
    spreads, errors = (intraday - day_ahead).ravel(), (outturn - forecast).ravel()
    errors[np.abs(errors) < ABSOLUTE_TOLERANCE] = 0  # the store's rounding of an outturn that equals its forecast
    weights = np.repeat(source.probability / len(source.time), len(source.time))
    classes = np.searchsorted(quantiles(errors, weights, np.arange(1, ERROR_CLASSES) / ERROR_CLASSES), errors)
    members = (classes == each for each in np.unique(classes[weights > 0]))
    return pd.DataFrame(_error_class(errors[own], spreads[own], weights[own]) for own in members).set_index("error_mw")


def _error_class(errors: Floats, spreads: Floats, weights: Floats) -> dict[str, object]:
    return {
        "error_mw": np.average(errors, weights=weights),
        "probability": weights.sum(),
        "spread_eur_mwh": np.average(spreads, weights=weights),
        **{f"spread_{name}_eur_mwh": value for name, value in fan(spreads, weights).items()},
    }


def borders(source: Source, zone: str | None) -> pd.DataFrame:
    links, zones = source.case.borders, np.array(source.zones, object)
    ends = {"from": zones[links.source], "to": zones[links.sink]}
    table = pd.DataFrame(ends | source.operation.borders, pd.Index(links.names, name="border"))
    return table if zone is None else table[(table["from"] == zone) | (table["to"] == zone)]


def plants(source: Source, zone: str | None) -> pd.DataFrame:
    fleet, sums, probability = source.case.plants, source.operation.plants, source.probability
    profit = sum((sums[name] for name in REVENUES), -sums["cost_eur"])
    alpha = np.where(np.isnan(fleet.risk_alpha), source.settings.risk.alpha, fleet.risk_alpha)
    columns = {
        "zone": np.array(source.zones, object)[fleet.zone],
        "fuel": fuels_of(source.case),
        "p_max_mw": fleet.p_max,
        **{name: values @ probability for name, values in (sums | {"profit_eur": profit}).items()},
        "cvar_eur": (worst_tail(-profit, probability, alpha) * profit).sum(axis=1),
    }
    table = pd.DataFrame(columns, pd.Index(fleet.names, name="plant"))
    return table if zone is None else table[table["zone"] == zone]


def costs(source: Source, zone: str | None) -> pd.DataFrame:
    table = pd.DataFrame(source.operation.costs, pd.Index(source.zones, name="zone"))
    return rows_of(table.assign(cost_eur=table.sum(axis=1)), zone)


def accounts(source: Source, zone: str | None) -> pd.DataFrame:
    sums = source.operation.zone_sums.copy()
    table = accounts_of(source.case, sums, source.price_da, source.results.attrs["gap"]).zones
    return rows_of(table.rename_axis("zone"), zone)
