"""The benchmarks must measure what they say."""

import json
import sys
from pathlib import Path

import pandas as pd
import pytest

import mcsim
from benchmarks import variants
from benchmarks.timing import timed
from tests.cases import write_case
from tests.systems import run_file


@pytest.fixture
def case(tmp_path):
    plant = {"p_max_mw": 100, "p_min_mw": 40, "no_load_cost_eur_h": 300, "variable_cost_eur_mwh": 10}
    renewable = {"zone": "DE", "capacity_mw": 10, "profile": 1, "curtail_cost_eur_mwh": 7}
    write_case(
        tmp_path / "case",
        zones=[{"zone": "DE", "load_mw": 65}, {"zone": "FR", "load_mw": 0}],
        fuels=[{"fuel": fuel, "price_eur_mwh": 0} for fuel in ("uranium", "lignite", "gas")],
        plants=[
            plant | {"plant": f"{zone} {fuel}", "zone": zone, "fuel": fuel}
            for zone in ("DE", "FR")
            for fuel in ("uranium", "lignite", "gas")
        ],
        renewables=[renewable | {"renewable": kind, "technology": kind} for kind in ("wind", "solar", "other")],
    )
    return tmp_path / "case"


def test_the_future_has_more_wind_and_sun_and_germany_only_gas(case, tmp_path):
    future = variants.future(case, tmp_path / "future")
    assert pd.read_csv(future / "renewables.csv").capacity_mw.tolist() == [30, 40, 10]
    assert pd.read_csv(future / "plants.csv").plant.tolist() == ["DE gas", "FR uranium", "FR lignite", "FR gas"]


def test_split_plants_are_the_same_system_in_smaller_parts(case, tmp_path):
    plants = pd.read_csv(variants.split_plants(case, tmp_path / "split", 10) / "plants.csv")
    assert plants.plant.nunique() == 60
    assert plants[["p_max_mw", "p_min_mw", "no_load_cost_eur_h"]].sum().tolist() == [600, 240, 1800]
    assert plants.variable_cost_eur_mwh.between(10, 10.2).all()


def test_variants_take_sizes_from_series_and_keep_the_rows_of_other_tables_in_step(tmp_path):
    plant = {"zone": "DE", "p_max_mw": 100, "variable_cost_eur_mwh": 10, "min_output_mw": "heat"}
    case = write_case(
        tmp_path / "case",
        zones=[{"zone": "DE", "load_mw": 90}],
        fuels=[{"fuel": fuel, "price_eur_mwh": 0} for fuel in ("lignite", "gas")],
        plants=[plant | {"plant": fuel, "fuel": fuel} for fuel in ("lignite", "gas")],
        segments=[
            {"plant": "lignite", "above_mw": 60, "variable_cost_eur_mwh": 10.01},
            {"plant": "gas", "above_mw": 80, "efficiency": 0.5},
        ],
        starts=[{"plant": "lignite", "after_h": 0, "cost_eur": "start"}],
        series={"heat": [20, 40], "start": [800, 400]},
    )
    split = mcsim.load_case(variants.split_plants(case, tmp_path / "split", 4))
    assert split.series[split.plants.min_output_mw].sum(axis=1).tolist() == [40, 80]
    assert split.series[split.starts.cost_eur].sum(axis=1).tolist() == [800, 400]
    assert split.segments.above_mw.tolist() == [15] * 4 + [20] * 4
    assert split.segments.variable_cost_eur_mwh.isna().tolist() == [False] * 4 + [True] * 4
    assert mcsim.load_case(variants.future(case, tmp_path / "future")).plants.index.tolist() == ["gas"]
    reserves = mcsim.load_case(variants.with_reserves(case, tmp_path / "reserves")).reserves
    assert reserves.need_mw.tolist() == [3, 3, 6, 3]  # the root of 900 + 150 squared is 153


def test_the_closed_rival_reports_the_whole_cost(case, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1])
    arguments = "closed", run_file(case, hours=2), 60, "scenarios.source=none"
    result = json.loads(timed(sys.executable, "-m", "benchmarks.rival", *arguments).output)
    # One plant runs at its minimum, and 5 MW of the renewables are curtailed.
    assert result["cost"] == pytest.approx(2 * (300 + 40 * 10 + 5 * 7))


@pytest.mark.parametrize("rival", ["closed", "pypsa"])
@pytest.mark.slow
def test_a_rivals_full_battery_burns_only_the_loss_of_a_shared_hour(case, monkeypatch, rival):
    monkeypatch.chdir(Path(__file__).parents[1])
    battery = {"storage": "battery", "zone": "DE", "turbine_mw": 40, "pump_mw": 10, "pump_efficiency": 0.8}
    write_case(case, storages=[battery | {"energy_mwh": 100, "level_mwh": 100}])
    arguments = rival, run_file(case, hours=2), 60, "scenarios.source=none"
    result = json.loads(timed(sys.executable, "-m", "benchmarks.rival", *arguments).output.splitlines()[-1])
    # It pumps 25/3 MW and turbines 20/3, so 5/3 MW less are curtailed.
    assert result["cost"] == pytest.approx(2 * (300 + 40 * 10 + (5 - 5 / 3) * 7))


def test_a_command_is_measured_unless_it_fails():
    usage = timed(sys.executable, "-c", "import time; held = b'x' * 300_000_000; print(len(held)); time.sleep(2)")
    assert usage.output.strip() == "300000000"
    assert usage.gigabytes > 0.3
    assert timed(sys.executable, "-c", "pass").gigabytes < 0.05
    with pytest.raises(SystemExit, match="the cause"):
        timed(sys.executable, "-c", "raise ValueError('the ' + 'cause')")
