"""The limits are those of the manual, and each input past one is refused by its name."""

import re
import shutil
from pathlib import Path

import netCDF4
import pytest

from mcsim import limits, memory
from mcsim.case.importers.pypsa.size import require_loadable
from mcsim.config import load_settings
from mcsim.errors import InputError
from mcsim.simulation.footprint import BYTES
from mcsim.store.folder import create_run_folder
from tests.cases import write_case
from tests.cli.calls import mcsim

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_case(
        tmp_path,
        zones=[{"zone": name, "load_mw": "load"} for name in "AB"],
        plants=[{"plant": name, "zone": "A", "p_max_mw": 1} for name in "pq"],
        series={"load": [1, 1]},
        scenario_series={"low": {"load": [0, 0]}, "high": {"load": [2, 2]}},
    )
    Path("run.toml").write_text('case = "."\nscenarios.source = "case"')
    return tmp_path


def refusal(command):
    result = mcsim(*command.split())
    assert result.exit_code == 2
    return result.stderr


def test_the_manual_has_the_numbers_of_the_code():
    stated = {name: str(limit) for name, limit in vars(limits).items() if isinstance(limit, limits.Limit)}
    assert re.findall(r"^\| (\d.*?) \|", PAGE, re.MULTILINE) == list(stated.values())
    rows = re.findall(r"^\| (\w+) \| (\d+) \| (\d+) \|$", PAGE, re.MULTILINE)
    assert {f"{kind.lower()}s": (int(once), int(each)) for kind, once, each in rows} == BYTES

    others = "".join(path.read_text("utf-8") for path in ROOT.glob("mcsim/**/*.py") if path.name != "limits.py")
    assert not re.search(r"\bLimit\(", others)
    assert [name for name in stated if f"limits.{name}" not in others and name != "NAME_LENGTH"] == []


@pytest.mark.parametrize(
    ("file", "command"),
    [
        ("run.toml", "run run.toml"),
        ("reading.toml", "check ."),
        ("c.toml", "run run.toml --cluster c.toml"),
        ("p.toml", "portfolio p.toml"),
        ("m.json", "check run.toml --set scenarios.source=model --set scenarios.model=m.json"),
        ("i.json", "import pglib i.json new"),
    ],
)
def test_a_huge_file_is_named_and_not_read(folder, file, command):
    with Path(file).open("wb") as sparse:
        sparse.truncate(5 * 10**9)
    assert f"{file}: the file is too large: it has 5,000,000,000 bytes, which is past the limit" in refusal(command)
    Path(file).unlink()


@pytest.mark.parametrize("name", ["CASE_ROWS", "ZONES", "CASE_SCENARIOS", "CASE_FILES", "HOURS"])
def test_a_case_may_reach_a_limit_but_not_pass_it(folder, monkeypatch, name):
    limit = getattr(limits, name)
    monkeypatch.setattr(limit, "most", 2)
    assert mcsim("check", "run.toml").exit_code == 0
    monkeypatch.setattr(limit, "most", 1)
    assert f"past the limit of 1 {limit.what}" in refusal("check run.toml")


def test_intervals_count_as_the_rows_that_they_stand_for(folder, monkeypatch):
    shutil.rmtree("series")
    Path("series").mkdir()
    Path("series/s.csv").write_text("time,load\n2016-01-11 00:00 - 00:01,1\n2016-01-11 01:00 - 02:00,1")
    monkeypatch.setattr(limits.TABLE_ROWS, "most", 60)
    assert "make 61 rows of 1 min, which is past the limit of 60 rows" in refusal("check .")


def test_a_sweep_is_refused_with_its_count(folder):
    values = ",".join(map(str, range(1000)))
    message = refusal(f"sweep run.toml --vary risk.beta={values} --vary scenarios.seed={values}")
    assert "1,000,000 runs, which is past the limit of 10,000 runs in a sweep" in message
    assert not Path("runs").exists()


@pytest.mark.parametrize("file", ["mcsim.json", "sweep.json", ".mcsim/status.json", "results.zarr/zarr.json"])
def test_a_record_is_held_to_its_size_and_nesting(folder, monkeypatch, file):
    create_run_folder(Path("out"), load_settings(Path("run.toml")))
    Path("out", file).parent.mkdir(exist_ok=True)
    Path("out", file).write_text("[" * 100_000)
    assert f"{file}: this is past the limit of 32 levels" in refusal("status out")
    monkeypatch.setattr(limits.RECORD_BYTES, "most", 99_999)
    assert f"{file}: the file is too large" in refusal("status out")


@pytest.mark.parametrize(
    ("rows", "columns", "cause"),
    [
        (10**7, 1, "limit of 5,000,000 snapshots"),
        (10**6, 10**4, "it has 80,000,000,000 bytes, which is past the limit"),
        (10**6, 10**3, "it has 7.5 GB, which cannot fit into the 4.0 GB here"),
    ],
)
def test_a_small_network_file_that_declares_huge_arrays_is_refused(tmp_path, monkeypatch, rows, columns, cause):
    monkeypatch.setattr(memory, "ceilings", lambda: [memory.Ceiling(4 * 2**30, "here")])
    with netCDF4.Dataset(tmp_path / "n.nc", "w") as file:
        sizes = file.createDimension("snapshots", rows), file.createDimension("loads", columns)
        file.createVariable("loads_t_p_set", "f8", sizes, zlib=True)
    with pytest.raises(InputError, match=cause):
        require_loadable(tmp_path / "n.nc")


def test_a_slice_may_be_longer_than_any_run(folder):
    assert mcsim("check", "run.toml", "--set", f"slices.hours={10**30}").exit_code == 0
