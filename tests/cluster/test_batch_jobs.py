"""Runs through a real SLURM, which .ci/with-slurm starts. PBS is SLURM's qsub, qstat and qdel."""

import os
import socket
import ssl
import subprocess

import psutil
import pytest
import tomli_w

import mcsim
from mcsim.simulation.control import report
from tests.cli.calls import mcsim as command
from tests.runs import AWKWARD, call, finish, keys_of, listening, spawn, status_when, until, workers_of

ABSENT = "no test SLURM is running; make test-slow starts one where it can"
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not os.environ.get("MCSIM_TEST_SLURM"), reason=ABSENT)]


# Filters of squeue and scancel, and variables that rename, multiply, shorten or hide a job.
PROFILE = {
    "SQUEUE_PARTITION": "other",
    "SQUEUE_USERS": "nobody",
    "SCANCEL_PARTITION": "other",
    "SCANCEL_STATE": "SUSPENDED",
    "SBATCH_JOB_NAME": "mine",
    "SBATCH_ARRAY_INX": "1-2",
    "SBATCH_WAIT": "1",
    "SBATCH_ERROR": "/dev/null",
    "SBATCH_TIMELIMIT": "7",
    "SBATCH_PARTITION": "absent",
    "SBATCH_MEM_PER_NODE": "77",
    "SBATCH_ACCOUNT": "theirs",
}


@pytest.fixture
def out(tmp_path, request):
    """SLURM's qsub cannot escape a %, which a real PBS takes as it is."""
    folder = tmp_path / (AWKWARD.replace("%", "") if "pbs" in request.node.name else AWKWARD)
    yield folder
    if (folder / "mcsim.json").exists():
        command("cancel", folder)
    assert not list(tmp_path.rglob("gone"))


@pytest.fixture
def cluster(tmp_path):
    def write(kind="slurm", workers=None, coordinator=None, **keys):
        sections = {"workers": {"jobs": 2, "memory": "2GB"} | (workers or {}), "coordinator": coordinator or {}}
        (tmp_path / "cluster.toml").write_text(tomli_w.dumps({"kind": kind, "host": "127.0.0.1"} | keys | sections))
        return tmp_path / "cluster.toml"

    return write


def jobs(facts, role):
    return [job["id"] for job in facts["jobs"] if job["role"] == role and job["state"] == "running"]


def freeze_at_work(out):
    """Hold a run in its middle, for as long as its present workers exist."""
    facts = status_when(out, lambda facts: facts["workers"] == 2 and facts["slices_stored"])
    for worker in workers_of(out):
        worker.suspend()
    return facts


def assert_ends_as(out, expected):
    status_when(out, lambda facts: facts["state"] == "complete")
    assert mcsim.open_results(out).identical(expected)
    until(lambda: not (workers_of(out) or report(out)["jobs"]))
    assert not keys_of(out)


def test_dp_outlives_a_cancelled_worker_and_only_keys_open_its_ports(reference, cluster, out):
    path, local = reference("dp")
    process = spawn("run", path, "--out", out, "--cluster", cluster())
    facts = freeze_at_work(out)
    (scheduler,) = listening([psutil.Process(process.pid)])
    assert [address.ip for address in listening(workers_of(out))] == ["127.0.0.1"] * 2
    stranger = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    stranger.check_hostname, stranger.verify_mode = False, ssl.CERT_NONE
    with (
        stranger.wrap_socket(socket.create_connection(scheduler)) as line,
        pytest.raises(ssl.SSLError, match="REQUIRED"),
    ):
        line.recv(1)
    subprocess.run(["scancel", *jobs(facts, "worker")], check=True)
    assert "a worker was lost" in finish(process)
    assert_ends_as(out, local)


def test_benders_outlives_its_workers_walltime(reference, cluster, out):
    path, local = reference("benders")
    file = cluster(workers={"jobs": 1, "cores": 2, "walltime": "00:01:00"})
    process = spawn("run", path, "--out", out, "--cluster", file)
    (job,) = jobs(freeze_at_work(out), "worker")
    finish(process)
    assert "DUE TO TIME LIMIT" in (out / f"logs/worker-{job}.log").read_text()
    assert_ends_as(out, local)


