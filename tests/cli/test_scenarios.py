import errno
import shutil
from pathlib import Path

import numpy as np
import pytest

import mcsim as api
from mcsim.case import copying
from mcsim.case.reader import check_case, read_run_case
from mcsim.config import ScenarioSettings, load_settings
from mcsim.errors import InputError
from mcsim.scenarios.model_file import read_model
from mcsim.scenarios.outturns import build_scenarios
from mcsim.store.folder import create_run_folder, unchanged_settings
from tests.cases import contents, write_case
from tests.cli.calls import mcsim
from tests.scenarios.models import breeze, make_case, simulate, write_alike, write_history

FEW = "--set", "scenarios.count=3", "--set", "scenarios.samples=20"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run_file(tmp_path):
    make_case(tmp_path / "study/case", hours=6, wind=(0.2, 0.7, 0.4))
    (tmp_path / "study/run.toml").write_text('case = "case"\n[scenarios]\ncount = 3\nsamples = 20\n')
    return tmp_path / "study/run.toml"


@pytest.fixture
def history_file(tmp_path):
    forecast = breeze(1400)
    actual = forecast * (1 + 0.01 * simulate(1400, (0.6,)))
    return write_history(tmp_path / "history.csv", wind_forecast=forecast, wind_actual=actual)


@pytest.mark.slow
def test_a_fitted_model_drives_a_run(run_file, history_file):
    fitted = mcsim("scenarios", "fit", history_file, "--out", "study/m.json", "--wind-capacity", 1000, "--holdout")
    assert fitted.exit_code == 0
    for expected in (
        "ARMA             (1,0)",
        "after MARS",
        "after ARMA",
        "after GARCH",
        "Dickey-Fuller",
        "wind, even",
    ):
        assert expected in fitted.stdout
    assert fitted.stderr.startswith("warning: wind: only 59 days have values, so the model may not hold in other")
    assert read_model("study/m.json").description == "Fitted to history.csv"

    ran = mcsim("run", run_file, "--out", "out", "--set", "scenarios.model=m.json")
    assert "m.json: it has no model of load, so that of germany-2016 is used" in ran.stderr
    with api.open_results("out") as results:
        error = results.renewable_available.sel(renewable="wind") / [200, 700, 400, 200, 700, 400] - 1
        assert np.sqrt((results.probability * error**2).sum("scenario").mean()) == pytest.approx(0.01, rel=0.4)
    assert mcsim("verify", "out").exit_code == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--out", "mine.json"], "this exists already"),
        (["--out", "history.csv", "--overwrite"], "this is the history itself"),
        (["--out", "mine.json", "--overwrite", "--holdout"], "--holdout: in every other month, wind has 0 usable"),
        (["--out", ".", "--overwrite"], "this is a folder"),
        (["--out", "nowhere/m.json"], "there is no such folder"),
        (["--out", "mine.json", "--overwrite", "--solar-capacity", 5], "--solar-capacity: the history has no solar"),
    ],
)
def test_a_refused_fit_loses_nothing(tmp_path, history_file, options, message):
    history_file.write_text("".join(history_file.read_text().splitlines(keepends=True)[:700]))  # January alone
    (tmp_path / "mine.json").write_text("mine")
    before = contents(tmp_path)
    result = mcsim("scenarios", "fit", history_file, *options)
    assert (result.exit_code, contents(tmp_path)) == (2, before)
    assert message in result.stderr


def test_a_written_case_holds_exactly_the_scenarios_that_a_run_would_generate(tmp_path, run_file):
    source = tmp_path / "study/case"
    (source / "series/added.csv").write_text("time,Load_MW_B\n2016-01-11T00:00Z,1\n")  # names that the copy would take
    before = contents(source)
    result = mcsim("scenarios", "generate", run_file, "--out", "copy")
    assert "3 loads or profiles were numbers or shared" in result.stdout
    assert contents(source) == before
    original, copy = (read_run_case(load_settings(file)) for file in (run_file, tmp_path / "copy/run.toml"))
    generated = build_scenarios(original, ScenarioSettings(count=3, samples=20))
    assert copy.scenarios.names == generated.names
    assert copy.scenarios.probability == pytest.approx(generated.probability, abs=1e-15)
    assert np.array_equal(copy.scenarios.load.window(), generated.load.window())
    assert np.array_equal(copy.scenarios.profile.window(), generated.profile.window())
    assert np.array_equal(copy.zones.load.window(), original.zones.load.window())
    assert np.array_equal(copy.renewables.profile.window(), original.renewables.profile.window())
    assert (tmp_path / "copy/zones.csv").read_text() == 'zone,load_mw,note\nA,demand,"a, b"\nB,load_mw_B_2,\n'
    assert copy.warnings == original.warnings
    assert mcsim("check", "copy").exit_code == 0


