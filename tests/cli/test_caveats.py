"""A gap far above its target, and the spill that only newer stores have, in all that shows a run."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import mcsim
from mcsim.store.caveats import is_far
from tests.analysis.runs import TWO_ZONE_COSTS, as_version_1, save_run, two_zones
from tests.cases import write_case
from tests.cli.calls import mcsim as command
from tests.systems import run_file

# One start of 27,200 EUR is needed for 200 of 320 MW, so the regret is 10,200 of a cost of 36,200 EUR.
COAL = {"plant": "coal", "zone": "A", "p_max_mw": 320, "variable_cost_eur_mwh": 45}
COAL |= {"p_min_mw": 128, "start_cost_eur": 27200, "initial_hours": -99}
FAR = "the proven gap, 28.177 %, is far above the target of 2 % (solver.gap)"
LAKE = {"storage": "lake", "zone": "A", "turbine_mw": 10, "energy_mwh": 20, "level_mwh": 20, "inflow_mw": 14}


def lumpy(folder):
    return run_file(write_case(folder, zones=[{"zone": "A", "load_mw": 200}], plants=[COAL]), hours=1)


def last_line(*words):
    done = command(*words)
    assert done.exit_code == 0, done.output
    return done.output.splitlines()[-1]


@pytest.mark.parametrize(("target", "limit"), [(0.02, 0.2), (1e-3, 0.01), (1e-9, 1e-4), (0, 1e-4)])
def test_far_is_beyond_ten_times_the_target_and_no_rounding(target, limit):
    assert (is_far(0.99 * limit, target), is_far(1.01 * limit, target)) == (False, True)


@pytest.mark.parametrize(("target", "far"), [(0.02, True), (0.03, False)])
def test_a_far_gap_is_the_last_word_of_each_command(tmp_path, target, far):
    out, settings = tmp_path / "out", ("--set", "scenarios.source=none", "--set", f"solver.gap={target}")
    assert (FAR in last_line("run", lumpy(tmp_path), "--out", out, *settings)) == far
    for name in ("resume", "status", "verify", "compare", "settle", "balancing"):
        assert ("is far above" in last_line(name, out)) == far, name
    assert f"28.177 % ({'far ' * far}above solver.gap" in command("resume", out).stdout
    assert bool(json.loads(command("status", out, "--json").stdout)["gap_warning"]) == far
    assert command("report", out).stderr.count("is far above") == far
    assert (FAR[1:] in (out / "report.html").read_text("utf-8").partition("<h2>")[0]) == far


def test_python_logs_a_far_gap_once_for_each_call(tmp_path, caplog):
    mcsim.run(lumpy(tmp_path), out := tmp_path / "out", overrides={"scenarios.source": "none", "solver.gap": 0.02})
    mcsim.resume(out)
    mcsim.open_results(shutil.copytree(out / "results.zarr", tmp_path / "bare.zarr"))
    mcsim.open_report(out)
    assert [(record.levelname, FAR in record.message) for record in caplog.records] == [("WARNING", True)] * 4


def test_an_earlier_store_takes_its_target_from_the_record(tmp_path, caplog):
    run = as_version_1(save_run(tmp_path, two_zones(tmp_path), TWO_ZONE_COSTS, [0.5, 0.5], solver={"gap": 0.04}))
    mcsim.open_results(run / "results.zarr")
    assert "50.000 %, is far above the target of 4 %" in caplog.text
    assert mcsim.open_results(shutil.copytree(run / "results.zarr", tmp_path / "bare.zarr")).gap == 0.5


def test_a_sweep_marks_its_far_runs(tmp_path):
    out, settings = tmp_path / "out", ("--set", "scenarios.source=none", "--vary", "solver.gap=0.03,0.02")
    lines = command("sweep", lumpy(tmp_path), "--out", out, *settings).output.splitlines()
    assert [line.split()[0] for line in lines if "far above target: 28.177" in line] == ["0.02"]
    told = f"1 of 2 runs ended far from the target. In 2_0.02, {FAR}"
    assert told in lines[-1]
    assert told in last_line("status", out)
    command("report", out)
    page = (out / "report.html").read_text("utf-8")
    assert (page.count(told), page.count("far above target: 28.177")) == (1, 1)


def test_the_spill_is_shown_and_a_sweep_of_both_versions_opens_whole(tmp_path):
    """The full lake turbines 10 of its 14 MW in each of two hours."""
    plant = {"plant": "gas", "zone": "A", "p_max_mw": 100, "variable_cost_eur_mwh": 50}
    case = write_case(tmp_path / "case", zones=[{"zone": "A", "load_mw": 30}], plants=[plant], storages=[LAKE])
    out, overrides = tmp_path / "out", {"scenarios.source": "none"}
    mcsim.sweep(run_file(case, hours=2), out, vary={"risk.beta": [0, 1]}, overrides=overrides)
    old, new = as_version_1(out / "1_0"), out / "2_1"
    both = mcsim.open_results(out)
    np.testing.assert_allclose(both.spill.sum("time", skipna=False).values.ravel(), [np.nan, 8], atol=1e-3)
    assert both.spill_da.units == "MW"
    assert both.turbine.values.ravel() == pytest.approx([10] * 4)
    compared = command("compare", out)
    assert (compared.exit_code, compared.stderr.count("store format 1")) == (0, 1)
    assert compared.stderr.startswith(f"warning: {old}")

    assert "Storage spill    8.0 MWh expected" in command("resume", new).stdout
    assert "spill" not in command("resume", old).stdout.replace(str(old), "")
    report = mcsim.open_report(new)
    assert report.table("storage").reservoir_spill_mw.sum() == pytest.approx(8, abs=1e-3)
    assert report.plot("storage").data[0].name == "Reservoirs, 20.0 MWh; 8.0 MWh spilled"
    assert "reservoir_spill_mw" not in mcsim.open_report(old).table("storage")
    assert "store format 1" in mcsim.open_report(old).notes[0]
    for run in (old, new):
        assert command("export", run).exit_code == 0
    assert pd.read_csv(new / "export/spill_da.csv").lake.sum() == pytest.approx(8, abs=1e-3)
    assert not list(old.glob("export/spill*"))
