"""Stopped at any checkpoint, a run goes on to the same result. Here the coordinator works alone."""

import errno
import json
import os
import shutil
import subprocess
import zipfile
from importlib.metadata import version
from itertools import count

import numpy as np
import pytest

import mcsim
from mcsim.market import tuning
from mcsim.participants.milp.engine import MilpEngine
from mcsim.simulation import conductor, course, journal, plan
from mcsim.store.checkpoints import Checkpoints
from mcsim.studies.report.listing import description
from mcsim.studies.report.source import Source
from tests.cli.calls import mcsim as command
from tests.seeds import slow
from tests.systems import quietly, random_system

BY_SLICE = {"slices.hours": 4, "slices.overlap": 1}
BY_PLANT = {"hours": 8, "slices.hours": 4, "slices.overlap": 1, "solver.engine": "benders", "benders.gamma": 2}


@pytest.fixture
def system(tmp_path, hasty, monkeypatch):
    monkeypatch.setattr(course, "SHORTEST_LEAD_IN", 2)
    monkeypatch.setattr(course, "LONGEST_LEAD_IN", 2)
    monkeypatch.setattr(tuning, "MOST_ITERATIONS", 200)
    monkeypatch.setattr(journal, "SAVE_EVERY", 0)
    return random_system(tmp_path / "case", 5, plants=4, hours=28, scenarios=2)


def counted(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)

    def counting(*arguments):
        calls.append(name)
        return function(*arguments)

    monkeypatch.setattr(owner, name, counting)
    return calls


def stop_after(saves, function, *arguments, **options):
    """Press Ctrl-C after so many checkpoints. Return the results if the run ends first."""
    save, numbers = Checkpoints.save, count(1)

    def saving(*arguments):
        save(*arguments)
        if next(numbers) == saves:
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Checkpoints, "save", saving)
        try:
            return quietly(function, *arguments, **options)
        except KeyboardInterrupt:
            return None


@pytest.fixture
def stopped(system, tmp_path):
    assert stop_after(3, mcsim.run, system, tmp_path / "out", overrides=BY_SLICE) is None
    return tmp_path / "out"


@pytest.mark.parametrize(
    ("overrides", "work", "every"),
    [(BY_SLICE, (conductor, "solve_window"), 1), slow(BY_PLANT, (MilpEngine, "search"), 5)],
)
def test_many_stops_change_nothing_and_repeat_no_solve(system, tmp_path, monkeypatch, overrides, work, every):
    calls, out = counted(monkeypatch, *work), tmp_path / "out"
    straight, needed = quietly(mcsim.run, system, tmp_path / "straight", overrides=overrides), len(calls)
    results, stops = stop_after(1, mcsim.run, system, out, overrides=overrides), 0
    while results is None:
        results, stops = stop_after(every, mcsim.resume, out), stops + 1
    assert stops > 4
    assert results.identical(straight)
    assert len(calls) == 2 * needed
    assert sorted(path.name for path in out.iterdir()) == [".mcsim", "mcsim.json", "results.zarr", "run.toml"]


def test_where_prices_round_otherwise_offers_are_kept_and_bounds_are_proven_again(system, tmp_path, monkeypatch):
    overrides, calls = BY_PLANT | {"hours": 4}, counted(monkeypatch, MilpEngine, "search")
    assert stop_after(9, mcsim.run, system, tmp_path / "out", overrides=overrides) is None
    monkeypatch.setattr(tuning, "PRICE_STEP", 0.3301)
    calls.clear()
    results, again = quietly(mcsim.resume, tmp_path / "out"), len(calls)
    assert results.milp_solves - again == 4 * 5  # of the eight rounds that were kept, the sixth was the proof
    assert command("verify", tmp_path / "out").exit_code == 0


def test_stored_slices_can_be_read_and_the_others_are_not_numbers(stopped):
    results = mcsim.open_results(stopped)
    assert not results.complete
    assert results.slice_gap.notnull().values.tolist() == [True] + [False] * 6
    hourly = {name: variable for name, variable in results.items() if "time" in variable.dims}
    assert {"on", "price_da", "level"} <= set(hourly)
    for name, variable in hourly.items():
        missing = variable == -1 if name == "on" else variable.isnull()
        assert not missing[..., :4].any()
        assert missing[..., 4:].all()


def test_checkpoints_hold_arrays_and_no_pickle(stopped):
    files = list((stopped / "checkpoints").iterdir())
    assert len(files) == 3
    for file in files:
        with np.load(file, allow_pickle=False) as archive:
            assert {archive[name].dtype.kind for name in archive} <= set("biufU")


def test_a_pickle_or_a_torn_file_in_place_of_a_checkpoint_is_refused(stopped):
    file = stopped / "checkpoints/position.checkpoint.npz"
    whole = file.read_bytes()
    np.savez(file, format_version=1, stored=np.array([print], object))
    assert zipfile.is_zipfile(file)
    for content in (file.read_bytes(), whole[:-50], whole[:900] + b"\0" * 64 + whole[964:], b""):
        file.write_bytes(content)
        with pytest.raises(mcsim.InputError, match=r"position\.checkpoint\.npz: this checkpoint is damaged"):
            mcsim.resume(stopped)


