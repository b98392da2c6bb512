"""Spill is at most the inflow, and pump and turbine share the hour."""

import numpy as np
import pytest

from tests.cases import write_case
from tests.seeds import seeds
from tests.systems import random_system, run_file, verified_run

FULL = {"storage": "s", "zone": "A", "turbine_mw": 20, "pump_mw": 20, "energy_mwh": 40, "level_mwh": 40}


def windy(folder, storage, premium, wind=(1, 1, 1)):
    """Up to 200 MW of wind meet 150 MW of load."""
    farm = {"renewable": "w", "zone": "A", "technology": "wind", "capacity_mw": 200, "profile": "wind"}
    write_case(
        folder,
        series={"wind": wind},
        zones=[{"zone": "A", "load_mw": 150}],
        plants=[{"plant": "gas", "zone": "A", "p_max_mw": 200, "variable_cost_eur_mwh": 60}],
        renewables=[farm | {"curtail_cost_eur_mwh": premium}],
        storages=[storage],
    )
    return verified_run(run_file(folder))


def test_a_full_battery_burns_only_its_losses_and_leaves_the_price_negative(tmp_path, either_path):
    """Pumping 12.5 MW and turbining 7.5 MW fills the hour and keeps the level, so 45 of 50 MW are curtailed."""
    results = windy(tmp_path, FULL | {"pump_efficiency": 0.6}, 25)
    assert results.price_da.values[0] == pytest.approx([-25] * 3, abs=0.01)
    assert results.expected_cost == pytest.approx(3 * 45 * 25, rel=1e-4)
    assert results.spill.max() == 0


def test_a_full_lake_spills_its_inflow_and_no_more(tmp_path, either_path):
    results = windy(tmp_path, FULL | {"turbine_mw": 0, "inflow_mw": 7}, 25)
    assert results.spill.values.ravel() == pytest.approx([7] * 3, abs=1e-3)
    assert results.expected_cost == pytest.approx(3 * 50 * 25, rel=1e-5)


def test_at_equal_cost_wind_is_curtailed_before_a_battery_cycles(tmp_path, either_path):
    results = windy(tmp_path, FULL | {"level_mwh": 20}, 0, wind=[1, 0.9, 1, 0.8, 1, 1])
    assert results.turbine.sum() == pytest.approx(0, abs=0.01)
    assert results.expected_cost == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("seed", seeds(3))
def test_no_water_is_lost_at_the_seams_of_slices(tmp_path, hasty, large, seed):
    path = random_system(tmp_path, seed, hours=120, scenarios=2)
    results = verified_run(path, {"slices.hours": 24, "slices.overlap": 0}).sel(storage=["Z0_pumped", "Z1_pumped"])
    for stage in ("", "_da"):
        gain = 0.75 * results[f"pump{stage}"] - results[f"turbine{stage}"]
        assert np.abs(results[f"level{stage}"].diff("time") - gain).max() < 1e-3
