"""The tables that `portfolio` writes."""

from typing import Any

import numpy as np
import pandas as pd

from mcsim.arrays import Floats
from mcsim.studies.portfolio.book import Plan
from mcsim.studies.portfolio.curves import offer_curves
from mcsim.studies.portfolio.study import Study


def tables(study: Study) -> dict[str, pd.DataFrame]:
    named = study.named
    made = {
        "summary": pd.DataFrame(summary(study)),
        "offers": _offers(study),
        "hours": pd.concat(_hours(study, name, plan) for name, plan in named.items()),
        "profits": pd.concat(_profits(name, plan) for name, plan in named.items()),
        "schedules": pd.concat(_schedules(study, name, plan) for name, plan in named.items()),
    }
    return {name: _dated(table.reset_index(drop=True), study.inputs.first_hour) for name, table in made.items()}


def summary(study: Study) -> list[dict[str, Any]]:
    return [
        {"plan": name, "expected_profit_eur": plan.expected_profit, "cvar_eur": plan.cvar}
        | {"objective_eur": plan.objective, "bound_eur": plan.bound, "gap": plan.gap, "gap_reached": plan.reached}
        for name, plan in study.named.items()
    ]


def _offers(study: Study) -> pd.DataFrame:
    points = [
        (curve.strategy, curve.market, curve.scenario, curve.hour, *point)
        for curve in offer_curves(study)
        for point in zip(curve.prices, curve.quantities, strict=True)
    ]
    columns = ["plan", "market", "day_ahead_scenario", "hour", "price_eur_mwh", "quantity_mwh"]
    return pd.DataFrame(points, columns=columns).astype({"day_ahead_scenario": "Int64"})


def _hours(study: Study, name: str, plan: Plan) -> pd.DataFrame:
    second = study.inputs.settings.second_market
    columns = {} if plan.active is None else {"chance_active": plan.active}
    columns |= {
        "day_ahead_mwh": plan.day_ahead,
        f"{second}_sold_mwh": np.maximum(plan.second, 0),
        f"{second}_bought_mwh": np.maximum(-plan.second, 0),
        "surplus_mwh": np.maximum(plan.imbalance, 0),
        "shortfall_mwh": np.maximum(-plan.imbalance, 0),
    }
    expected = {column: plan.expected(values) for column, values in columns.items()}
    return pd.DataFrame({"plan": name, "hour": range(plan.tree.shape[-1])} | expected)


def _profits(name: str, plan: Plan) -> pd.DataFrame:
    columns = {"probability": plan.tree.probability, "profit_eur": plan.profit}
    return _by_leaf(name, plan.profit.shape, columns).drop(columns="hour")


def _schedules(study: Study, name: str, plan: Plan) -> pd.DataFrame:
    second, tree = study.inputs.settings.second_market, plan.tree
    columns = {"day_ahead_eur_mwh": tree.day_ahead, f"{second}_eur_mwh": tree.second}
    columns |= {} if plan.active is None else {"active": plan.active}
    columns |= {"day_ahead_mwh": plan.day_ahead, f"{second}_mwh": plan.second, "imbalance_mwh": plan.imbalance}
    for place, unit in enumerate(study.inputs.settings.renewables):
        columns |= {f"available_mw:{unit}": tree.weather.values[:, place]} if unit in plan.outputs else {}
    columns |= {f"on:{unit}": own for unit, own in plan.on.items()}
    return _by_leaf(name, tree.shape, columns | {f"output_mw:{unit}": own for unit, own in plan.outputs.items()})


def _by_leaf(name: str, shape: tuple[int, ...], columns: dict[str, Floats]) -> pd.DataFrame:
    day, second, weather, hour = np.indices(shape).reshape(4, -1)
    place = {"day_ahead_scenario": day + 1, "price_scenario": second + 1, "weather_scenario": weather + 1, "hour": hour}
    flat = {column: np.broadcast_to(values, shape).ravel() for column, values in columns.items()}
    return pd.DataFrame({"plan": name} | place | flat)


def _dated(table: pd.DataFrame, first_hour: int | None) -> pd.DataFrame:
    """With a time beside each hour if the hours have one."""
    if "hour" in table and first_hour is not None:
        hours = (first_hour + table["hour"].to_numpy()).astype("datetime64[h]")
        table.insert(list(table).index("hour") + 1, "time", hours.astype("datetime64[s]"))
    return table
