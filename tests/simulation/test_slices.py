"""What must hold across the seams of a rolling run. `verified_run` checks every rule on the joined schedule."""

import numpy as np
import pytest

import mcsim
from mcsim.simulation import solving
from tests.cases import write_case
from tests.seeds import slow
from tests.systems import NEUTRAL, random_system, run_file, verified_run

BACKUP = {"plant": "backup", "zone": "A", "p_max_mw": 500, "variable_cost_eur_mwh": 90}


def one_plant(folder, load, slices=(24, 0), series=None, hours=None, **plant):
    main = {"plant": "main", "zone": "A", "p_max_mw": 100, "p_min_mw": 40, "variable_cost_eur_mwh": 10} | plant
    zones = [{"zone": "A", "load_mw": "load"}]
    write_case(folder, zones=zones, plants=[main, BACKUP], series={"load": load} | (series or {}))
    results = verified_run(run_file(folder, hours), {"slices.hours": slices[0], "slices.overlap": slices[1]})
    return results.sel(plant="main").squeeze("scenario")


def test_a_pause_outlasts_two_seams(tmp_path):
    results = one_plant(tmp_path, [100] * 22 + [0] * 4 + [100] * 46, min_down_h=30)
    assert np.flatnonzero(results.on.values == 0).tolist() == list(range(22, 52))


def test_ramps_hold_across_seams(tmp_path):
    load = [40] * 4 + [100] * 8
    results = one_plant(tmp_path, load, (4, 0), must_run=1, ramp_up_mw_h=10, ramp_down_mw_h=10)
    assert results.output.values == pytest.approx([40, 40, 40, 40, 50, 60, 70, 80, 90, 100, 100, 100], abs=1e-3)


def test_a_plant_ramps_down_to_its_stop_limit_after_a_seam(tmp_path):
    results = one_plant(tmp_path, [100] * 3 + [0] * 5, (3, 0), ramp_down_mw_h=20, stop_limit_mw=60)
    assert results.output.values == pytest.approx([100, 100, 100, 80, 60, 0, 0, 0], abs=1e-3)


def test_no_stop_too_close_to_a_must_run_hour_beyond_the_look_ahead(tmp_path):
    series = {"heat": [0] * 7 + [1]}
    results = one_plant(tmp_path, [100] * 3 + [0] * 5, (2, 1), series, must_run="heat", min_down_h=6, initial_hours=9)
    assert results.on.values.all()


def test_only_a_pause_begun_by_an_outage_is_waived_after_a_seam(tmp_path):
    series = {"share": [1, 0, 0, 1, 1, 1], "heat": [0, 0, 0, 0, 1, 1]}
    results = one_plant(tmp_path, [100] * 6, (2, 0), series, availability="share", must_run="heat", min_down_h=9)
    assert results.on.values.tolist() == [1, 0, 0, 0, 1, 1]


def test_a_start_pays_for_the_whole_pause(tmp_path):
    costs = {"start_cost_eur": 1, "warm_start_cost_eur": 20, "cold_start_cost_eur": 300, "warm_after_h": 3}
    results = one_plant(tmp_path, [100] + [0] * 5 + [100], (2, 0), cold_after_h=5, **costs)
    assert results.expected_cost == pytest.approx(2000 + 300)


def test_no_quick_restart_near_the_end(tmp_path):
    results = one_plant(tmp_path, [100] * 8 + [0, 0, 100, 100], min_up_h=6, min_down_h=6)
    assert results.on.values.tolist() == [1] * 8 + [0] * 4


def test_only_the_hours_asked_for_come_out(tmp_path):
    results = one_plant(tmp_path, [50] * 30, (10, 20), hours=25)
    assert results.sizes["time"] == 25
    assert results.sizes["slice"] == 3


def test_water_is_kept_for_a_season_beyond_the_look_ahead(tmp_path, either_path):
    lake = {"storage": "lake", "zone": "A", "turbine_mw": 50, "energy_mwh": 900, "level_mwh": "level"}
    write_case(
        tmp_path,
        zones=[{"zone": "A", "load_mw": "load"}],
        plants=[{"plant": "base", "zone": "A", "p_max_mw": 100, "variable_cost_eur_mwh": 10}, BACKUP],
        storages=[lake],
        series={"load": [80] * 24 + [150] * 12, "level": [600] + [0] * 35},
    )
    results = verified_run(run_file(tmp_path), {"slices.hours": 12, "slices.overlap": 0})
    assert results.turbine.values[0, 0] == pytest.approx([0] * 24 + [50] * 12, abs=0.01)
    assert results.expected_cost == pytest.approx(10 * (80 * 24 + 100 * 12), rel=1e-4)


@pytest.mark.parametrize(
    ("seed", "overrides"),
    [
        slow(1, NEUTRAL | {"slices.overlap": 0}),
        (2, {"slices.overlap": 3}),
        slow(3, {"slices.overlap": 1, "market.intraday_trade": False}),
        slow(4, {"slices.overlap": 2, "scenarios.source": "model", "scenarios.count": 3, "scenarios.samples": 20}),
        slow(5, {"slices.overlap": 0, "scenarios.source": "none"}),
    ],
)
def test_random_systems_roll_within_every_rule(tmp_path, hasty, either_path, seed, overrides):
    results = verified_run(random_system(tmp_path, seed, hours=14), overrides | {"slices.hours": 4})
    assert results.sizes["slice"] == 4


def test_a_run_repeats_exactly(tmp_path, hasty):
    path = random_system(tmp_path, 6, hours=6)
    assert verified_run(path).identical(verified_run(path))


def test_a_failed_slice_ends_the_run_and_is_not_marked_done(tmp_path, monkeypatch):
    solve, calls = solving.solve_slice, iter([True, False])

    def failing(*arguments):
        if next(calls):
            return solve(*arguments)
        raise mcsim.SolveError("HiGHS ended with the status 'Unknown'")

    monkeypatch.setattr(solving, "solve_slice", failing)
    with pytest.raises(mcsim.SolveError, match=r"slice from 2016-01-11T02:00Z failed.*Unknown"):
        one_plant(tmp_path, [50] * 4, (2, 0))
    results = mcsim.open_results(tmp_path / "out")
    assert not results.complete
    assert np.isnan(results.slice_gap.values).tolist() == [False, True]
    assert results.output.sum("plant").values[0, :2] == pytest.approx([50, 50])
