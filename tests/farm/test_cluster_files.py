"""Cluster files, and the job scripts that they give, as text."""

import json
import subprocess
from pathlib import Path

import dask
import pytest

from mcsim.errors import InputError
from mcsim.farm.cluster import KINDS, Batch, JobSize, WorkerJobs, choose_cluster, load_cluster
from mcsim.farm.queues import open_queue
from mcsim.farm.scripts import Contact, coordinator_script, worker_script
from mcsim.farm.user_settings import tell_once
from mcsim.simulation.life import last_cluster, note_cluster
from tests.runs import AWKWARD

ROOT = Path(__file__).parents[2]
SLURM = 'kind = "slurm"\n'


def load(folder, text):
    (folder / "cluster.toml").write_text(text)
    return load_cluster(folder / "cluster.toml")


def scripts(cluster, folder):
    queue, contact = open_queue(cluster, folder / "logs"), Contact("tls://127.0.0.1:9", folder / "keys", "tasks")
    return worker_script(cluster, queue, contact), coordinator_script(cluster, queue, [str(folder)])


def test_there_is_a_shipped_file_and_a_manual_for_each_kind():
    assert {load_cluster(path).kind for path in ROOT.glob("cluster/*.toml")} == set(KINDS)
    manual, keys = (ROOT / "docs/cluster.md").read_text(), {*JobSize.model_fields, *WorkerJobs.model_fields}
    keys |= {key for model in KINDS.values() for key in model.model_fields} - {"coordinator"}
    assert [key for key in keys if f"`{key}`" not in manual] == []


@pytest.mark.parametrize(
    ("written", "meant"), [('"1:30:00"', "01:30:00"), ("12:00:00", "12:00:00"), ('"2-12:00:00"', "60:00:00")]
)
def test_walltimes_have_one_meaning(tmp_path, written, meant):
    assert load(tmp_path, f"{SLURM}[workers]\nwalltime = {written}").workers.walltime == meant


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('kind = "lsf"', 'row 1: the key kind must be one of "local", "slurm"'),
        (SLURM, "the key workers is missing"),
        (f'{SLURM}[workers]\nwalltime = "01:30"', "row 3: workers.walltime: '01:30' is not hours, minutes and seconds"),
        (f"{SLURM}[workers]\nwalltime = 43200", "43200 is not hours"),
        (f'{SLURM}[workers]\nwalltime = "00:00:30"', "at least a minute"),
        (f"{SLURM}[workers]\nmemory = 16", "with its unit"),
        (f"{SLURM}jobs = 3\n[workers]", "row 2: unknown key jobs; did you mean workers.jobs"),
        (f'{SLURM}queue = "a\\nrm x"\n[workers]', "may hold only"),
        (f'{SLURM}account = "$(id)"\n[workers]', "may hold only"),
        (f'{SLURM}directives = ["--qos=a\\nrm x"]\n[workers]', "row 2: directives: .* one line"),
        (f'{SLURM}directives = "--qos=a"\n[workers]', "valid list"),
        (f'{SLURM}directives = ["#SBATCH --qos=a"]\n[workers]', "without #SBATCH"),
        (f'{SLURM}[workers]\ndirectives = ["--qos=a --time=5"]', "mcsim sets itself"),
        (f'{SLURM}directives = ["--clusters=other"]\n[workers]', "export SLURM_CLUSTERS"),
        (f'{SLURM}prologue = ["#SBATCH -a 1-3"]\n[workers]', "row 2: .* makes several jobs"),
        ('kind = "pbs"\ndirectives = ["-N mine"]\n[workers]', "mcsim sets itself"),
        (f'{SLURM}host = "a"\ninterface = "b"\n[workers]', "not both"),
        ('kind = "local"\nworkers = 2\ndashboard = ":8787"', "not a host and a port"),
        ('kind = "scheduler"\naddress = "tcp://node7:8786"', "use tls://, or set insecure"),
        ('kind = "scheduler"\naddress = "tls://node7:8786"', "needs ca_file, cert and key"),
        ('kind = "scheduler"\naddress = "node7"', "not of the form"),
        ('kind = "scheduler"\naddress = "tls://a:1"\nca_file = "a"\ncert = "a"\nkey = "a"', "row 5: key: no such file"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_workers_and_a_file_exclude_each_other():
    with pytest.raises(InputError, match="not both"):
        choose_cluster(2, ROOT / "cluster/local.toml")
    with pytest.raises(InputError, match="workers = 0"):
        choose_cluster(0, None)


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH -p long", "#SBATCH --cpus-per-task=8", "#SBATCH --mem=16G", "#SBATCH -t 30:00:00"]),
        ("pbs", ["#PBS -q long", "#PBS -l select=1:ncpus=8:mem=16GB", "#PBS -l walltime=30:00:00"]),
    ],
)
def test_a_job_asks_for_what_the_file_says(tmp_path, kind, lines):
    size = 'queue = "long"\ncores = 8\nmemory = "16GB"\nwalltime = "1-06:00:00"'
    cluster = load(tmp_path, f'kind = "{kind}"\nqueue = "short"\nprologue = ["module load x"]\n[workers]\n{size}')
    worker, coordinator = scripts(cluster, tmp_path)
    assert {*lines, "module load x"} <= set(worker.splitlines())
    assert "for core in $(seq 8); do" in worker
    assert {lines[0].replace("long", "short"), "module load x"} <= set(coordinator.splitlines())


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_paths_reach_python_as_they_are(tmp_path, kind):
    folder = tmp_path / f'{AWKWARD} "`touch gone`" \\'
    folder.mkdir()
    (folder / "python").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    (folder / "python").chmod(0o700)
    cluster = load(tmp_path, f'kind = "{kind}"\n[workers]').model_copy(update={"python": str(folder / "python")})
    worker, coordinator = (
        subprocess.run(["bash", "-c", script], cwd=tmp_path, capture_output=True, text=True).stdout.splitlines()
        for script in scripts(cluster, folder)
    )
    assert worker[worker.index("--tls-key") + 1] == str(folder / "keys/key.pem")
    assert (worker[0], *coordinator[:2]) == ("-P", "-P", str(folder))
    assert not list(tmp_path.rglob("gone"))
    with pytest.raises(InputError, match="line break"):
        scripts(cluster, tmp_path / "a\n#SBATCH -p dear")


