"""The PBS commands against scripts that answer as a server would. SLURM's imitation has no servers and no qselect."""

import os

import pytest

from mcsim.errors import McsimError
from mcsim.farm.cluster import Batch, WorkerJobs
from mcsim.farm.queues import Job, open_queue


@pytest.fixture
def pbs(tmp_path, monkeypatch):
    """Takes the cluster file's keys, and gives a queue with the jobs 41 and 43, and 44 that has just finished."""

    def serve(complaint="qstat: 44.head Job has finished, use -x or -H", **keys):
        queue = open_queue(Batch(kind="pbs", workers=WorkerJobs(), **keys), tmp_path / "logs")
        coordinator, worker = queue.names.values()
        listing = (
            f"Job Id: 41.head\n    Job_Name = {coordinator}\n    job_state = R\n\n"
            f"Job Id: 43.head\n    Job_Name = {worker}\n    job_state = Q\n    comment = Not Running: no cpus\n"
        )
        answers = {
            "qselect": f'if [ "$2" = {worker} ]; then echo 43.head; echo 44.head; else echo 41.head; fi',
            "qstat": f"echo '{listing}'; echo '{complaint}' >&2; exit 35",
            "qsub": 'echo "45.head$PBS_DPREFIX"; [ -z "$PBS_DPREFIX" ]',
            "qdel": "",
        }
        for name, answer in answers.items():
            (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$@" >>{tmp_path}/calls\n{answer}\n')
            (tmp_path / name).chmod(0o700)
        return queue

    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PBS_DPREFIX", "#MINE")
    return serve


def test_only_the_runs_jobs_are_described(pbs, tmp_path):
    queue = pbs(queue="workq")
    assert queue.jobs() == [
        Job("41", "coordinator", "running", "state R"),
        Job("43", "worker", "queued", "state Q (Not Running: no cpus)"),
    ]
    selections = [f"qselect -N {name}" for name in queue.names.values()]
    assert (tmp_path / "calls").read_text().splitlines() == [*selections, "qstat -f 41.head 43.head 44.head"]


@pytest.mark.parametrize("keys", [{"queue": "workq@far"}, {"directives": ["-q workq@far"]}])
def test_every_command_keeps_the_queues_server(pbs, tmp_path, keys):
    queue = pbs(**keys)
    assert queue.submit("coordinator", "", after="41") == "45"
    queue.cancel()
    assert set((tmp_path / "calls").read_text().splitlines()) == {
        *(f"qselect -N {name} -q @far" for name in queue.names.values()),
        "qstat -f 41.head@far 43.head@far 44.head@far",
        "qsub -j oe -W depend=afterany:41.head@far coordinator.sh",
        "qdel 41.head@far 43.head@far",
    }


def test_a_server_that_does_not_answer_is_not_taken_for_jobs_that_have_ended(pbs):
    with pytest.raises(McsimError, match="cannot connect"):
        pbs(complaint="qstat: cannot connect to server head").jobs()
