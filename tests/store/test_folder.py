import hashlib
import json
import tomllib
from datetime import UTC, datetime
from pathlib import Path

import pytest

from mcsim.config import RiskSettings, Settings
from mcsim.errors import InputError, McsimError
from mcsim.simulation.inputs import read_inputs
from mcsim.store.folder import (
    changed_case_files,
    create_run_folder,
    read_run_settings,
    require_free,
    unchanged_settings,
)
from tests.cases import contents, write_case


@pytest.fixture
def settings(tmp_path):
    case = write_case(tmp_path / "case", zones=[{"zone": "A", "load_mw": "demand"}], series={"demand": [1, 2, 3]})
    return Settings(case=case, risk=RiskSettings(beta=0.25))


@pytest.fixture
def run(tmp_path, settings):
    folder = tmp_path / "runs" / "first"
    create_run_folder(folder, settings)
    (folder / "results.zarr").mkdir()
    (folder / "results.zarr" / "zarr.json").write_text('{"attributes": {}}')
    return folder


def test_settings_are_kept_with_every_key_resolved(tmp_path, settings, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("short.toml").write_text('case = "case"\nrisk.beta = 0.25')
    create_run_folder(Path("out"), read_inputs(Path("short.toml"), {})[0])
    resolved = settings.model_copy(update={"start": datetime(2016, 1, 11, tzinfo=UTC), "hours": 3})
    assert read_run_settings(Path("out")) == resolved
    assert tomllib.loads(Path("out/run.toml").read_text()) == resolved.model_dump(exclude_none=True) | {
        "case": str(settings.case)
    }


def test_the_record_holds_each_case_files_checksum(run, settings):
    record = json.loads((run / "mcsim.json").read_text())
    assert record["format_version"] == 1
    assert record["case_sha256"] == {
        name: hashlib.sha256((settings.case / name).read_bytes()).hexdigest()
        for name in ("zones.csv", "series/series.csv")
    }


def test_edited_added_and_removed_case_files_are_named(run, settings):
    (settings.case / "README.md").write_text("not read by a run")
    assert changed_case_files(run) == ()
    write_case(settings.case, zones=[{"zone": "A", "load_mw": 5}], fuels=[{"fuel": "gas", "price_eur_mwh": 1}])
    (settings.case / "series" / "series.csv").unlink()
    assert changed_case_files(run) == ("fuels.csv", "series/series.csv", "zones.csv")


def test_workbooks_and_the_settings_for_reading_count_as_case_files(run, settings):
    for name in ("reading.toml", "run.toml", "series/wind.XLSX", "series/~$wind.XLSX"):
        (settings.case / name).write_text("")
    assert changed_case_files(run) == ("reading.toml", "series/wind.XLSX")


def test_a_domain_counts_with_the_settings_beside_it(tmp_path, settings):
    (domain := tmp_path / "domain.csv").write_text("")
    market = {"coupling": "flow-based", "domain": str(domain)}
    create_run_folder(tmp_path / "run", Settings(case=settings.case, market=market))
    unchanged_settings(tmp_path / "run")
    (tmp_path / "reading.toml").write_text('time_zone = "CET"')
    with pytest.raises(InputError, match=r"reading\.toml beside it, was edited"):
        unchanged_settings(tmp_path / "run")


def test_an_existing_run_is_refused(run, settings):
    before = contents(run)
    with pytest.raises(InputError, match="--overwrite"):
        create_run_folder(run, settings)
    with pytest.raises(InputError, match="--overwrite"):
        require_free(run, False)
    require_free(run, True)
    assert contents(run) == before


def test_overwrite_removes_only_the_earlier_runs_files(run, settings):
    (run / "notes.txt").write_text("mine")
    create_run_folder(run, settings.model_copy(update={"hours": 2}), overwrite=True)
    assert sorted(path.name for path in run.iterdir()) == ["mcsim.json", "notes.txt", "run.toml"]
    assert read_run_settings(run).hours == 2


def test_overwrite_keeps_a_run_file_that_the_user_edited(run, settings):
    (run / "run.toml").write_text('case = "elsewhere"')
    before = contents(run)
    with pytest.raises(InputError, match="edited"):
        create_run_folder(run, settings, overwrite=True)
    assert contents(run) == before


@pytest.mark.parametrize("name", ["run.toml", "zones.csv", "mcsim.json"])
def test_a_folder_with_the_users_files_is_refused_even_with_overwrite(tmp_path, settings, name):
    folder = tmp_path / "mine"
    folder.mkdir()
    (folder / name).write_text("[]")
    with pytest.raises(InputError, match="mcsim"):
        create_run_folder(folder, settings, overwrite=True)
    assert contents(folder) == {name: b"[]"}


def test_a_folder_with_only_hidden_files_counts_as_empty(tmp_path, settings):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / ".gitkeep").touch()
    create_run_folder(tmp_path / "out", settings)
    assert read_run_settings(tmp_path / "out").risk.beta == 0.25


def test_a_file_in_the_way_is_named(settings):
    with pytest.raises(InputError, match="is a file"):
        require_free(settings.case / "zones.csv", True)
    with pytest.raises(McsimError, match=r"cannot write to .*zones\.csv"):
        create_run_folder(settings.case / "zones.csv" / "out", settings)


def test_a_newer_format_is_neither_read_nor_overwritten(run):
    (run / "mcsim.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match=r"format version 2.*upgrade"):
        read_run_settings(run)
    with pytest.raises(InputError, match="format version 2"):
        require_free(run, True)


def test_other_folders_have_no_run_settings(tmp_path, settings):
    with pytest.raises(InputError, match="not a run folder"):
        read_run_settings(settings.case)
    with pytest.raises(InputError, match="no such folder"):
        read_run_settings(tmp_path / "absent")
