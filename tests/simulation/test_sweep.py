import shutil

import numpy as np
import pytest

import mcsim
from mcsim.errors import SolveError
from mcsim.simulation import conductor, solving
from mcsim.simulation.control import report
from mcsim.simulation.sweep import lay_out
from mcsim.simulation.sweep_grid import read_grid
from mcsim.store.sweeps import runs_in
from tests.cases import write_case
from tests.cli.calls import mcsim as command
from tests.runs import call, finish, keys_of, spawn, status_when
from tests.systems import quietly, run_file

GRID = """
[slices]
hours = 2
overlap = 0

[changes.demand]
scale = "load"
factor = 1

[sweep]
changes.demand.factor = [1, 1.5, 0.5]

[sweep.gas]
"as is" = {}
"../$(dear)" = { changes.gas = { scale = "fuel_price", factor = 2 } }
"""
COSTS = 4 * 30 * np.outer([100, 150, 50], [1, 2])


@pytest.fixture
def grid(tmp_path):
    write_case(
        tmp_path / "case",
        zones=[{"zone": zone, "load_mw": 50} for zone in "AB"],
        fuels=[{"fuel": "gas", "price_eur_mwh": 30}],
        plants=[{"plant": "gas", "zone": "A", "fuel": "gas", "p_max_mw": 400}],
        borders=[{"from": "A", "to": "B", "ntc_mw": 200}],
        flow_based=[{"element": "line", "ram_mw": 100, "ptdf_A": 0.5, "ptdf_B": 0}],
    )
    path = run_file(tmp_path / "case", hours=4)
    shutil.copy(path, path.with_name("single.toml"))
    path.write_text(path.read_text() + GRID)
    return path


def test_a_sweep_opens_with_a_dimension_for_each_axis(grid, tmp_path):
    out = tmp_path / "out"
    assert "The sweep has 6 runs" in command("check", grid).stdout
    assert "All 6 runs are complete" in command("sweep", grid, "--out", out).stdout
    results = mcsim.open_results(out)
    assert results.price_da.dims == ("changes_demand_factor", "gas", "zone", "time")
    assert results.expected_cost.values == pytest.approx(COSTS)
    point = results.sel(changes_demand_factor=1.5, gas="../$(dear)")
    assert point.price_da.values == pytest.approx(60, abs=0.01)
    assert np.array_equal(point.output, mcsim.open_results(out / point.run.item()).output)
    assert point.run.item() == "4_1.5_..---dear-"
    assert (report(out)["state"], report(out)["slices_stored"]) == ("complete", 12)
    assert command("verify", out).stdout.count("rules hold") == 6
    assert command("compare", out).stdout.count("Congestion rent") == 2


def test_variants_are_chosen_by_name_and_a_run_cannot_leave_its_sweep(grid, tmp_path):
    out, single = tmp_path / "out", grid.with_name("single.toml")
    assert "gas has no variant 'cheap', only as is" in command("check", grid, "--set", "gas=cheap").stderr
    command("sweep", grid, "--out", tmp_path / "some", "--vary", "gas=as is", "--set", "hours=2")
    assert mcsim.open_results(tmp_path / "some").expected_cost.values == pytest.approx(COSTS[:, :1] / 2)
    command("sweep", grid, "--out", out, "--set", "gas=../$(dear)")
    assert mcsim.open_results(out).expected_cost.values == pytest.approx(COSTS[:, 1])
    assert "the runs cover different hours" in command("compare", out, tmp_path / "some").stderr
    assert "belongs to a sweep" in command("run", single, "--out", out / "1_1", "--overwrite").stderr
    shutil.rmtree(out / "1_1")
    assert "this run of the sweep is gone" in command("resume", out).stderr


def test_a_domain_that_no_run_uses_draws_a_warning(grid):
    domain, both = (
        ["--set", "market.domain=flow_based.csv"],
        "[sweep.coupling]\na = {}\nb = {market.coupling='flow-based'}",
    )
    assert all("do nothing" in command("check", path, *domain).stderr for path in (grid, grid.with_name("single.toml")))
    grid.write_text(grid.read_text() + both)
    assert "do nothing" not in command("check", grid, *domain).stderr


def test_runs_with_other_hours_and_variables_are_padded(grid, tmp_path):
    axes = ["--vary", "start=2016-01-11,2016-07-01T02:00:00+02:00", "--vary", "market.coupling=ntc,flow-based"]
    assert command("sweep", grid.with_name("single.toml"), "--out", tmp_path / "out", *axes).exit_code == 0
    july = mcsim.open_results(tmp_path / "out").sel(start="2016-07-01").compute()
    assert july.price_da.notnull().all(["zone", "market_coupling"]).values.tolist() == [False] * 4 + [True] * 4
    assert july.element_flow_da.mean("time").values.ravel() == pytest.approx([np.nan, 25], nan_ok=True)


def test_a_stopped_sweep_goes_on_and_repeats_no_solve(grid, tmp_path, monkeypatch):
    solve, calls, out = conductor.solve_window, [], tmp_path / "out"

    def stopping(*arguments):
        calls.append(None)
        if len(calls) == 4:
            raise mcsim.McsimError("the disk is full")
        return solve(*arguments)

    monkeypatch.setattr(conductor, "solve_window", stopping)
    assert "To go on: mcsim resume" in command("sweep", grid, "--out", out).stderr
    assert (report(out)["slices_stored"], report(out)["slices"]) == (3, 12)
    results = mcsim.open_results(out)
    assert results.complete.values.ravel().tolist() == [True] + [False] * 5
    assert results.price_da.notnull().sum(["zone", "time"]).values.ravel().tolist() == [8, 4, 0, 0, 0, 0]
    verdicts = command("verify", out)
    assert (verdicts.exit_code, verdicts.stdout.count("it has not begun")) == (1, 4)
    assert "already holds a sweep" in command("sweep", grid, "--out", out).stderr
    assert quietly(mcsim.resume, out).expected_cost.values == pytest.approx(COSTS)
    assert len(calls) == 12 + 1


