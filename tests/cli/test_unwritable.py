"""A read-only folder is bad input and a full disk a failure, in every command."""

import errno
import os
import resource
import shutil
from pathlib import Path

import pytest

from tests.cases import write_case
from tests.cli.calls import mcsim

COMMANDS = [
    "new there/case",
    "run run.toml --out there/run",
    "sweep run.toml --vary risk.beta=0,1 --out there/sweep",
    "resume stopped",
    "export done --out there/export",
]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    write_case(folder / "c", zones=[{"zone": "A", "load_mw": 1}], plants=[{"plant": "p", "zone": "A", "p_max_mw": 1}])
    (folder / "run.toml").write_text('case = "c"\nstart = 2016-01-11\nhours = 2\nscenarios.source = "none"')
    assert mcsim("run", folder / "run.toml", "--out", folder / "done").exit_code == 0
    shutil.copytree(folder / "done", folder / "stopped", ignore=shutil.ignore_patterns("results.zarr"))
    return folder


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(("number", "status"), [(errno.EROFS, 2), (errno.EACCES, 2), (errno.EDQUOT, 1)])
def test_the_cause_decides_the_status(runs, monkeypatch, command, number, status):
    def refusing(*_, **__):
        raise OSError(number, os.strerror(number))

    monkeypatch.chdir(runs)
    monkeypatch.setattr(Path, "mkdir", refusing)
    result = mcsim(*command.split())
    assert result.exit_code == status
    assert os.strerror(number) in result.stderr
    assert "Errno" not in result.stderr


def test_only_a_complete_run_is_resumed_in_a_read_only_folder(runs, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
    assert mcsim("resume", runs / "done").exit_code == 0
    refused = mcsim("resume", runs / "stopped")
    assert refused.exit_code == 2
    assert refused.stderr.endswith("stopped is read-only\n")


@pytest.mark.parametrize("form", ["netcdf", "parquet"])
def test_a_library_does_not_hide_the_system_s_cause(runs, tmp_path, form):
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, hard))
    try:
        result = mcsim("export", runs / "done", "--format", form, "--out", tmp_path / "out")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
    assert (result.exit_code, result.stderr) == (1, f"error: cannot write to {tmp_path / 'out'}: File too large\n")
    assert not (tmp_path / "out").exists()