@pytest.mark.parametrize(("start", "last_level"), [("01", 40), ("03", 50)])
def test_a_copy_of_some_hours_is_a_whole_case_with_the_same_storage_levels(tmp_path, monkeypatch, start, last_level):
    storage = {"storage": "lake", "zone": "A", "turbine_mw": 5, "energy_mwh": 99, "level_mwh": "level"}
    series = {"demand": range(100, 106), "level": range(0, 60, 10)}
    write_case(tmp_path / "case", zones=[{"zone": "A", "load_mw": "demand"}], storages=[storage], series=series)
    (tmp_path / "here").mkdir()
    monkeypatch.chdir("here")
    mcsim("scenarios", "generate", "../case", *FEW, f"--set=start=2016-01-11T{start}", "--set=hours=3", "--out=.")
    copy = check_case(Path())
    assert copy.zones.load.window().tolist() == [[100 + int(start) + hour for hour in range(3)]]
    assert (copy.storages.first_level, copy.storages.last_level) == (10 * int(start), last_level)
    assert len(copy.scenarios.names) == 3


def test_the_report_shows_a_bias_that_was_asked_for(tmp_path, run_file):
    model = write_alike(tmp_path / "m.json", mean=0.1)  # a tenth of 800 MW of load, 1300 of wind and 250 of sun
    result = mcsim("scenarios", "generate", run_file, f"--set=scenarios.model={model}", "--set=scenarios.bias=true")
    assert "-75.0 MW over the run" in result.stdout


def test_a_case_folder_needs_no_run_file_and_nothing_is_written_unasked(tmp_path, run_file):
    before = contents(tmp_path)
    result = mcsim("scenarios", "generate", "study/case", *FEW, "--hellinger")
    assert (result.exit_code, contents(tmp_path)) == (0, before)
    assert "3 of 20 paths over 6 hours" in result.stdout
    assert result.stdout.count("Hellinger distance") == 2


def test_generate_never_writes_over_a_case(tmp_path, run_file):
    before = contents(tmp_path)
    result = mcsim("scenarios", "generate", run_file, "--out", "study/case")
    assert (result.exit_code, contents(tmp_path)) == (2, before)


def test_a_full_disk_leaves_no_half_written_case(tmp_path, run_file, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(copying, "copy_domain_and_readme", full)
    before = contents(tmp_path)
    result = mcsim("scenarios", "generate", run_file, "--out", "copy")
    assert (result.exit_code, contents(tmp_path)) == (1, before)
    assert "cannot write to copy: No space left on device" in result.stderr


def test_a_faulty_model_is_refused_before_a_run_begins(tmp_path, run_file):
    result = mcsim("run", run_file, "--out", "out", "--set", "scenarios.zone_models.B=gone.json")
    assert result.exit_code == 2
    assert f"{tmp_path}/study/gone.json: cannot read the model file" in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_run_goes_on_with_a_moved_model_but_not_with_an_edited_one(tmp_path, run_file):
    model, out = tmp_path / "study/m.json", tmp_path / "out"
    write_alike(model)
    create_run_folder(out, load_settings(run_file, {"scenarios.zone_models.B": "m.json"}))
    moved = shutil.move(model, tmp_path / "moved.json")
    with pytest.raises(InputError, match=r"if it has moved, edit scenarios\.zone_models\.B"):
        unchanged_settings(out)
    (out / "run.toml").write_text((out / "run.toml").read_text().replace(str(model), str(moved)))
    assert unchanged_settings(out).scenarios.zone_models == {"B": str(moved)}
    write_alike(moved, spread=0.2)
    with pytest.raises(InputError, match=r"moved\.json: this file was edited after the run began"):
        unchanged_settings(out)
    (out / "run.toml").write_text((out / "run.toml").read_text().replace(str(moved), "paper"))
    with pytest.raises(InputError, match=r'scenarios\.zone_models\.B was changed from .* to "paper"'):
        unchanged_settings(out)
