import numpy as np
import pytest
from scipy.linalg import null_space

from mcsim.studies.balancing.outages import outages
from mcsim.studies.balancing.refinement import refined, resampled
from tests.studies.balancing.made import by_unit, made_run, plant, reserve, studied


@pytest.mark.parametrize(("rate", "length"), [(0.0701, 43.15), (0.262, 22.6), (0.0272, 518.98), (0.3, 1.5), (0.1, 0.2)])
def test_plants_are_out_for_their_rate_from_the_first_day_on(rate, length):
    plants = 10_000
    fails, out = np.array(
        [np.mean(hour, axis=1) for hour in outages(*np.full((plants, 2), [rate, length]).T, 600, 1)]
    ).T
    assert out.mean() == pytest.approx(rate, rel=0.1 if length > 100 else 0.03)
    assert out[:24].mean() == pytest.approx(rate, rel=0.15)
    assert out.mean() / fails.mean() == pytest.approx(max(length, 1), rel=0.1)


@pytest.mark.parametrize(("hours", "parts"), [(1, 4), (2, 12), (30, 4), (30, 3)])
def test_refining_keeps_the_means_with_the_least_squared_steps(hours, parts):
    coarse = np.random.default_rng(hours).normal(0, 500, (2, hours))
    fine = refined(coarse, parts)
    assert fine.reshape(2, hours, parts).mean(axis=2) == pytest.approx(coarse)
    moves = null_space(np.kron(np.eye(hours), np.ones(parts)))
    assert np.diff(fine) @ np.diff(moves, axis=0) == pytest.approx(0, abs=1e-8)


def test_finer_steps_are_averaged_and_uneven_ones_keep_their_energy():
    assert resampled(np.array([[1.0, 2, 6, 0, 0, 3]]), 5, 15).tolist() == [[3, 1]]
    assert resampled(np.array([[10.0, 40, 10]]), 20, 15).mean() == pytest.approx(20)


def test_only_the_first_hour_of_an_outage_is_balanced_and_without_the_plants_reserve(tmp_path):
    plants = [plant("frail", 50, outage_rate=0.5, outage_h=3), plant("sound", 70)]
    values = {"price": 40, "output": by_unit(60, 0), "plant_reserve": by_unit([40], [60])}
    tables = studied(made_run(tmp_path, values, hours=40, plants=plants, **reserve(up={})), step=5)
    lost = tables["steps"].outages_mw.to_numpy().reshape(40, 12)
    failures = np.flatnonzero(lost[:, 0])
    assert set(lost[failures].ravel()) == {60}
    assert np.diff(failures).min() >= 3
    assert tables["zones"].cost_eur.tolist() == pytest.approx([len(failures) * 60 * 70] * 2)


def test_a_share_of_the_scenarios_error_is_left_and_curtailed_wind_has_less(tmp_path):
    wind = {"renewable": "wind", "zone": "A", "technology": "wind", "capacity_mw": 100, "profile": "breeze"}
    run = made_run(
        tmp_path,
        {"price": 40, "renewable_available": 40, "renewable_output": [40, 10]},
        hours=2,
        load_mw="load",
        renewables=[wind],
        series={"load": [500, 500], "breeze": [0.6, 0.6]},
        scenarios=[{"scenario": "calm", "probability": 0.4}, {"scenario": "mild", "probability": 0.6}],
        scenario_series={"calm": {"load": [540, 480], "breeze": [0.4, 0.4]}, "mild": {"load": [492, 492]}},
    )
    tables = studied(run, error_share=0.5, scenario="calm")
    hourly = tables["steps"][["load_mw", "wind_mw"]].to_numpy().reshape(2, 4, 2).mean(axis=1)
    assert hourly == pytest.approx(np.array([[20, 10], [-10, 2.5]]))
    gross = tables["steps"][["load_mw", "wind_mw"]].abs().sum(axis=1) - tables["steps"].imbalance_mw.abs()
    assert tables["zones"].netted_sources_mwh.tolist() == pytest.approx([gross.sum() / 4] * 2)
    assert studied(run, error_share=0.25)["steps"].imbalance_mw.tolist() == pytest.approx([-2] * 8)


def test_the_scenario_model_gives_errors_by_seed_except_where_they_are_observed(tmp_path):
    run = made_run(tmp_path, {"price": 40}, zones="AB", hours=3)

    def drawn(share, seed):
        steps = studied(run, {"B": [7] * 12}, error_share=share, seed=seed)["steps"].set_index("zone")
        assert steps.imbalance_mw["B"].tolist() == [7] * 12
        return steps.load_mw["A"].to_numpy()

    first = drawn(0.2, 1)
    assert 0 < np.abs(first).max() < 50
    assert drawn(0.4, 1) == pytest.approx(2 * first)
    assert drawn(0.2, 2) != pytest.approx(first)