def test_changes_are_refused_by_name_until_they_are_undone(stopped, system):
    run_file, plants, zones = stopped / "run.toml", system.parent / "plants.csv", system.parent / "fuels.csv"
    before = run_file.read_text(), plants.read_text()
    run_file.write_text(before[0].replace("beta = 1.0", "beta = 2.0"))
    plants.write_text(before[1].replace("P0", "Q0", 1))
    zones.write_text("fuel,price_eur_mwh\n")
    refusal = command("resume", stopped)
    assert refusal.exit_code == 2
    for change in (
        "risk.beta was changed from 1.0 to 2.0",
        "plants.csv: this file was edited",
        "fuels.csv: this file was added",
    ):
        assert change in refusal.stderr
    run_file.write_text(f"# a remark\n{before[0]}")
    plants.write_text(before[1])
    zones.unlink()
    assert command("resume", stopped).exit_code == 0
    assert command("verify", stopped).exit_code == 0


def test_a_run_and_its_case_may_move(stopped, system, tmp_path):
    moved = stopped.rename(tmp_path / "moved")
    system.parent.rename(tmp_path / "elsewhere")
    with pytest.raises(mcsim.InputError, match="no longer at"):
        mcsim.resume(moved)
    (moved / "run.toml").write_text((moved / "run.toml").read_text().replace(str(system.parent), "../elsewhere"))
    assert mcsim.resume(moved).complete


def test_a_run_that_goes_on_with_other_software_says_so_and_records_both(stopped, monkeypatch):
    first = plan.provenance()
    assert (first["numpy"], first["highspy"]) == (np.__version__, version("highspy"))
    assert f"numpy {np.__version__}," in mcsim.open_results(stopped).software
    monkeypatch.setattr(plan, "provenance", lambda gurobi: first | {"highspy": "99"})
    assert stop_after(1, mcsim.resume, stopped) is None
    assert f"began with highspy {first['highspy']} and goes on with 99" in command("resume", stopped).stderr
    assert json.loads((stopped / "mcsim.json").read_text())["software"] == [first, first | {"highspy": "99"}]
    lines = mcsim.open_results(stopped).software.splitlines()
    assert lines == [lines[0], lines[0].replace(f"highspy {first['highspy']}", "highspy 99")]
    assert f"{lines[0]}; resumed with {lines[1]}" == description(Source(stopped))["Software"]


def test_lost_slices_are_not_papered_over(stopped):
    shutil.rmtree(stopped / "results.zarr")
    with pytest.raises(mcsim.InputError, match="slices that were done are gone"):
        mcsim.resume(stopped)


def test_overwrite_leaves_no_checkpoint_of_the_earlier_run(stopped, system, tmp_path):
    (stopped / "checkpoints/mine.npz").touch()
    other = BY_SLICE | {"risk.beta": 3.0, "hours": 8}
    results = quietly(mcsim.run, system, stopped, overrides=other, overwrite=True)
    assert results.identical(quietly(mcsim.run, system, tmp_path / "fresh", overrides=other))
    assert [path.name for path in (stopped / "checkpoints").iterdir()] == ["mine.npz"]


@pytest.mark.slow
def test_a_run_resumes_after_any_write_found_the_disk_full(system, tmp_path, monkeypatch):
    overrides, writes = BY_SLICE | {"hours": 12}, counted(monkeypatch, os, "fsync")
    straight = quietly(mcsim.run, system, tmp_path / "straight", overrides=overrides)
    for room in [1, 2, *np.linspace(20, len(writes) - 5, 4).astype(int)]:
        out, left = tmp_path / f"out{room}", count(room, -1)

        def filling(descriptor, left=left):
            if next(left) <= 0:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", filling)
            with pytest.raises(mcsim.McsimError, match=r"cannot write to .*: No space left on device"):
                quietly(mcsim.run, system, out, overrides=overrides)
        assert quietly(mcsim.resume, out).identical(straight)


@pytest.mark.slow
def test_a_run_resumes_after_a_real_disk_was_full(system, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mounting = ["mount", "-t", "tmpfs", "-o", "size=600k", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mounting, capture_output=True).returncode:
        pytest.skip("a small file system cannot be mounted here")
    try:
        full = command("run", system, "--out", disk / "out", "--set", "slices.hours=4", "--set", "slices.overlap=1")
        assert full.exit_code == 1
        assert "No space left on device\nWhat is done is kept. To go on: mcsim resume" in full.stderr
        assert '"live": false' in command("status", disk / "out", "--json").stdout
        subprocess.run(["mount", "-o", "remount,size=20m", disk], check=True)
        straight = quietly(mcsim.run, system, tmp_path / "straight", overrides=BY_SLICE)
        assert quietly(mcsim.resume, disk / "out").identical(straight)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)
