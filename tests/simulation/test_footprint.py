"""The estimate of memory, the ceilings that it is held against, and the refusal."""

import resource
import tracemalloc
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from mcsim import memory
from mcsim.errors import InputError
from mcsim.farm.cluster import ALONE, Batch, Local
from mcsim.memory import Ceiling
from mcsim.scenarios import survey
from mcsim.simulation.footprint import LEAST, MOST, Footprint, footprint, require_memory, together
from mcsim.simulation.inputs import read_inputs
from mcsim.simulation.run import simulate
from tests.cases import write_case
from tests.cli.calls import mcsim

GB = 2**30
FOUR_WINDOWS = Footprint(0, 0, (3 * GB,) * 4, "so much")


@pytest.fixture
def run_file(tmp_path):
    plants = [{"plant": f"p{k}", "zone": "A", "p_max_mw": 10, "variable_cost_eur_mwh": 10 + k / 5} for k in range(400)]
    load = 2000 + 500 * np.sin(np.arange(48) / 4)
    write_case(tmp_path / "case", zones=[{"zone": "A", "load_mw": "load"}], plants=plants, series={"load": load})
    (tmp_path / "run.toml").write_text('case = "case"\nsolver.gap = 0.05\nscenarios = {count = 20, samples = 20}')
    return tmp_path / "run.toml"


def with_ceiling(monkeypatch, size, shared=True):
    monkeypatch.setattr(memory, "ceilings", lambda: [Ceiling(size * GB, "here", shared)])


@pytest.mark.slow
def test_further_scenarios_take_what_was_estimated(run_file, tmp_path):
    def taken_and_estimated(size):
        settings, case = read_inputs(run_file, {"scenarios.count": size, "scenarios.samples": size})
        tracemalloc.start()
        try:
            simulate(case, settings, tmp_path / str(size))
            return np.array([tracemalloc.get_traced_memory()[1], footprint(case, settings).on(1)])
        finally:
            tracemalloc.stop()

    simulate(*reversed(read_inputs(run_file, {})), tmp_path / "first")  # loads the libraries and kernels
    taken, estimated = taken_and_estimated(100) - taken_and_estimated(20)
    assert LEAST < taken / estimated < MOST


@pytest.mark.parametrize("command", [["run"], ["sweep", "--vary", "scenarios.seed=1,2"]])
def test_a_run_that_cannot_fit_is_refused_before_anything_is_written(run_file, tmp_path, monkeypatch, command):
    with_ceiling(monkeypatch, 0.5)
    many = "--set", "scenarios.count=1000", "--set", "scenarios.samples=100000"
    result = mcsim(*command, run_file, *many, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "GB of memory (48 of 48 hours at a time in 1,000 scenarios), which cannot fit into the 0.5" in result.stderr
    assert not (tmp_path / "out").exists()

    checked = mcsim("check", run_file, *many)
    assert (checked.exit_code, checked.stderr[:25]) == (0, "warning: this needs about")
    with_ceiling(monkeypatch, 64)
    assert mcsim("check", run_file, *many).stderr.startswith("note: this needs about")
    assert mcsim("check", run_file).stderr == ""


def test_scenarios_alone_are_held_to_their_own_need(run_file, monkeypatch):
    with_ceiling(monkeypatch, 0.1)
    result = mcsim("scenarios", "generate", run_file)
    assert result.exit_code == 2
    assert "(48 hours in 20 scenarios), which cannot fit" in result.stderr


def test_a_long_wait_for_samples_is_announced_once(run_file, monkeypatch):
    assert "drawing" not in mcsim("scenarios", "generate", run_file).stderr
    monkeypatch.setattr(survey, "time", SimpleNamespace(monotonic=count(step=6).__next__))  # seconds for each sample
    assert mcsim("scenarios", "generate", run_file).stderr.count("drawing 20 samples takes about 2 min") == 1


def test_workers_share_a_machine_but_not_a_ulimit(monkeypatch, caplog):
    with_ceiling(monkeypatch, 8)
    require_memory(FOUR_WINDOWS, ALONE)
    assert not caplog.text
    require_memory(FOUR_WINDOWS, Local(workers=2))
    assert "may not fit" in caplog.text
    with pytest.raises(InputError, match="on 4 workers"):
        require_memory(FOUR_WINDOWS, Local(workers=100))
    with pytest.raises(InputError, match="on 4 workers"):
        require_memory(together([FOUR_WINDOWS._replace(windows=(3 * GB,))] * 4), Local(workers=4))
    with_ceiling(monkeypatch, 8, shared=False)
    require_memory(FOUR_WINDOWS, Local(workers=4))


def test_the_check_can_be_switched_off(monkeypatch):
    with_ceiling(monkeypatch, 1)
    with pytest.raises(InputError, match="cannot fit"):
        require_memory(FOUR_WINDOWS, ALONE)
    monkeypatch.setenv("MCSIM_NO_MEMORY_CHECK", "1")
    require_memory(FOUR_WINDOWS, ALONE)


def test_a_batch_job_is_held_to_its_file_and_not_to_the_login_node(monkeypatch):
    def batch(cores, **keys):
        return Batch.model_validate({"kind": "slurm", "workers": {"cores": cores, "jobs": 2, "memory": "4GB"}, **keys})

    with_ceiling(monkeypatch, 0.1)
    require_memory(FOUR_WINDOWS, batch(1), submitted=True)
    require_memory(FOUR_WINDOWS, batch(2, omit=["--mem"]), submitted=True)
    with pytest.raises(InputError, match=r"on 2 workers.* 4\.0 GB of workers\.memory"):
        require_memory(FOUR_WINDOWS, batch(2), submitted=True)
    with pytest.raises(InputError, match=r"8\.0 GB of coordinator\.memory"):
        require_memory(Footprint(20 * GB, 0, (), ""), batch(1), submitted=True)


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": 900, "job/memory.swap.max": 100}),
        ("0::/hidden", {"memory.max": 1000, "memory.swap.max": 0}),
        (
            "5:cpu:/\n4:memory:/a",
            {"memory/a/memory.limit_in_bytes": 1000, "memory/a/memory.memsw.limit_in_bytes": 1000},
        ),
    ],
)
def test_the_limit_of_a_control_group_is_found(tmp_path, monkeypatch, own, files):
    for name, content in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(memory, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_swap", lambda: GB)
    assert memory.ceilings()[0].size == 1000


def test_the_limits_of_a_job_and_of_the_process_are_found(monkeypatch):
    monkeypatch.delenv("SLURM_MEM_PER_NODE", raising=False)
    for name, value in {"SLURM_JOB_ID": "1", "SLURM_MEM_PER_CPU": "2", "SLURM_CPUS_ON_NODE": "3"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (5 if kind == resource.RLIMIT_AS else -1, -1))
    assert [(ceiling.size, ceiling.shared) for ceiling in memory.ceilings()[:2]] == [(5, False), (6 * 2**20, True)]