def test_omit_drops_header_lines_but_not_those_that_mcsim_needs(tmp_path):
    assert "--mem=" not in scripts(load(tmp_path, f'{SLURM}omit = ["--mem"]\n[workers]'), tmp_path)[0]
    with pytest.raises(InputError, match="name or walltime"):
        scripts(load(tmp_path, f'{SLURM}omit = ["-J"]\n[workers]'), tmp_path)


REFUSED = {
    "slurm": ["--array=1-3", "--arr 1-3", "-a1-3", "-Oa 1-3", "--qos=a --time-min=5", "--time-m 5", "--test-only"],
    "pbs": ["-J 1-3", "-t 1-3", "-VJ1-3", "-l mem=1gb,min_walltime=1:00", "-l 'max_walltime=1:00'"],
}
LEFT_OUT = {  # with what remains
    "slurm": {
        **dict.fromkeys(["--job=mine", "--out x", "--err=x", "--chd=/", "--signal=B:USR1@600", "--sig B:TERM"], ""),
        **dict.fromkeys(["--wait", "-Q", "--wrap=true", "--help"], ""),
        **{"-Ot5": "-O", "-Wt 5 --comment 'a b'": "--comment 'a b'", "--qos=a hetjob": "--qos=a"},
    },
    "pbs": {"-Vz": "-V", "-I": "", "-W block=true -m ae": "-m ae", "-VN mine": "-V"},
}
KEPT = {
    "slurm": ["--wait-all-nodes=1", "--cluster-constraint=a", "-Cat", "--comment -a", "--signal=USR1@60"],
    "pbs": ["-V", "-k oe", "-d /", "-l soft_walltime=1:00", "-W group_list=a", "-mae", "-q a@b", "-M o'neill@a"],
}


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_arrays_and_shortened_walltimes_are_refused_in_any_spelling(tmp_path, kind):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, f'kind = "{kind}"\n[workers]\ndirectives = {json.dumps(REFUSED[kind])}')
    for directive, finding in zip(REFUSED[kind], refusal.value.findings, strict=True):
        assert (repr(directive) in finding.message, finding.row) == (True, 3)


@pytest.mark.parametrize(("kind", "prefix"), [("slurm", "#SBATCH"), ("pbs", "#PBS")])
@pytest.mark.parametrize("key", ["directives", "prologue"])
def test_other_disturbing_directives_are_left_out_and_named(tmp_path, caplog, kind, prefix, key):
    def lines(directives):
        tell_once.cache_clear()
        written = directives if key == "directives" else [f"{prefix} {line}" for line in directives]
        cluster = load(tmp_path, f'kind = "{kind}"\n{key} = {json.dumps(written)}\n[workers]')
        return list(filter(None, scripts(cluster, tmp_path)[0].splitlines()))

    assert {f"{prefix} {line}" for line in KEPT[kind]} <= set(lines(KEPT[kind]))
    assert not caplog.records
    for directive, rest in LEFT_OUT[kind].items():
        caplog.clear()
        assert lines([directive]) == lines([rest] if rest else [])
        assert "leave out the directive" in caplog.text


def test_a_directive_after_the_prologues_first_command_is_a_comment(tmp_path):
    cluster = load(tmp_path, f'{SLURM}prologue = ["true", "#SBATCH --array=1-3"]\n[workers]')
    assert "\ntrue\n#SBATCH --array=1-3\n" in scripts(cluster, tmp_path)[0]


def test_a_runs_old_copy_with_such_a_directive_opens_but_gives_no_job(tmp_path):
    (tmp_path / ".mcsim").mkdir()
    note_cluster(tmp_path, Batch(kind="slurm", directives=["--time-min=5"], workers=WorkerJobs()))
    cluster = last_cluster(tmp_path)
    with pytest.raises(InputError, match="'--time-min=5' lets a job end before its walltime"):
        scripts(cluster, tmp_path)


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_the_users_jobqueue_yaml_only_fills_in_the_queue_and_account(tmp_path, caplog, kind):
    tell_once.cache_clear()
    cluster = load(tmp_path, f'kind = "{kind}"\nqueue = "a"\naccount = "b"\n[workers]')
    expected = scripts(cluster, tmp_path)
    assert not caplog.records
    keys = {*dask.config.get(f"jobqueue.{kind}"), "header-skip"} - {"local-directory"}
    with dask.config.set({f"jobqueue.{kind}.{key}": str(tmp_path / "theirs") for key in keys}):
        assert scripts(cluster, tmp_path) == expected
    (warning,) = caplog.messages
    assert "log-directory" in warning
    with dask.config.set({f"jobqueue.{kind}.queue": "a", f"jobqueue.{kind}.account": "b"}):
        assert scripts(load(tmp_path, f'kind = "{kind}"\n[workers]'), tmp_path) == expected
