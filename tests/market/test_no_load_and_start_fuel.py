"""Fuel for being on and for starts costs the hour's fuel and CO2 price, and emits."""

import numpy as np
import pandas as pd
import pytest

import mcsim
from mcsim.market.closed import solve_closed
from mcsim.market.coordinator import solve_slice
from mcsim.market.gap import expected_cost
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import Engines
from mcsim.simulation.inputs import read_inputs
from mcsim.simulation.seasons import plan_levels
from mcsim.studies.settlement import settle
from tests.cases import write_case
from tests.systems import NEUTRAL, posed, random_system, run_file, verified_run

ZONES = [{"zone": "A", "load_mw": "load"}]
GAS = {"plant": "gas", "zone": "A", "fuel": "gas", "p_max_mw": 100, "efficiency": 0.5}


def test_hourly_prices_by_hand(tmp_path, either_path):
    """With its CO2, gas costs 30, 40, 20, 60 and 30. A start in the cheap third hour is worth an idle hour."""
    gas = GAS | {"no_load_cost_eur_h": 7, "no_load_fuel_mw": 10, "start_fuel_mwh": 50, "initial_hours": -9}
    gas |= {"start_cost_eur": 100, "warm_start_cost_eur": 300, "warm_after_h": 5, "availability": "available"}
    series = {"load": [80, 0, 0, 60, 90], "gas": [20, 20, 10, 50, 10], "co2": [50, 100, 50, 50, 100]}
    fuels = [{"fuel": "gas", "price_eur_mwh": "gas", "co2_t_mwh": 0.2, "co2_price_eur_t": "co2"}]
    write_case(tmp_path, zones=ZONES, fuels=fuels, plants=[gas], series=series | {"available": [1, 0, 1, 1, 1]})
    results = verified_run(run_file(tmp_path), {"slices.hours": 2, "slices.overlap": 3, "solver.grain": "plant"})
    wanted = {
        "no_load_eur": 4 * 7 + 10 * (30 + 20 + 60 + 30),
        "starts_eur": (300 + 50 * 30) + (100 + 50 * 20),
        "variable_eur": 2 * (80 * 30 + 60 * 60 + 90 * 30),
    }
    report, cost = mcsim.open_report(tmp_path / "out"), pytest.approx(sum(wanted.values()))
    assert results.on.values.tolist() == [[1, 0, 1, 1, 1]]
    assert report.table("costs").sum()[list(wanted)].to_dict() == pytest.approx(wanted)
    assert results.expected_cost == cost
    assert report.table("plants").cost_eur.item() == cost
    assert settle(tmp_path / "out").plants.cost_eur.item() == cost
    assert report.table("accounts").co2_t.item() == pytest.approx(0.2 * (2 * 230 + 4 * 10 + 2 * 50))


def burning_system(folder, price):
    """A random system whose plants also burn coal at that price, with 0.5 t at 26 EUR/t."""
    path = random_system(folder, 3, plants=6, hours=8, scenarios=2)
    plants, series = pd.read_csv(folder / "plants.csv"), pd.read_csv(folder / "series/series.csv")
    plants = plants.assign(fuel="coal", no_load_fuel_mw=plants.p_max_mw / 4, start_fuel_mwh=plants.p_max_mw)
    plants.to_csv(folder / "plants.csv", index=False)
    series.assign(coal=price).to_csv(folder / "series/series.csv", index=False)
    write_case(folder, fuels=[{"fuel": "coal", "price_eur_mwh": "coal", "co2_t_mwh": 0.5, "co2_price_eur_t": 26}])
    return path, plants


def test_a_dearer_co2_gives_what_costs_rescaled_by_hand_give(tmp_path, hasty):
    path, plants = burning_system(tmp_path, 8)
    dearer, heat = {"changes.co2": {"scale": "co2_price", "factor": 4}}, 8 + 0.5 * 104
    by_fuel = verified_run(path, dearer)
    plants["no_load_cost_eur_h"] += heat * plants.pop("no_load_fuel_mw")
    start = heat * plants.pop("start_fuel_mwh")
    for category in ("", "warm_", "cold_"):
        plants[f"{category}start_cost_eur"] += start
    plants.to_csv(tmp_path / "plants.csv", index=False)
    by_hand = verified_run(path, dearer)
    assert by_fuel.expected_cost == by_hand.expected_cost
    for name in ("on", "output", "price_da", "price_id"):
        np.testing.assert_array_equal(by_fuel[name], by_hand[name])


def test_hourly_prices_against_the_closed_model(tmp_path):
    _, problem = posed(burning_system(tmp_path, [2, 30, 5, 0, 40, 25, 1, 12])[0], NEUTRAL)
    engine = DynamicProgramme()
    outcome = solve_slice(problem, Engines(engine, engine), 1e-4, lambda *_: None)
    on, operation, _ = solve_closed(problem, outcome.schedule.on, np.ones(len(problem.fleet.zone), bool))
    best = expected_cost(problem, on, operation)
    assert outcome.cost == pytest.approx(best, rel=1e-4)
    assert outcome.cost - outcome.regrets.total <= best * (1 + 1e-6)


def test_the_storage_plan_sees_no_load_fuel(tmp_path):
    """A MWh costs 50 in the first hour. In the second it costs 40, and 20 more for no-load, so the water waits."""
    plants = [GAS | {"availability": "first", "variable_cost_eur_mwh": 10}]
    plants += [GAS | {"plant": "idler", "availability": "second", "no_load_fuel_mw": 100}]
    series = {"load": [50, 50], "first": [1, 0], "second": [0, 1], "level": [10, 0]}
    lake = {"storage": "lake", "zone": "A", "turbine_mw": 10, "energy_mwh": 10, "level_mwh": "level"}
    fuels = [{"fuel": "gas", "price_eur_mwh": 20}]
    write_case(tmp_path, zones=ZONES, fuels=fuels, plants=plants, storages=[lake], series=series)
    settings, case = read_inputs(run_file(tmp_path), {"slices.hours": 1, "slices.overlap": 0})
    assert plan_levels(case, settings)[0] == pytest.approx([10, 0], abs=0.1)