def test_a_failed_run_is_an_error_that_holds_up_no_other(grid, tmp_path, monkeypatch):
    solve = solving.solve_slice

    def failing(problem, *arguments):
        if problem.physical.load.max() > 70:
            raise SolveError("no luck")
        return solve(problem, *arguments)

    monkeypatch.setattr(solving, "solve_slice", failing)
    shown = command("sweep", grid, "--out", tmp_path / "out", "--set", "risk.beta=0")
    assert (shown.exit_code, "3_1.5_as-is: the slice from" in shown.stderr) == (1, True)
    states = [report(run)["state"] for run in runs_in(tmp_path / "out")]
    assert states == ["complete"] * 2 + ["failed"] * 2 + ["complete"] * 2


@pytest.mark.slow
def test_workers_serve_runs_of_both_grains_and_a_killed_sweep_goes_on(grid, tmp_path):
    out, engines = tmp_path / "out", ["--vary", "solver.engine=dp,extensive", "--set", "changes.demand.factor=1"]
    process = spawn("sweep", grid, "--out", out, "--workers", 2, *engines)
    status_when(out, lambda facts: facts["slices_stored"])
    process.kill()
    finish(process, -9)
    call("resume", out)
    assert mcsim.open_results(out).expected_cost.values == pytest.approx(np.repeat(COSTS[:1].T, 2, axis=1))
    assert not keys_of(out)


def test_overwrite_removes_the_earlier_runs_and_nothing_else(grid, tmp_path):
    single, out = grid.with_name("single.toml"), tmp_path / "out"
    command("sweep", single, "--out", out, "--vary", "risk.beta=0,1,2")
    for kept in ("1_0", "2_1"):
        (out / kept / "notes.txt").write_text("mine")
    assert command("sweep", single, "--out", out, "--vary", "risk.beta=0,-1", "--overwrite").exit_code == 2
    assert report(out)["state"] == "complete"
    assert command("sweep", single, "--out", out, "--vary", "risk.beta=0,5", "--overwrite").exit_code == 0
    assert sorted(path.name for path in out.iterdir()) == [".mcsim", "1_0", "2_1", "2_5", "sweep.json"]
    assert [path.parent.name for path in sorted(out.rglob("notes.txt"))] == ["1_0", "2_1"]
    assert [path.name for path in (out / "2_1").iterdir()] == ["notes.txt"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", [], "nothing is varied"),
        ("", ["--vary", "risk.beta"], "is not KEY=VALUE,VALUE"),
        ("", ["--vary", "risk.beta="], "risk.beta has no values"),
        ("", ["--vary", "risk.beta=1,1.0"], "risk.beta has a value twice"),
        ("", ["--vary", "risk.beta=1,-1"], "greater than or equal to 0 (first at risk.beta=-1)"),
        ("", ["--vary", "beta=1,2"], "unknown key beta; did you mean risk.beta"),
        ("", ["--vary", "start=2016-01-11,soon"], "'soon' is not a time"),
        ("", ["--vary", "case=.,elsewhere"], "cannot open the folder"),
        ("", ["--vary", "risk.beta=1,2", "--set", "risk.beta=0"], "given to both --vary and --set"),
        ("[sweep]\nrisk.beta = 1", [], "risk.beta needs a list of values"),
        ("[sweep.zone]\na = {}", [], "the results already have something called zone"),
        (
            "[sweep.mood]\na = {risk.beta = 1}",
            ["--vary", "risk.beta=0,2"],
            "risk.beta is set by both mood and risk.beta",
        ),
    ],
)
def test_a_faulty_grid_is_refused_before_anything_is_written(grid, tmp_path, text, options, message):
    path = grid.with_name("single.toml")
    path.write_text(path.read_text() + text)
    shown = command("sweep", path, "--out", tmp_path / "out", *options)
    assert (shown.exit_code, message in shown.stderr, (tmp_path / "out").exists()) == (2, True, False), shown.stderr


def test_a_sweep_and_a_single_run_are_not_taken_for_each_other(grid, tmp_path):
    assert "start it with mcsim sweep" in command("run", grid, "--out", tmp_path / "one").stderr
    command("run", grid.with_name("single.toml"), "--out", tmp_path / "one")
    assert "holds a single run" in command("sweep", grid, "--out", tmp_path / "one", "--overwrite").stderr


def test_each_command_that_wants_one_run_says_so_to_a_sweep(grid, tmp_path):
    lay_out(out := tmp_path / "out", read_grid(grid, {}, {}), overwrite=False)
    single, offers = grid.with_name("single.toml"), tmp_path / "portfolio.toml"
    offers.write_text('[run]\nfolder = "out"\nzone = "A"\n[plants.gas]\np_max_mw = 1\n')
    for arguments in (
        ["settle", out],
        ["balancing", out],
        ["backtest", out, "prices.csv"],
        ["plant", out, "gas"],
        ["plant", single, "gas", "--prices", out],
        ["portfolio", offers],
    ):
        shown = command(*arguments)
        assert shown.exit_code == 2
        assert f"this is a sweep; name one of its runs, such as {out / '1_1_as-is'}" in shown.stderr
