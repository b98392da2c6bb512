"""What each release has written still opens, goes on, verifies and reports. `make.py` packs such files."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcsim
from tests.cli.calls import mcsim as command
from tests.releases.make import DRAWN, RELEASES, unpack
from tests.systems import quietly

EARLIER_RULE = "made under the rules of store format 1, and is judged by those"


@pytest.fixture(params=RELEASES)
def old(request, tmp_path):
    return unpack(Path(__file__).with_name(f"{request.param}.tar.xz"), tmp_path)


@pytest.fixture
def facts(old):
    """What the release itself found."""
    return json.loads((old / "facts.json").read_text())


def passes(*arguments):
    done = command(*arguments)
    assert done.exit_code == 0, done.output
    return done.output


def tables_in(folder):
    return {file.name: pd.read_csv(file) for file in folder.glob("*.csv") if file.name != "units.csv"}


@pytest.mark.parametrize("name", ["case", "saved-case"])
def test_a_case_reads_as_it_did(old, name):
    assert "No faults" in passes("check", old / name / "run.toml")
    case = mcsim.load_case(old / name)
    assert case.plants.efficiency.to_dict() == {"Küste": 0.42, "Tal": 0.55, "Spitze": 0.35}
    assert case.series.index[0] == pd.Timestamp("2016-01-11T00:00")  # the file has 01:00 in Berlin
    assert case.series.wind.iloc[0] == pytest.approx((189.4 + 80) / 400)


def test_a_complete_run_opens_whole_and_is_left_alone(old, facts):
    record = (old / "complete/mcsim.json").read_bytes()
    for results in (mcsim.resume(old / "complete"), xr.open_zarr(old / "complete/results.zarr")):
        assert results.expected_cost == facts["undisturbed_cost"]["complete"]
        assert {name: float(results[name].astype(float).sum()) for name in facts["sums"]} == pytest.approx(
            facts["sums"]
        )
    assert (old / "complete/mcsim.json").read_bytes() == record
    assert json.loads(passes("status", old / "complete", "--json"))["state"] == "complete"


def lost_by_the_battery(folder):
    """MWh by scenario and hour, from the second hour on. It has no inflow, so today's rule allows none."""
    battery = mcsim.open_results(folder).sel(storage="battery").load()
    return (battery.level.shift(time=1) + 0.9 * battery.pump - battery.turbine - battery.level)[:, 1:]


@pytest.mark.parametrize("old", ["19df3db"], indirect=True)
def test_a_run_in_which_a_full_battery_spills_is_judged_by_the_rule_of_its_time(old):
    run = old / "complete"
    results, lost = mcsim.open_results(run).sel(storage="battery", zone="North").load(), lost_by_the_battery(run)
    assert ((lost > 10) & (results.level > 29.99) & (results.price_id < -20)).any()
    assert EARLIER_RULE in passes("verify", run)


@pytest.mark.parametrize(("name", "tables"), [("export", 18), ("settlement", 3)])
def test_a_study_is_replaced_by_one_with_the_same_figures(old, name, tables):
    words = ["settle"] if name == "settlement" else ["export", "--variable", "price_da", "--table", "*"]
    words, then = [*words, old / "complete", "--out", old / name], tables_in(old / name)
    assert f"holds an earlier {name}" in command(*words).stderr
    passes(*words, "--overwrite")
    now = tables_in(old / name)
    assert len(then) == tables
    for file, table in then.items():
        # Prices at fixed commitment are solved anew, and need not be unique.
        kept = [column for column in table if not re.search("fixed|oneill", column)]
        pd.testing.assert_frame_equal(now[file][kept], table[kept], check_dtype=False, atol=0.011, obj=file)


def test_reports_are_written_of_a_complete_and_a_killed_run(old):
    for name in ("complete", "killed"):
        passes("report", old / name)
        page = (old / name / "report.html").read_text("utf-8")
        assert "<dd>mcsim 0.1.0</dd>" in page
        assert sorted(mcsim.open_report(old / name).table("plants").index) == ["Küste", "Spitze", "Tal"]


