"""A market without commitment reaches its optimum, also where the loop alone would stall."""

from itertools import pairwise

import numpy as np
import pytest

from mcsim.market import tuning
from tests.cases import write_case
from tests.market.linear import least_cost, linear_system, written
from tests.seeds import slow
from tests.systems import NEUTRAL, run_file, verified_run

ONE_ZONE = [{"zone": "A", "load_mw": "load"}]
FUELS, BURNER = [{"fuel": "gas", "price_eur_mwh": "fuel"}], {"fuel": "gas", "efficiency": 1}


def test_a_cost_that_nobody_can_avoid_moves_no_price(tmp_path, either_path):
    """The lake has water to spare, and so it sets the price."""
    wind = {"renewable": "w", "zone": "A", "technology": "wind", "capacity_mw": 30, "profile": 1}
    write_case(
        tmp_path,
        series={"load": [45, 55]},
        zones=ONE_ZONE,
        plants=[{"plant": "fee", "zone": "A", "p_max_mw": 0, "no_load_cost_eur_h": 900, "must_run": 1}],
        renewables=[wind | {"curtail_cost_eur_mwh": 15}],
        storages=[{"storage": "lake", "zone": "A", "turbine_mw": 60, "energy_mwh": 0, "inflow_mw": 80}],
    )
    results = verified_run(run_file(tmp_path))
    assert results.price_da.values[0] == pytest.approx([0, 0], abs=0.01)
    assert results.expected_cost == pytest.approx(1800)
    assert results.gap < 1e-5


@pytest.mark.parametrize("zones", [60, slow(400)])
def test_a_long_chain_of_zones_gets_its_optimum_and_prices(tmp_path, monkeypatch, zones):
    """All power comes from the first zone, whose price reaches the last through every border."""
    monkeypatch.setattr(tuning, "LP_CELLS", 0)
    monkeypatch.setattr(tuning, "RESCUE_CELLS", 0)
    loads, names = np.random.default_rng(0).lognormal(2, 2, zones), [f"Z{z}" for z in range(zones)]
    plants = [
        {"plant": z, "zone": z, "p_max_mw": 2 * load, "variable_cost_eur_mwh": 90}
        for z, load in zip(names, loads, strict=True)
    ]
    write_case(
        tmp_path,
        series={"fuel": [10, 35, 70]},
        zones=[{"zone": zone, "load_mw": load} for zone, load in zip(names, loads, strict=True)],
        plants=[{"plant": "hub", "zone": "Z0", "p_max_mw": 2 * loads.sum()} | BURNER, *plants],
        fuels=FUELS,
        borders=[{"from": a, "to": b, "ntc_mw": 2 * loads.sum()} for a, b in pairwise(names)],
    )
    results = verified_run(run_file(tmp_path))
    assert results.expected_cost == pytest.approx(115 * loads.sum(), rel=1e-6)
    assert results.price_da.values == pytest.approx(np.tile([10, 35, 70], (zones, 1)), abs=0.01)
    assert results.gap < 1e-6


@pytest.mark.parametrize("hours", [480, slow(8760)])
def test_a_storage_that_is_just_large_enough_carries_a_season_across_all_slices(tmp_path, hours):
    """It must take every spare MWh of the first half, and all of the gas, to serve the second."""
    half, swing = hours // 2, np.random.default_rng(1).uniform(-30, 30, hours // 2)
    spare = 60 + swing
    store = {"storage": "s", "zone": "A", "turbine_mw": 45, "pump_mw": 90, "pump_efficiency": 0.5, "level_mwh": 0}
    write_case(
        tmp_path,
        series={"load": np.append(100 - spare, 100 + spare[::-1] / 2), "fuel": np.linspace(40, 80, hours)},
        zones=ONE_ZONE,
        plants=[{"plant": "gas", "zone": "A", "p_max_mw": 100} | BURNER],
        fuels=FUELS,
        storages=[store | {"energy_mwh": spare.sum() / 2}],
    )
    results = verified_run(run_file(tmp_path), {"slices.hours": 48, "slices.overlap": 6})
    assert results.expected_cost == pytest.approx(100 * 60 * 2 * half, rel=1e-6)
    assert results.unserved.sum() < 1e-3
    assert results.sizes["slice"] == -(-hours // 48)


def test_scenarios_in_short_slices_reach_the_optimum_of_the_whole_run(tmp_path):
    system = linear_system(4, zones=3, hours=30, scenarios=2)
    results = verified_run(written(tmp_path, system), NEUTRAL | {"slices.hours": 2, "slices.overlap": 0})
    assert results.expected_cost == pytest.approx(least_cost(system), rel=1e-6)


def test_an_lp_that_cannot_fit_into_memory_is_left_out_with_a_warning(tmp_path, monkeypatch, caplog, hasty):
    monkeypatch.setattr(tuning, "LP_BYTES", 1e15)
    verified_run(written(tmp_path, linear_system(4, zones=3)), NEUTRAL)
    assert "So it is left at the proven gap" in caplog.text


def test_a_run_too_large_for_one_programme_says_what_its_gap_leaves_open(tmp_path, monkeypatch, caplog, hasty):
    monkeypatch.setattr(tuning, "EXACT_CELLS", 100)
    verified_run(
        written(tmp_path, linear_system(4, zones=3, hours=8)), NEUTRAL | {"slices.hours": 4, "slices.overlap": 0}
    )
    assert "set slices.hours to 8 for a proof over the whole run" in caplog.text
