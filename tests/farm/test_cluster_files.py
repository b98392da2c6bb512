"""Cluster files, and the job scripts that they give, as text."""

import subprocess
from pathlib import Path

import pytest

from mcsim.errors import InputError
from mcsim.farm import queues
from mcsim.farm.cluster import KINDS, JobSize, WorkerJobs, choose_cluster, load_cluster
from mcsim.farm.queues import QUEUES, Job, Pbs
from mcsim.farm.scripts import Contact, coordinator_script, worker_script
from tests.runs import AWKWARD

ROOT = Path(__file__).parents[2]
SLURM = 'kind = "slurm"\n'


def load(folder, text):
    (folder / "cluster.toml").write_text(text)
    return load_cluster(folder / "cluster.toml")


def scripts(cluster, folder):
    queue, contact = QUEUES[cluster.kind](folder / "logs"), Contact("tls://127.0.0.1:9", folder / "keys", "tasks")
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
    assert coordinator[0] == str(folder)
    assert not list(tmp_path.rglob("gone"))
    with pytest.raises(InputError, match="line break"):
        scripts(cluster, tmp_path / "a\n#SBATCH -p dear")


def test_omit_drops_header_lines_but_not_those_that_mcsim_needs(tmp_path):
    assert "--mem=" not in scripts(load(tmp_path, f'{SLURM}omit = ["--mem"]\n[workers]'), tmp_path)[0]
    with pytest.raises(InputError, match="name or walltime"):
        scripts(load(tmp_path, f'{SLURM}omit = ["-J"]\n[workers]'), tmp_path)


def test_the_listing_of_a_pbs_server_is_read(tmp_path, monkeypatch):
    queue = Pbs(tmp_path)
    listing = (
        f"Job Id: 41.head\n    Job_Name = {queue.names['coordinator']}\n    job_state = R\n\n"
        "Job Id: 42.head\n    Job_Name = somebody\n    job_state = R\n\n"
        f"Job Id: 43.head\n    Job_Name = {queue.names['worker']}\n    job_state = Q\n"
        "    comment = Not Running: no cpus\n"
    )
    monkeypatch.setattr(queues, "_call", lambda command: listing)
    assert queue.jobs() == [
        Job("41", "coordinator", "running", "state R"),
        Job("43", "worker", "queued", "state Q (Not Running: no cpus)"),
    ]
