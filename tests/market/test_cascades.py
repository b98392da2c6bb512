import numpy as np
import pytest

from mcsim.market.network.water import water_leeway
from mcsim.market.solution import Operation
from mcsim.participants.reservoirs import pooled
from mcsim.participants.storage import obey_levels
from tests.cases import write_case
from tests.market.linear import least_cost, linear_system, with_cascades, written
from tests.seeds import seeds
from tests.systems import NEUTRAL, posed, run_file, verified_run


def river(folder, upper, lower, load=(200, 200), **series):
    """Gas costs 50 EUR/MWh. Each MWh that leaves the upper lake is two in the lower one."""
    lake = {"zone": "A", "turbine_mw": 0, "energy_mwh": 0, "level_mwh": 0}
    write_case(
        folder,
        series={"load": load} | series,
        zones=[{"zone": "A", "load_mw": "load"}],
        plants=[{"plant": "gas", "zone": "A", "p_max_mw": 500, "variable_cost_eur_mwh": 50}],
        storages=[
            {"storage": "lower"} | lake | lower,
            {"storage": "upper", "downstream": "lower", "downstream_ratio": 2} | lake | upper,
        ],
    )
    return run_file(folder)


def test_turbined_and_spilled_water_arrives_below(tmp_path, either_path):
    results = verified_run(river(tmp_path, {"turbine_mw": 10, "inflow_mw": 30}, {"turbine_mw": 100}))
    assert results.turbine.values.ravel() == pytest.approx([60, 60, 10, 10], abs=1e-3)
    assert results.expected_cost == pytest.approx(2 * 130 * 50)
    assert results.gap < 1e-5


def test_the_water_of_a_retired_storage_passes_on(tmp_path):
    retired = {"changes.x": {"scale": "storages", "name": "upper", "factor": 0}}
    results = verified_run(river(tmp_path, {"turbine_mw": 10, "inflow_mw": 30}, {"turbine_mw": 100}), retired)
    assert results.turbine.values.ravel() == pytest.approx([60, 60, 0, 0], abs=1e-3)


def test_a_lake_that_is_not_full_spills_to_feed_the_one_below(tmp_path, either_path):
    upper = {"energy_mwh": 1000, "level_mwh": "level"}
    results = verified_run(river(tmp_path, upper, {"turbine_mw": 40}, level=[100, 100, 70]))
    assert results.turbine.sel(storage="lower").sum() == pytest.approx(60, abs=1e-3)
    assert results.gap < 1e-5


def test_a_pump_takes_its_water_from_below_and_the_higher_end_level_comes_first(tmp_path, either_path):
    upper = {"pump_mw": 100, "pump_efficiency": 0.8, "energy_mwh": 100, "level_mwh": "level"}
    results = verified_run(river(tmp_path, upper, {"energy_mwh": 100, "level_mwh": 80}, level=[0, 0, 100]))
    assert results.level.values[:, 0, -1] == pytest.approx([0, 40], abs=1e-3)
    assert results.pump.sum() == pytest.approx(50, abs=1e-3)


@pytest.mark.parametrize("seed", seeds(6))
def test_cost_is_an_lps(tmp_path, either_path, seed):
    system = with_cascades(linear_system(seed, zones=3, hours=12), seed)
    results = verified_run(written(tmp_path, system), NEUTRAL | {"solver.gap": 1e-5})
    assert results.expected_cost == pytest.approx(least_cost(system), rel=2e-5)
    assert results.gap < 1e-4


def test_a_risk_averse_cascade_settles_as_one_owner(tmp_path, either_path):
    results = verified_run(written(tmp_path, with_cascades(linear_system(3), 3)), {"risk.beta": 3, "solver.gap": 1e-5})
    assert results.gap < 1e-4


def test_a_lake_with_a_pump_spills_no_more_than_arrives(tmp_path, either_path):
    """Each hour, 20 MWh leave the upper lake unused, and the full lower one may lose just those 40 and its own 5."""
    lower = {"pump_mw": 100, "energy_mwh": 50, "level_mwh": 50, "inflow_mw": 5}
    results = verified_run(river(tmp_path, {"inflow_mw": 20}, lower, load=(-100, -100)))
    assert results.spill.values[:, 0] == pytest.approx(np.array([[45, 45], [20, 20]]), abs=1e-3)
    assert results.surplus.values.ravel() == pytest.approx([100, 100], abs=1e-3)


def test_levels_are_handed_on_through_anchors_and_bridges(tmp_path, hasty, large):
    system = with_cascades(linear_system(2, zones=3, hours=96, scenarios=2), 2)
    results = verified_run(written(tmp_path, system), NEUTRAL | {"slices.hours": 24, "slices.overlap": 0})
    assert 1 - 1e-6 <= results.expected_cost / least_cost(system) < 1.01


@pytest.mark.parametrize("seed", range(4))
def test_any_schedule_is_made_valid_and_any_use_of_its_leeway_keeps_the_levels(tmp_path, seed):
    rng, (_, problem) = np.random.default_rng(seed), posed(written(tmp_path, with_cascades(linear_system(seed), seed)))
    lakes, ends, shape = problem.reservoirs, problem.physical.ends, (6, *problem.shape[1:])
    turbine, pump = (most[:, None, None] * rng.random(shape) for most in (lakes.turbine, lakes.pump))
    level = obey_levels(lakes, ends, turbine, pump)
    lost = pooled(lakes.rivers, lakes.inflow[:, None] - np.diff(level, axis=2, prepend=ends.first[..., None]))
    assert (turbine - lakes.efficiency[:, None, None] * pump <= lost + 1e-5).all()
    assert (level[..., -1] >= ends.last).all()

    water = water_leeway(lakes, ends, Operation(level[:0], level[:0], turbine, pump, level, *[level[:0]] * 3))
    unpooling = np.linalg.inv(pooled(lakes.rivers, np.eye(6)))
    for _ in range(20):
        moved = level + np.tensordot(unpooling, np.where(rng.random(shape) < 0.5, -water.fall, water.rise), 1)
        assert np.clip(moved, 0, lakes.energy[:, None, None]) == pytest.approx(moved, abs=1e-6)
