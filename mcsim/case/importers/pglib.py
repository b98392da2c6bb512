"""Writes an instance of the Power Grid Lib's unit commitment benchmark as a case with the same optimum."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcsim.arrays import Floats
from mcsim.case.importers.pglib_file import ROUNDING, Instance, Point, Start, Thermal, read_instance
from mcsim.case.writing import Contents, write_checked_case

ZONE, START = "system", pd.Timestamp("2020-01-01")  # the instances have neither a place nor a date
PENALTY = 1e6  # the highest that a run takes, since the benchmark sheds nothing

RUN_FILE = """\
# The benchmark's own problem: expected_cost is its objective, as long as no load or reserve is shed.
case = "."

[scenarios]
source = "none"

[market]
price_cap = {cap}
price_floor = -{cap}

[slices]
hours = {hours}
overlap = 0

[solver]
gap = 0.0005
"""

Row = dict[str, Any]
Tables = defaultdict[str, list[Row]]


def import_pglib(file: Path, folder: Path) -> Instance:
    """Write the case and its run.toml. The folder must be new or empty, and stays so if the file has a fault."""
    instance = read_instance(file)
    write_checked_case(folder, _contents(instance), str(file))
    return instance


def _contents(instance: Instance) -> Contents:
    hours = instance.time_periods
    series: dict[str, Any] = {"demand": instance.demand}
    tables: Tables = defaultdict(list, zones=[{"zone": ZONE, "load_mw": "demand"}])
    if any(instance.reserves):
        series["reserve"] = instance.reserves
        tables["products"] = [{"product": "spinning", "direction": "up"}]
        need = {"need_mw": "reserve", "shortfall_price_eur_mw": PENALTY / 2}
        tables["reserves"] = [{"product": "spinning", "zones": ZONE, **need}]
    _add_plants(instance, tables, series)
    _add_renewables(instance, tables, series)
    return Contents(
        {name: pd.DataFrame(rows) for name, rows in tables.items()},
        {"series": pd.DataFrame(series, pd.date_range(START, periods=hours, freq="h"))},
        {"run.toml": RUN_FILE.format(cap=PENALTY, hours=hours)},
    )


def _add_plants(instance: Instance, tables: Tables, series: dict[str, Any]) -> None:
    hours = instance.time_periods
    for number, (name, unit) in enumerate(instance.thermal_generators.items(), 1):
        hull = _hull(unit)
        (_, slope), *later = [(a.mw, _slope(a, b)) for a, b in pairwise(hull)] or [(hull[0].mw, 0.0)]
        costs = {"variable_cost_eur_mwh": slope, "no_load_cost_eur_h": hull[0].cost - slope * unit.power_output_minimum}
        reserve = _reserve_limits(unit) if any(instance.reserves) else {}
        tables["plants"].append({"plant": name, **_plant(unit, hours), **reserve, **costs})
        rows = [{"plant": name, "above_mw": above, "variable_cost_eur_mwh": cost} for above, cost in later]
        tables["segments"].extend(rows)
        starts = list({start.lag: start for start in unit.startup}.values())  # the earlier of equal lags never applies
        for start, cost in zip(starts, _start_costs(unit, starts, hours), strict=True):
            price: float | str = start.cost
            if (cost != start.cost).any():
                series[price := f"start_{number}_after_{start.lag}"] = cost
            tables["starts"].append({"plant": name, "after_h": start.lag, "cost_eur": price})


def _add_renewables(instance: Instance, tables: Tables, series: dict[str, Any]) -> None:
    for number, (name, renewable) in enumerate(instance.renewable_generators.items(), 1):
        size = max(renewable.power_output_maximum) or 1.0
        series[f"most_{number}"] = np.array(renewable.power_output_maximum) / size
        series[f"least_{number}"] = np.minimum(renewable.power_output_minimum, renewable.power_output_maximum) / size
        row = {"renewable": name, "zone": ZONE, "technology": "other", "capacity_mw": size}
        tables["renewables"].append(row | {"profile": f"most_{number}", "min_profile": f"least_{number}"})


def _plant(unit: Thermal, hours: int) -> Row:
    """The benchmark's ramps count output above the minimum, so they also limit a start and a stop."""
    low, high = unit.power_output_minimum, unit.power_output_maximum
    for_good = unit.lasted + hours  # a limit below the minimum forbids the switch
    return {
        "zone": ZONE,
        "p_max_mw": high,
        "p_min_mw": low,
        "min_up_h": unit.time_up_minimum if unit.can_stop else for_good,
        "min_down_h": unit.time_down_minimum if unit.can_start else for_good,
        "ramp_up_mw_h": unit.ramp_up_limit,
        "ramp_down_mw_h": unit.ramp_down_limit,
        "start_limit_mw": max(min(unit.ramp_startup_limit, low + unit.ramp_up_limit), low),
        "stop_limit_mw": max(min(unit.ramp_shutdown_limit, low + unit.ramp_down_limit), low),
        "must_run": int(unit.must_run),
        "initial_hours": unit.lasted if unit.unit_on_t0 else -unit.lasted,
        "initial_output_mw": min(max(unit.power_output_t0, low), high) if unit.unit_on_t0 else "",
    }


def _reserve_limits(unit: Thermal) -> Row:
    return {
        "stop_reserve_limit_mw": max(unit.ramp_shutdown_limit, unit.power_output_minimum),
        "reserve_ramp_mw_min": unit.power_output_maximum,  # only the hourly ramp limits its reserve
    }


def _hull(unit: Thermal) -> list[Point]:
    """The model mixes any points of a curve, so only their lower hull counts."""
    hull: list[Point] = []
    for point in unit.piecewise_production:
        if hull and point.mw - hull[-1].mw <= ROUNDING:
            point = min(hull.pop(), point, key=lambda each: each.cost)
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def _slope(left: Point, right: Point) -> float:
    return (right.cost - left.cost) / (right.mw - left.mw)


def _start_costs(unit: Thermal, starts: list[Start], hours: int) -> Floats:
    """By category and hour.

    Before the next category's lag, the model allows a category only by the time since the pause that preceded the run.
    So a unit that was off pays as much for an early second start as for a first one.
    """
    lags, costs = (np.array([getattr(start, key) for start in starts]) for key in ("lag", "cost"))
    hour, usual = np.arange(1, hours + 1), np.repeat(costs[:, None], hours, axis=1)
    first = costs[np.maximum(np.searchsorted(lags, unit.time_down_t0 + hour - 1, side="right") - 1, 0)]
    raised = np.where(hour < np.append(lags[1:], 0)[:, None], np.maximum(usual, first), usual)
    earliest = 1 + max(unit.time_up_minimum, 1) + lags[:, None]
    return raised if (raised != usual)[hour >= earliest].any() else usual
