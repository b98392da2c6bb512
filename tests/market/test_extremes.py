"""Numbers that modellers write for "unlimited" must not spoil a run."""

import numpy as np
import pandas as pd
import pytest

from mcsim.market import tuning
from tests.cases import write_case
from tests.seeds import slow
from tests.systems import NEUTRAL, posed, random_system, run_file, verified_run


def edit(path, table, change):
    file = path.parent / f"{table}.csv"
    change(pd.read_csv(file)).to_csv(file, index=False)


def test_a_huge_backstop_changes_neither_steps_nor_prices(tmp_path, large):
    path = random_system(tmp_path, 1, plants=40)
    typical, plain = posed(path)[1].typical_price, verified_run(path, NEUTRAL)
    backstop = pd.DataFrame([{"plant": "backstop", "zone": "Z0", "p_max_mw": 1e7, "variable_cost_eur_mwh": 2000}])
    edit(path, "plants", lambda plants: pd.concat([plants, backstop]))
    results = verified_run(path, NEUTRAL)
    assert posed(path)[1].typical_price == typical
    assert results.price_da.values.mean() == pytest.approx(plain.price_da.values.mean(), rel=0.01)
    assert results.gap < plain.gap + 0.005


@pytest.mark.parametrize("trade", [True, slow(False)])
def test_zones_on_a_copper_plate_have_one_price(tmp_path, large, trade):
    path = random_system(tmp_path, 2, plants=40)
    edit(path, "borders", lambda borders: borders.assign(ntc_mw=99_999, intraday=trade))
    results = verified_run(path)
    assert np.ptp(results.price_da.values, axis=0).max() == 0
    assert results.gap < 0.02


def test_a_bottomless_reservoir(tmp_path):
    storage = {"storage": "s", "zone": "A", "turbine_mw": 50, "energy_mwh": 1e12, "inflow_mw": 10.1}
    plant = {"plant": "gas", "zone": "A", "p_max_mw": 100, "variable_cost_eur_mwh": 50}
    write_case(tmp_path, zones=[{"zone": "A", "load_mw": 60}], plants=[plant], storages=[storage])
    assert verified_run(run_file(tmp_path, 24)).expected_cost == pytest.approx(24 * 49.9 * 50)


def test_a_huge_storage_that_empties_passes_verification(tmp_path):
    storage = {"storage": "s", "zone": "A", "turbine_mw": 1e7, "energy_mwh": 1e8, "level_mwh": "level"}
    series = {"load": [1_000_000.03] * 20 + [0] * 4, "level": [20_000_000.6] + [0] * 23}
    write_case(tmp_path, zones=[{"zone": "A", "load_mw": "load"}], storages=[storage], series=series)
    assert verified_run(run_file(tmp_path)).level.values[0, 0, -1] == pytest.approx(0, abs=1e-3)


def test_a_shortage_shows_in_its_own_zone(tmp_path):
    zones = [{"zone": "A", "load_mw": 0}, {"zone": "B", "load_mw": 30}, {"zone": "C", "load_mw": 0}]
    borders = [{"from": other, "to": "B", "ntc_mw": 100} for other in "AC"]
    write_case(tmp_path, zones=zones, borders=borders)
    assert verified_run(run_file(tmp_path, 1)).unserved.values.ravel().tolist() == [0, 30, 0]


def test_inflexible_plants_that_rounding_strands_are_polished(tmp_path, monkeypatch):
    """Only 70 + 30 MW meet the load, though the 60 MW plant is the cheapest."""
    monkeypatch.setattr(tuning, "LP_CELLS", 0)
    monkeypatch.setattr(tuning, "SEARCH_PASSES", 0)
    plants = [
        {"plant": f"P{size}", "zone": "A", "p_max_mw": size, "p_min_mw": size, "variable_cost_eur_mwh": cost}
        for size, cost in ((60, 10), (70, 20), (30, 30))
    ]
    write_case(tmp_path, zones=[{"zone": "A", "load_mw": 100}], plants=plants)
    assert verified_run(run_file(tmp_path, 2)).expected_cost == pytest.approx(2 * (1400 + 900))
