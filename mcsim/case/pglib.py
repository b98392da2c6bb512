"""Writes an instance of the Power Grid Lib's unit commitment benchmark as a case with the same optimum."""

import csv
import json
import shutil
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mcsim.arrays import Floats
from mcsim.case.findings import Findings, quoted
from mcsim.case.folder import require_empty
from mcsim.case.reader import check_case
from mcsim.case.stamps import STAMP_FORMAT
from mcsim.errors import Finding, InputError

ZONE, START = "system", pd.Timestamp("2020-01-01")  # the instances have neither a place nor a date
ROUNDING = 1e-6  # MW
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

Amount = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=0, le=10**9)]
Row = dict[str, Any]


class Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="forbid")


class Start(Record):
    lag: Count
    cost: Amount


class Point(Record):
    mw: Amount
    cost: float


class Thermal(Record):
    name: str = ""
    must_run: bool
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount
    ramp_down_limit: Amount
    ramp_startup_limit: Amount
    ramp_shutdown_limit: Amount
    time_up_minimum: Count
    time_down_minimum: Count
    power_output_t0: Amount
    unit_on_t0: bool
    time_up_t0: Count
    time_down_t0: Count
    startup: list[Start] = Field(min_length=1)
    piecewise_production: list[Point] = Field(min_length=1)


class Renewable(Record):
    name: str = ""
    power_output_minimum: list[Amount]
    power_output_maximum: list[Amount]


class Instance(Record):
    time_periods: int = Field(ge=1)
    demand: list[float]
    reserves: list[Amount]
    thermal_generators: dict[str, Thermal]
    renewable_generators: dict[str, Renewable] = {}


def import_pglib(file: Path, folder: Path) -> Instance:
    """Write the case and its run.toml. The folder must be new or empty, and stays so if the file has a fault."""
    require_empty(folder)
    instance, findings = _read(file), Findings()
    for fault in _faults(instance):
        findings.fault(fault, str(file))
    findings.raise_faults()
    with TemporaryDirectory() as draft:
        _write(Path(draft), instance)
        try:
            check_case(Path(draft))
        except InputError as error:
            raise InputError([Finding("this makes no valid case:", str(file)), *error.findings]) from None
        folder.mkdir(parents=True, exist_ok=True)
        for path in Path(draft).iterdir():
            shutil.move(path, folder)
    return instance


