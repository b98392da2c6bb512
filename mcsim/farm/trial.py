"""Tries a cluster file with one worker, and with a coordinator's job, which runs this module."""

import logging
import socket
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from mcsim.errors import McsimError
from mcsim.farm.cluster import Batch, Cluster, Local, seconds_of
from mcsim.farm.opening import KEYS_PREFIX, Site, open_farm
from mcsim.farm.queues import Queue, job_number, last_words, log_lines, open_queue
from mcsim.farm.scripts import Contact, coordinator_script, worker_script
from mcsim.farm.tasks import Task

CLUSTER_NAME = "cluster.json"
PASSED_NAME = "passed"  # a file, since a directive may keep the job's log elsewhere
SEEN_WITHIN = 60  # seconds after a job's end; PBS copies the log only then, and NFS may show a file late
LONGEST_PAUSE = 30  # seconds between two looks at the queue

log = logging.getLogger(__name__)


def try_cluster(cluster: Cluster, module: str, show: Callable[[str], None]) -> None:
    """The logs and keys lie in the working folder for a moment, as the nodes must see them."""
    began, told = time.monotonic(), {""}

    def pulse(workers: int, waiting_for: str) -> None:
        if waiting_for not in told:
            told.add(waiting_for)
            show(f"Waiting: {waiting_for}")

    with tempfile.TemporaryDirectory(prefix=".mcsim-check-", dir=Path.cwd(), ignore_cleanup_errors=True) as folder:
        site, most = Site(Path(folder), Path(folder, "logs")), 1
        if isinstance(cluster, Batch):
            contact = Contact("tls://COORDINATOR:PORT", Path("RUN", ".mcsim", f"{KEYS_PREFIX}X"), module)
            show(f"The workers' job script:\n\n{worker_script(cluster, open_queue(cluster, site.logs), contact)}")
        elif isinstance(cluster, Local):  # a single local worker would be this process
            cluster, most = cluster.model_copy(update={"workers": 2}), 2
        with open_farm(cluster, site, most, module, pulse) as farm:
            tasks = iter([Task("the trial", _introduce, ())])
            for _, worker in farm.run(lambda _: next(tasks, None)):
                show(f"A worker answered after {time.monotonic() - began:.0f} s: {worker}, with the same software.")
        if isinstance(cluster, Batch):
            try:
                _try_coordinator(open_queue(cluster, site.logs), show)
            except McsimError as error:
                message = f"mcsim run works with this file, but mcsim submit does not: {error}"
                if "coordinator" in cluster.model_fields_set:
                    raise McsimError(message) from error
                log.warning("%s", message)


def _try_coordinator(queue: Queue, show: Callable[[str], None]) -> None:
    """Many PBS servers, and some SLURM clusters, take no job from a node."""
    cluster, began, pause, told = queue.cluster, time.monotonic(), 0.5, ""
    (queue.logs / CLUSTER_NAME).write_text(cluster.model_dump_json(exclude_none=True), "utf-8")
    try:
        number = queue.submit("coordinator", coordinator_script(cluster, queue, ["-m", __name__, str(queue.logs)]))
        while jobs := [job for job in queue.jobs() if job.id == number and job.state != "ended"]:
            if time.monotonic() - began > seconds_of(cluster.patience):
                raise McsimError(f"the coordinator's job did not get through within {cluster.patience}: {told}")
            if told != (told := jobs[0].words):
                show(f"Waiting: the coordinator's job {told}")
            time.sleep(pause := min(1.3 * pause, LONGEST_PAUSE))
    finally:
        queue.cancel()
    ended, passed = time.monotonic(), queue.logs / PASSED_NAME
    while not (log_lines(queue.logs, number) or passed.exists()) and time.monotonic() - ended < SEEN_WITHIN:
        time.sleep(1)
    if not passed.exists():
        raise McsimError(
            "the coordinator's job must submit, list and cancel jobs from its node. Ask the administrators to allow "
            f"that, or use mcsim run on a login node. The job's log ends:\n{last_words(queue.logs, number)}"
        )
    show("The coordinator's job can submit, list and cancel jobs.")


def _act_as_coordinator(logs: Path, job: str) -> None:
    """Submit a successor, as at the end of a walltime, but one that never starts."""
    cluster = Batch.model_validate_json((logs / CLUSTER_NAME).read_bytes())
    queue = open_queue(cluster, logs)
    script = coordinator_script(cluster, queue, ["-c", ""])
    successor = queue.submit("coordinator", script, after=job_number(job), held=True)
    if successor not in [job.id for job in queue.jobs()]:
        raise McsimError(f"job {successor} was submitted, but is not listed")
    queue.cancel(lambda job: job.id == successor)
    (logs / PASSED_NAME).touch()


def _introduce() -> str:
    return f"{sys.executable} on {socket.gethostname()}"


if __name__ == "__main__":
    try:
        _act_as_coordinator(Path(sys.argv[1]), sys.argv[2])
    except McsimError as refusal:
        sys.exit(str(refusal))
