"""The example's fuels and thermal plants."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.example.countries import COUNTRIES
from mcsim.case.example.weather import DAY, TIME, WINTER, wander

Row = dict[str, str | float]


class Technology(NamedTuple):
    fuel: str
    size_mw: float
    minimum_load: float  # this and the ramp are shares of the size
    ramp: float | None  # None for a plant that reaches full load within the hour
    efficiency: float  # at full load
    variable_cost: float
    start_cost_per_mw: float  # of wear, in a hot start
    start_fuel_per_mw: float  # MWh
    min_up_h: int
    min_down_h: int
    outage_rate: float
    outage_h: int


TECHNOLOGIES = {
    "nuclear": Technology("uranium", 1300, 0.50, 0.15, 0.33, 8.0, 100, 10.0, 24, 24, 0.03, 500),
    "lignite": Technology("lignite", 850, 0.45, 0.25, 0.38, 3.5, 31, 1.5, 10, 8, 0.04, 43),
    "coal": Technology("coal", 750, 0.35, 0.35, 0.41, 3.0, 24, 1.0, 6, 5, 0.07, 43),
    "ccgt": Technology("gas", 800, 0.38, 0.50, 0.55, 2.0, 17, 0.4, 4, 2, 0.05, 23),
    "ocgt": Technology("gas", 380, 0.20, None, 0.38, 3.0, 10, 0.15, 1, 1, 0.12, 23),
    "oil": Technology("oil", 300, 0.25, None, 0.36, 4.0, 12, 0.15, 2, 1, 0.25, 23),
}
FUELS: list[Row] = [
    {"fuel": "uranium", "price_eur_mwh": 2.0},
    {"fuel": "lignite", "price_eur_mwh": 4.0, "co2_t_mwh": 0.40, "co2_price_eur_t": "price_co2"},
    {"fuel": "coal", "price_eur_mwh": "price_coal", "co2_t_mwh": 0.34, "co2_price_eur_t": "price_co2"},
    {"fuel": "gas", "price_eur_mwh": "price_gas", "co2_t_mwh": 0.20, "co2_price_eur_t": "price_co2"},
    {"fuel": "oil", "price_eur_mwh": 42.0, "co2_t_mwh": 0.27, "co2_price_eur_t": "price_co2"},
]
NO_LOAD_SHARE = 0.08  # of the fuel burnt at full load
WEAR_PER_MW_H = 0.1  # EUR, while on
OUTAGE_PLANTS = ("DE_lignite_03", "DE_coal_05", "ES_ccgt_04", "FR_nuclear_07", "GB_ccgt_09", "PL_coal_06")
HEATING_PLANTS = ("AT_ccgt_01", "CZ_lignite_01", "DE_coal_01", "DE_ccgt_01", "NL_ccgt_01", "PL_coal_01")
OUTAGE_STEP_DAYS = 120


def fuel_prices(rng: np.random.Generator) -> dict[str, Floats]:
    gas, coal, co2 = wander(rng, memory_h=1500, count=3)[:, DAY.astype(int) * 24]  # one quote a day
    return {"price_gas": 26 + 3 * WINTER[::24].repeat(24) + 1.5 * gas, "price_coal": 11 + coal, "price_co2": 30 + co2}


def plant_series() -> dict[str, Floats]:
    """Availabilities and must-runs."""
    month = TIME.month.to_numpy()
    series = {
        "available_nuclear": np.array([0.95, 0.95, 0.9, 0.85, 0.8, 0.75, 0.75, 0.75, 0.8, 0.85, 0.9, 0.95])[month - 1],
        "heating_season": np.isin(month, (1, 2, 3, 11, 12)).astype(np.float64),
    }
    series["heat_led_output"] = 400 * series["heating_season"]
    for number, plant in enumerate(OUTAGE_PLANTS):
        # The first of these outages fall into the week of run.toml.
        days_since_failure = (DAY - 14.25 - 1.5 * number) % OUTAGE_STEP_DAYS
        series[f"available_{plant}"] = (days_since_failure >= 2 + number).astype(np.float64)
    return series


def plants(rng: np.random.Generator) -> list[Row]:
    return [
        _plant(rng, f"{zone}_{technology}_{number:02}", zone, technology)
        for zone, country in COUNTRIES.items()
        for technology, count in country.plants.items()
        for number in range(1, count + 1)
    ]


def _plant(rng: np.random.Generator, name: str, zone: str, technology: str) -> Row:
    kind = TECHNOLOGIES[technology]
    size, age = round(kind.size_mw * rng.uniform(0.75, 1.25), -1), rng.uniform(-1, 1)
    row: Row = {"plant": name, "zone": zone, "fuel": kind.fuel, "technology": technology, "p_max_mw": size}
    row["p_min_mw"] = minimum = round(size * kind.minimum_load * (1 + 0.15 * age))
    row |= _costs(kind, size, age)
    row |= {"min_up_h": round(kind.min_up_h * (1 + 0.3 * age)), "min_down_h": round(kind.min_down_h * (1 + 0.3 * age))}
    if kind.ramp is not None:
        ramp = round(size * kind.ramp * (1 - 0.2 * age))
        row |= {"ramp_up_mw_h": ramp, "ramp_down_mw_h": round(1.2 * ramp)}
        row |= {"start_limit_mw": minimum + ramp // 3, "stop_limit_mw": minimum + ramp // 2}
        row["stop_reserve_limit_mw"] = minimum + ramp
    else:
        row |= {"reserve_ramp_mw_min": size / 10, "start_time_min": 10}
    row |= {"owner": f"{zone}_{kind.fuel}", "outage_rate": kind.outage_rate, "outage_h": kind.outage_h}
    return row | _duties(name, technology, size)


def _costs(kind: Technology, size: float, age: float) -> Row:
    efficiency = kind.efficiency * (1 - 0.1 * age)
    start_cost = size * kind.start_cost_per_mw * (1 + 0.2 * age)
    quick = kind.ramp is None
    return {
        "efficiency": round(efficiency / (1 - NO_LOAD_SHARE), 3),
        "variable_cost_eur_mwh": round(kind.variable_cost * (1 + 0.2 * age), 2),
        "no_load_cost_eur_h": round(WEAR_PER_MW_H * size),
        "no_load_fuel_mw": round(NO_LOAD_SHARE * size / efficiency, 1),
        "start_fuel_mwh": round(size * kind.start_fuel_per_mw * (1 + 0.2 * age)),
        "start_cost_eur": round(start_cost, -1),
        "warm_start_cost_eur": round(1.7 * start_cost, -1),
        "cold_start_cost_eur": round(2.6 * start_cost, -1),
        "warm_after_h": 3 if quick else 8,
        "cold_after_h": 12 if quick else 48,
    }


def _duties(name: str, technology: str, size: float) -> Row:
    """Availability, must-run, initial state and attitude to risk."""
    if name in OUTAGE_PLANTS:
        return {"availability": f"available_{name}"}
    if name == HEATING_PLANTS[0]:
        return {"min_output_mw": "heat_led_output", "risk_beta": 0}
    if name in HEATING_PLANTS:
        return {"must_run": "heating_season", "risk_beta": 0}
    if technology == "nuclear":
        return {"availability": "available_nuclear", "initial_hours": 500, "initial_output_mw": round(0.74 * size)}
    if technology == "oil":
        return {"initial_hours": -100, "risk_alpha": 0.8}
    return {"availability": 0.92}