@pytest.mark.parametrize(("kind", "engine"), [("slurm", "benders"), ("pbs", "dp")])
def test_a_submitted_run_submits_itself_again(reference, cluster, out, kind, engine):
    path, local = reference(engine)
    file = cluster(kind, coordinator={"walltime": "00:01:00"})
    first = call("submit", path, "--out", out, "--cluster", file).split("Submitted job ")[1].split(".")[0]
    file.unlink()
    assert "this run is live" in command("submit", out).stderr
    freeze_at_work(out)
    status_when(out, lambda facts: jobs(facts, "coordinator") not in ([], [first]))
    assert_ends_as(out, local)
    logs = "".join(log.read_text() for log in (out / "logs").iterdir())
    assert "the walltime is nearly over" in logs
    assert "TIME LIMIT" not in logs


def test_a_submitted_sweep_shares_its_workers(reference, cluster, out):
    path, local = reference("dp")
    call("submit", path, "--out", out, "--cluster", cluster(), "--vary", "risk.beta=0,1")
    status_when(out, lambda facts: facts["state"] == "complete")
    assert mcsim.open_results(out).expected_cost.sel(risk_beta=1) == local.expected_cost
    assert (out / "logs" / "worker.sh").exists()
    assert not list(out.glob("*/logs"))


def test_a_killed_coordinators_jobs_end_and_the_run_goes_on_elsewhere(reference, cluster, out):
    path, local = reference("dp")
    call("submit", path, "--out", out, "--cluster", cluster())
    facts = status_when(out, lambda facts: facts["slices_stored"])
    psutil.Process(facts["pid"]).kill()
    until(lambda: report(out)["jobs"] == [])
    assert report(out)["state"] == "dead"
    call("resume", out, "--workers", 1)
    assert_ends_as(out, local)


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_cancel_ends_queued_jobs_whatever_the_users_profile_sets(reference, cluster, out, monkeypatch, kind):
    clean = dict(os.environ)
    for name, value in PROFILE.items():
        monkeypatch.setenv(name, value)
    told = call("submit", reference("dp")[0], "--out", out, "--cluster", cluster(kind, queue="stalled"))
    assert "SBATCH_JOB_NAME" in told
    (job,) = report(out)["jobs"]
    asked = subprocess.check_output(["squeue", "-hj", job["id"], "-o", "%P %l %m %a"], env=clean, text=True).split()
    assert asked[:3] == ["stalled", "4:00:00", "8G"]
    assert (asked[3] == "theirs") == (kind == "slurm")  # the file names no account
    assert report(out)["state"] == "queued"
    assert "1 coordinator" in command("status", out).stdout
    assert "Cancelled" in command("cancel", out).stdout
    assert (report(out)["state"], report(out)["jobs"]) == ("cancelled", [])

    call("submit", out, "--cluster", cluster(kind, queue="main", workers={"queue": "stalled"}))
    status_when(out, lambda facts: "waiting for workers" in (facts["step"] or "") and len(facts["jobs"]) == 3)
    assert "Cancelled" in command("cancel", out).stdout
    assert (report(out)["state"], report(out)["jobs"], keys_of(out)) == ("cancelled", [], [])


def test_the_file_outranks_jobqueue_yaml_and_its_own_disturbing_directives(reference, cluster, out, tmp_path):
    settings = f"{{job-cpu: 7, job-mem: 77M, log-directory: {tmp_path}/theirs, account: theirs}}"
    (tmp_path / "jobqueue.yaml").write_text(f"jobqueue: {{slurm: {settings}}}")
    file = cluster(queue="stalled", directives=["--job=mine --comment 'a b'", "-vt5", "--wait", "--help"])
    environment = os.environ | {"DASK_CONFIG": str(tmp_path / "jobqueue.yaml")}
    told = call("submit", reference("dp")[0], "--out", out, "--cluster", file, env=environment)
    assert all(name in told for name in ("job-cpu", "--job=mine", "-t5"))
    (job,) = report(out)["jobs"]
    asked = subprocess.check_output(["squeue", "-hj", job["id"], "-o", "%C|%m|%l|%a|%k"], text=True)
    assert asked.strip() == "1|8G|4:00:00|theirs|a b"
    assert not (tmp_path / "theirs").exists()