def _read(file: Path) -> Instance:
    def once(pairs: list[tuple[str, Any]]) -> Row:
        if len(table := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            raise ValueError(f"{quoted(next(key for key in keys if keys.count(key) > 1))} is given twice")
        return table

    try:
        return Instance.model_validate(json.loads(file.read_bytes(), object_pairs_hook=once))
    except OSError as error:
        raise InputError([Finding(f"cannot read the file: {error.strerror}", str(file))]) from None
    except ValidationError as error:
        findings = Findings()
        for fault in error.errors():
            findings.fault(f"{'.'.join(map(str, fault['loc'])) or 'the whole file'}: {fault['msg']}", str(file))
        findings.raise_faults()
        raise
    except (ValueError, RecursionError) as error:
        raise InputError([Finding(f"this is not a pglib-uc file in JSON: {error}", str(file))]) from None


def _faults(instance: Instance) -> Iterator[str]:
    """What the benchmark's model cannot mean, or means in a way that no case can."""
    series = {"demand": instance.demand, "reserves": instance.reserves}
    for name, unit in instance.renewable_generators.items():
        series |= {f"{name}.power_output_{end}": getattr(unit, f"power_output_{end}") for end in ("minimum", "maximum")}
        if any(low > high for low, high in zip(unit.power_output_minimum, unit.power_output_maximum, strict=False)):
            yield f"{name}: power_output_minimum is above power_output_maximum in some hour"
    for name, values in series.items():
        if len(values) != instance.time_periods:
            yield f"{name} has {len(values)} values, but time_periods is {instance.time_periods}"
    for name in (*instance.thermal_generators, *instance.renewable_generators):
        if name != name.strip() or name.startswith(("=", "+", "-", "@")):
            yield f"the name {quoted(name)} would not stay as it is in a table; rename the generator"
    for name, thermal in instance.thermal_generators.items():
        yield from (f"{name}: {fault}" for fault, found in _thermal_faults(thermal).items() if found)


def _thermal_faults(unit: Thermal) -> dict[str, bool]:
    low, high, on = unit.power_output_minimum, unit.power_output_maximum, unit.unit_on_t0
    power, lags = [point.mw for point in unit.piecewise_production], [start.lag for start in unit.startup]
    lasted = unit.time_up_t0 if on else unit.time_down_t0
    return {
        "piecewise_production must rise from power_output_minimum to power_output_maximum": (
            abs(power[0] - low) + abs(power[-1] - high) > ROUNDING or power != sorted(power)
        ),
        "the lags of startup must rise": lags != sorted(set(lags)),
        "the first lag of startup is above time_down_minimum, which leaves some starts without a category": (
            len(lags) > 1 and lags[0] > max(unit.time_down_minimum, 1)
        ),
        "ramp_startup_limit is below the minimum, so it could never start": (
            unit.ramp_startup_limit < low - ROUNDING and not (on and unit.must_run)
        ),
        "ramp_shutdown_limit is below the minimum, so it could never stop": (
            unit.ramp_shutdown_limit < low - ROUNDING and not unit.must_run
        ),
        "power_output_t0 is outside its range": on and not low - ROUNDING <= unit.power_output_t0 <= high + ROUNDING,
        f"time_{'up' if on else 'down'}_t0 must be at least 1 for this unit_on_t0": lasted < 1,
        "time_down_t0 must be 0 for a unit that is on": on and unit.time_down_t0 > 0,
        "it must run, but also stay off for time_down_minimum": (
            unit.must_run and not on and lasted < unit.time_down_minimum
        ),
    }


def _write(folder: Path, instance: Instance) -> None:
    hours = instance.time_periods
    series: dict[str, Any] = {"time": pd.date_range(START, periods=hours, freq="h").strftime(STAMP_FORMAT)}
    series["demand"] = instance.demand
    tables: dict[str, list[Row]] = {"zones": [{"zone": ZONE, "load_mw": "demand"}]}
    if any(instance.reserves):
        series["reserve"] = instance.reserves
        tables["products"] = [{"product": "spinning", "direction": "up"}]
        need = {"need_mw": "reserve", "shortfall_price_eur_mw": PENALTY / 2}
        tables["reserves"] = [{"product": "spinning", "zones": ZONE, **need}]
    for number, (name, unit) in enumerate(instance.thermal_generators.items(), 1):
        (_, slope), *later = _segments(unit)
        tables.setdefault("plants", []).append({"plant": name, **_plant(unit, slope)})
        rows = [{"plant": name, "above_mw": above, "variable_cost_eur_mwh": cost} for above, cost in later]
        tables.setdefault("segments", []).extend(rows)
        for start, cost in zip(unit.startup, _start_costs(unit, hours), strict=True):
            price: float | str = start.cost
            if (cost != start.cost).any():
                series[price := f"start_{number}_after_{start.lag}"] = cost
            tables.setdefault("starts", []).append({"plant": name, "after_h": start.lag, "cost_eur": price})
    for number, (name, renewable) in enumerate(instance.renewable_generators.items(), 1):
        size = max(renewable.power_output_maximum) or 1.0
        series[f"most_{number}"] = np.array(renewable.power_output_maximum) / size
        series[f"least_{number}"] = np.array(renewable.power_output_minimum) / size
        row = {"renewable": name, "zone": ZONE, "technology": "other", "capacity_mw": size}
        tables.setdefault("renewables", []).append(
            row | {"profile": f"most_{number}", "min_profile": f"least_{number}"}
        )
    (folder / "series").mkdir()
    pd.DataFrame(series).to_csv(folder / "series" / "series.csv", index=False, lineterminator="\n")
    for name, rows in tables.items():
        if rows:
            with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
                writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
                writer.writeheader()
                writer.writerows(rows)
    (folder / "run.toml").write_text(RUN_FILE.format(cap=PENALTY, hours=hours), encoding="utf-8")


def _plant(unit: Thermal, slope: float) -> Row:
    """The benchmark's ramps count output above the minimum, so they also limit a start and a stop."""
    low, high, first = unit.power_output_minimum, unit.power_output_maximum, unit.piecewise_production[0]
    return {
        "zone": ZONE,
        "p_max_mw": high,
        "p_min_mw": low,
        "variable_cost_eur_mwh": slope,
        "no_load_cost_eur_h": first.cost - slope * low,
        "min_up_h": unit.time_up_minimum,
        "min_down_h": unit.time_down_minimum,
        "ramp_up_mw_h": unit.ramp_up_limit,
        "ramp_down_mw_h": unit.ramp_down_limit,
        "start_limit_mw": max(min(unit.ramp_startup_limit, low + unit.ramp_up_limit), low),
        "stop_limit_mw": max(min(unit.ramp_shutdown_limit, low + unit.ramp_down_limit), low),
        "stop_reserve_limit_mw": max(unit.ramp_shutdown_limit, low),
        "reserve_ramp_mw_min": high,  # only the hourly ramp limits its reserve
        "must_run": int(unit.must_run),
        "initial_hours": unit.time_up_t0 if unit.unit_on_t0 else -unit.time_down_t0,
        "initial_output_mw": min(max(unit.power_output_t0, low), high) if unit.unit_on_t0 else "",
    }


def _segments(unit: Thermal) -> list[tuple[float, float]]:
    """Where each begins, and its cost per MWh. The model mixes any points, so only their lower hull counts."""
    hull: list[Point] = []

    def slope(a: Point, b: Point) -> float:
        return (b.cost - a.cost) / (b.mw - a.mw)

    for point in unit.piecewise_production:
        if hull and point.mw - hull[-1].mw <= ROUNDING:
            continue
        while len(hull) > 1 and slope(hull[-2], hull[-1]) >= slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return [(a.mw, slope(a, b)) for a, b in pairwise(hull)] or [(hull[0].mw, 0.0)]


def _start_costs(unit: Thermal, hours: int) -> Floats:
    """By category and hour.

    Before the next category's lag, the model allows a category only by the time since the pause that preceded the run.
    So a unit that was off pays as much for an early second start as for a first one.
    """
    lags, costs = (np.array([getattr(start, key) for start in unit.startup]) for key in ("lag", "cost"))
    hour, usual = np.arange(1, hours + 1), np.repeat(costs[:, None], hours, axis=1)
    first = costs[np.maximum(np.searchsorted(lags, unit.time_down_t0 + hour - 1, side="right") - 1, 0)]
    raised = np.where(hour < np.append(lags[1:], 0)[:, None], np.maximum(usual, first), usual)
    earliest = 1 + max(unit.time_up_minimum, 1) + lags[:, None]
    return raised if (raised != usual)[hour >= earliest].any() else usual
