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
from mcsim.simulation import conductor
from tests.cli.calls import mcsim as command
from tests.releases.make import DRAWN, RELEASES, unpack
from tests.systems import quietly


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


@pytest.mark.parametrize("old", ["19df3db"], indirect=True)
def test_a_run_in_which_a_full_battery_spills_is_judged_by_the_rule_of_its_time(old):
    results = mcsim.open_results(old / "complete").sel(storage="battery", zone="North").load()
    spill = results.level.shift(time=1) + 0.9 * results.pump - results.turbine - results.level
    assert ((spill > 10) & (results.level > 29.99) & (results.price_id < -20)).any()
    passes("verify", old / "complete")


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


@pytest.mark.parametrize(("name", "slices"), [("killed", 6), ("killed-by-plant", 2)])
def test_a_killed_run_goes_on_from_its_checkpoints(old, facts, name, slices, monkeypatch):
    status = json.loads(passes("status", old / name, "--json"))
    assert (status["state"], status["slices"]) == ("dead", slices)
    before, solve, solved = mcsim.open_results(old / name).load(), conductor.solve_window, []
    monkeypatch.setattr(conductor, "solve_window", lambda *arguments: solved.append(1) or solve(*arguments))
    assert "the run began with mcsim 0.1.0 (source" in passes("resume", old / name)
    results, first = mcsim.open_results(old / name).load(), before.time_slice == 0
    assert len(solved) == 1
    for variable in ("price_da", "output", "level", "plant_reserve"):
        np.testing.assert_array_equal(results[variable][..., first], before[variable][..., first])
    # What is solved now follows today's rules and methods.
    assert results.expected_cost == pytest.approx(facts["undisturbed_cost"][name], rel=0.02)
    assert len(results.software.splitlines()) == 2
    passes("verify", old / name)


@pytest.mark.parametrize("old", ["19df3db"], indirect=True)
def test_a_run_stays_without_the_packed_tables_that_its_release_dropped(old, hasty):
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


def test_a_killed_sweep_goes_on(old, facts):
    assert mcsim.open_results(old / "sweep").complete.values.tolist() == [True, False]
    costs = quietly(mcsim.resume, old / "sweep").expected_cost.values.tolist()
    then = facts["undisturbed_cost"]["sweep"]
    assert costs == [then[0], pytest.approx(then[1], rel=0.1)]
    for name in ("verify", "compare", "report"):
        passes(name, old / "sweep")


def test_a_fitted_model_draws_the_same_scenarios(old, facts, hasty):
    results = quietly(mcsim.run, old / "case/run.toml", old / "drawn", overrides=DRAWN)
    assert results.renewable_available.values.ravel() == pytest.approx(facts["drawn_wind"], rel=1e-5)