def test_a_run_goes_on_while_gurobi_refuses_one_workers_job(reference, cluster, out, tmp_path):
    (tmp_path / "broken.lic").write_text("TYPE=NODE\n")
    refused = f"export GRB_LICENSE_FILE={tmp_path}/broken.lic"
    wait = f"until [ -e {tmp_path}/refused ]; do sleep 0.2; done"  # so that the licensed worker comes second
    file = cluster(prologue=[f"if mkdir {tmp_path}/first; then {refused}; else {wait}; fi"])
    process = spawn("run", reference("benders")[0], "--out", out, "--cluster", file, "--set", "solver.backend=gurobi")
    assert any("a worker got no licence" in line for line in process.stdout)
    (tmp_path / "refused").touch()
    finish(process)
    assert command("verify", out).exit_code == 0


def test_a_killed_coordinators_queued_jobs_end_when_they_start_or_on_resume(reference, cluster, out):
    process = spawn("run", reference("dp")[0], "--out", out, "--cluster", cluster(queue="stalled"))
    status_when(out, lambda facts: len(facts["jobs"]) == 2)
    process.kill()
    process.communicate()
    assert [job["words"].split()[0] for job in report(out)["jobs"]] == ["PENDING"] * 2
    late = report(out)["jobs"][0]["id"]
    subprocess.run(["scontrol", "update", f"JobId={late}", "Partition=main"], check=True)
    until(lambda: len(report(out)["jobs"]) == 1)
    assert "cannot reach the coordinator" in (out / f"logs/worker-{late}.log").read_text()
    refused = command("resume", out, "--cluster", cluster(queue="absent"))
    assert (refused.exit_code, report(out)["jobs"], keys_of(out)) == (1, [], [])


@pytest.mark.parametrize("verb", ["run", "submit"])
@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_a_refused_submission_gives_the_schedulers_words_and_loses_nothing(reference, cluster, out, kind, verb):
    path, file = reference("dp")[0], cluster(kind, queue="absent")
    assert "invalid partition specified: absent" in command(verb, path, "--out", out, "--cluster", file).stderr
    assert command("run", path, "--out", out, "--set", "hours=2").exit_code == 0
    assert command(verb, path, "--out", out, "--cluster", file, "--overwrite").exit_code == 1
    assert command("verify", out).exit_code == 0


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_a_submission_replaces_an_earlier_run_with_one_job(reference, cluster, out, kind):
    path = reference("dp")[0]
    assert command("run", path, "--out", out, "--set", "hours=2").exit_code == 0
    assert (
        command("submit", path, "--out", out, "--cluster", cluster(kind, queue="stalled"), "--overwrite").exit_code == 0
    )
    facts = report(out)
    assert (facts["state"], len(facts["jobs"]), (out / "results.zarr").exists()) == ("queued", 1, False)


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        (
            "slurm",
            {"queue": "stalled", "patience": "00:00:03"},
            "no worker arrived within 3 s: 2 job(s) PENDING (PartitionDown)",
        ),
        ("slurm", {"python": "/no such/python"}, "/no such/python: No such file or directory"),
        ("pbs", {"prologue": ["echo no module python >&2; exit 3"]}, "no module python"),
    ],
)
def test_workers_that_never_arrive(reference, cluster, out, kind, keys, words):
    assert words in call("run", reference("dp")[0], "--out", out, "--cluster", cluster(kind, **keys), status=1)
    facts = report(out)
    assert (facts["state"], facts["jobs"], keys_of(out)) == ("failed", [], [])
    assert words in facts["message"]


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_the_shipped_files_pass_the_check(request, tmp_path, kind):
    output = call("cluster", "check", request.config.rootpath / f"cluster/{kind}.toml", cwd=tmp_path)
    assert output.count("#!/usr/bin/env bash") == 2
    assert "A worker answered" in output
    assert "The coordinator's job can submit" in output
    assert not list(tmp_path.iterdir())


def test_the_check_finds_nodes_that_may_not_submit_and_no_stray_module_disturbs_it(cluster, tmp_path):
    (tmp_path / "random.py").write_text("raise SystemExit('a stray module was imported')")
    (tmp_path / "qsub").write_text("#!/bin/sh\necho 'qsub: Bad UID for job execution' >&2; exit 1")
    (tmp_path / "qsub").chmod(0o700)
    (tmp_path / "here").mkdir()
    file = cluster("pbs", prologue=[f"cd {tmp_path}", f"PATH={tmp_path}:$PATH"])
    output = call("cluster", "check", file, cwd=tmp_path / "here", status=1)
    assert "A worker answered" in output
    assert "mcsim submit does not" in output
    assert "qsub: Bad UID for job execution" in output
