import subprocess
import sys

import pytest
import zarr

from mcsim.cli.progress import describe
from mcsim.store.status import Progress
from tests.cases import write_case
from tests.cli.calls import mcsim
from tests.studies.portfolio.made import EXAMPLE
from tests.systems import run_file

ZONE = "[bold]NO"  # must not be read as markup


@pytest.fixture
def short_system(tmp_path):
    plant = {"plant": "coal", "zone": ZONE, "p_max_mw": 100, "p_min_mw": 20, "start_limit_mw": 10}
    zones, plants = [{"zone": ZONE, "load_mw": "load"}], [plant | {"variable_cost_eur_mwh": 20}]
    return run_file(write_case(tmp_path / "case", zones=zones, plants=plants, series={"load": [50, 130]}))


def test_a_run_warns_sums_up_and_names_the_shortage(short_system, tmp_path):
    result = mcsim("run", short_system, "--out", tmp_path / "out")
    assert result.exit_code == 0
    assert "start_limit_mw" in result.stderr
    assert "slice 1/1" in result.stderr
    assert "Expected cost    93,000.00 EUR" in result.stdout
    assert "1510.00 day-ahead" in result.stdout
    assert f"{ZONE}, 2016-01-11T01:00Z, scenario forecast: 30.00 MW" in result.stdout
    assert result.stdout.count(ZONE) == 2


def test_a_run_is_replaced_only_when_asked(short_system, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert mcsim("run", short_system).exit_code == 0
    refused = mcsim("run", short_system, "--set", "market.price_cap=1000")
    assert refused.exit_code == 2
    assert "--overwrite" in refused.stderr
    assert mcsim("run", short_system, "--set", "hours=99", "--overwrite").exit_code == 2
    assert "93,000.00" in mcsim("verify", "runs/run").stdout
    assert mcsim("run", short_system, "--set", "market.price_cap=1000", "--overwrite").exit_code == 0
    assert "33,000.00" in mcsim("verify", "runs/run").stdout
    assert "price_cap = 1000" in (tmp_path / "runs/run/run.toml").read_text()


def test_verify_fails_on_a_broken_rule(short_system, tmp_path):
    mcsim("run", short_system, "--out", tmp_path / "out")
    zarr.open_array(tmp_path / "out/results.zarr/output", mode="r+")[0, 0, 0] = 60
    result = mcsim("verify", tmp_path / "out")
    assert result.exit_code == 1
    assert "balance" in result.stdout


@pytest.mark.parametrize("command", ["run", "check"])
def test_faults_of_the_run_file_and_the_case_come_at_once(short_system, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    short_system.write_text('case = "."\n[risk]\nbetta = 1\n')
    (short_system.parent / "plants.csv").write_text(f"plant,zone,p_max_mw\na,{ZONE},big\nb,XX,5\n")
    result = mcsim(command, short_system, "--set", "market.price_cap=-1")
    assert result.exit_code == 2
    for place in (
        "row 3: unknown key risk.betta",
        "--set: market.price_cap",
        "row 2, column p_max_mw",
        "row 3, column zone",
    ):
        assert place in result.stderr
    assert not (tmp_path / "runs").exists()


def test_the_example_is_written_checked_run_and_verified(tmp_path):
    assert mcsim("new", tmp_path / "europe").exit_code == 0
    assert mcsim("new", tmp_path / "europe").exit_code == 2
    assert "No faults" in mcsim("check", tmp_path / "europe").stdout
    day = ["--set", "hours=24", "--set", "scenarios.count=4"]
    result = mcsim("run", tmp_path / "europe/run.toml", "--out", tmp_path / "out", *day)
    assert result.exit_code == 0
    assert zarr.open_group(tmp_path / "out/results.zarr", mode="r").attrs["gap"] < 0.005
    assert mcsim("verify", tmp_path / "out").exit_code == 0


@pytest.mark.parametrize("command", [["portfolio"], ["settle"], ["balancing"], ["scenarios", "generate"]])
def test_a_folder_below_a_file_is_refused_before_the_work(tmp_path, command):
    (file := tmp_path / "notes.txt").touch()
    result = mcsim(*command, EXAMPLE, "--out", file / "studies" / "first")
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"{file} is not a folder" in result.stderr


def test_help_loads_no_numerical_library():
    output = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mcsim", "--help"], capture_output=True, text=True
    )
    assert "verify" in output.stdout
    assert "numpy" not in output.stderr


def test_a_line_of_progress():
    line = describe(Progress("pricing", slices=4, stored=1, done=1.2, gap=0.00052, seconds_left=90.2))
    assert line == "slice 2/4  pricing  gap 0.052 %  time left 0:01:30"