def resumed(folder, slices):
    """What the command says, and the results, in which the first slice must be as it was stored."""
    status = json.loads(passes("status", folder, "--json"))
    assert (status["state"], status["slices"]) == ("dead", slices)
    before, said = mcsim.open_results(folder).load(), passes("resume", folder)
    assert "the run began with mcsim 0.1.0 (source" in said
    results, first = mcsim.open_results(folder).load(), before.time_slice == 0
    for variable in ("price_da", "output", "level", "plant_reserve"):
        assert before[variable][..., first].notnull().all()
        np.testing.assert_array_equal(results[variable][..., first], before[variable][..., first])
    assert len(results.software.splitlines()) == 2
    assert EARLIER_RULE in passes("verify", folder)
    return said, results


@pytest.mark.slow
@pytest.mark.parametrize("old", ["19df3db"], indirect=True)
def test_a_run_stays_without_the_packed_tables_that_its_release_dropped(old, large, hasty):
    """That release's runs and records are the same with and without such files."""
    (old / "case/starts.csv.gz").write_bytes(gzip.compress(b"plant,after_h,cost_eur\nTal,1,9000\nSpitze,1,9000"))
    (old / "case/series/more.zip").write_text("anything")
    for name, *words in (["verify"], ["report"], ["settle"], ["plant", "Tal"]):
        assert "starts.csv.gz: the run was made without this" in passes(name, old / "complete", *words)
    assert "starts.csv.gz: the run was made without this" in passes("resume", old / "killed")
    passes("verify", old / "killed")

    (old / "case/starts.csv.gz").rename(old / "later")
    quietly(mcsim.run, old / "case/run.toml", old / "new", overrides={"hours": 2})
    (old / "later").rename(old / "case/starts.csv.gz")
    assert "the case has changed since this run: starts.csv.gz" in command("settle", old / "new").stderr


def assert_only_the_spill_is_missed(results, released_cost):
    """In an hour with curtailment, a battery that spills saves at most its 20 MW times the wind's 30 EUR/MWh."""
    curtailed = (results.renewable_available - results.renewable_output > 0.01).where(results.time_slice > 0, False)
    most = 20 * 30 * float((results.probability * curtailed).sum())
    assert most > 0
    assert 0.999 * released_cost < results.expected_cost < 1.001 * released_cost + most  # 0.001 is the target gap


def test_a_killed_run_keeps_its_slices_and_goes_on_under_today_s_storage_rule(old, facts, large, hasty):
    said, results = resumed(old / "killed", 6)
    assert "the rest will keep today's rule" in said
    lost, later = lost_by_the_battery(old / "killed"), results.time_slice[1:] > 0
    assert lost[:, ~later].max() > 10
    assert abs(lost[:, later]).max() < 1e-3
    assert_only_the_spill_is_missed(results, facts["undisturbed_cost"]["killed"])


def test_a_run_that_was_killed_between_rounds_of_the_milp_engine_goes_on(old, facts, hasty):
    _, results = resumed(old / "killed-by-plant", 2)
    assert_only_the_spill_is_missed(results, facts["undisturbed_cost"]["killed-by-plant"])


def test_a_killed_sweep_goes_on(old, facts, hasty):
    assert mcsim.open_results(old / "sweep").complete.values.tolist() == [True, False]
    costs = quietly(mcsim.resume, old / "sweep").expected_cost.values.tolist()
    anew = quietly(mcsim.run, old / "case/run.toml", old / "anew", overrides=DRAWN | {"risk.beta": 2})
    assert costs == [facts["undisturbed_cost"]["sweep"][0], pytest.approx(anew.expected_cost, rel=1e-6)]
    for name in ("verify", "compare", "report"):
        passes(name, old / "sweep")


def test_a_fitted_model_draws_the_same_scenarios(old, facts, hasty):
    results = quietly(mcsim.run, old / "case/run.toml", old / "drawn", overrides=DRAWN)
    assert results.renewable_available.values.ravel() == pytest.approx(facts["drawn_wind"], rel=1e-5)
