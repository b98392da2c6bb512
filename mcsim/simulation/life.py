"""Whether a run is live, as seen from any node, and the claim that keeps a second coordinator off it."""

import json
import logging
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from mcsim.errors import Finding, InputError, McsimError
from mcsim.farm.cluster import ALONE, KINDS, Batch, Cluster
from mcsim.farm.opening import Site
from mcsim.farm.queues import Job, Queue, open_queue
from mcsim.store.files import read_json, require_writable, write_whole, writing
from mcsim.store.layout import (
    CANCEL_NAME,
    CLUSTER_NAME,
    FORMAT_VERSION,
    LOCK_NAME,
    LOGS_NAME,
    PRIVATE_NAME,
    require_known_format,
)
from mcsim.store.status import Status, read_status

SILENCE = 120  # seconds without a heartbeat that mean death; NFS may show a file that is a minute old
LOCK_WAIT = 10  # seconds; a job can start while the command that submitted it is still tidying up

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Life:
    status: Status
    jobs: list[Job] | None  # those that have not ended; None if the queue cannot be asked from here
    coordinator: str  # where the live one is, or empty
    running: bool  # rather than queued


def look_at(folder: Path, own_job: str | None = None) -> Life:
    """A batch job gives its id, since neither it nor an earlier start of it is a rival."""
    jobs: list[Job] | None = []
    try:
        if queue := queue_of(folder):
            jobs = [job for job in queue.jobs() if job.state != "ended" and job.id != own_job]
    except McsimError as error:
        log.warning("the run's jobs are unknown: %s", error)
        jobs = None
    status = read_status(folder)
    coordinators = [job.id for job in jobs or [] if job.role == "coordinator" and job.state != "ending"]
    if status.state == "running" and _is_running(status, jobs):
        return Life(status, jobs, f"process {status.pid} on {status.host}", True)
    if coordinators:
        return Life(status, jobs, f"job {coordinators[-1]}", False)
    waiting = status.state == "queued" and jobs is None
    return Life(status, jobs, f"job {status.job}, as far as is known here" if waiting else "", False)


@contextmanager
def claim(folder: Path, own_job: str | None = None) -> Iterator[Status]:
    """Become the run's one coordinator, clear up after the last, and yield what that last said.

    The lock settles a race. The status is asked as well, since some cluster file systems lock on one node only.
    """
    life = look_at(folder, own_job)
    if life.running or (life.coordinator and life.jobs is not None):
        _refuse(folder, life.coordinator)
    require_writable(folder)
    with writing(folder):
        (folder / PRIVATE_NAME).mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        if (status := read_status(folder)) != life.status and (life := look_at(folder, own_job)).coordinator:
            _refuse(folder, life.coordinator)
        if life.jobs and (queue := queue_of(folder)):
            queue.cancel(lambda job: job.role == "worker")
        site_of(folder).remove_keys()
        if not own_job:
            (folder / CANCEL_NAME).unlink(missing_ok=True)
        yield status


def site_of(folder: Path) -> Site:
    return Site(folder / PRIVATE_NAME, folder / LOGS_NAME)


def queue_of(folder: Path) -> Queue | None:
    """Where the run last ran, if that was in batch jobs."""
    cluster = last_cluster(folder)
    return queue_on(cluster, folder) if isinstance(cluster, Batch) else None


def queue_on(cluster: Batch, folder: Path) -> Queue:
    return open_queue(cluster, folder / LOGS_NAME)


def note_cluster(folder: Path, cluster: Cluster) -> None:
    """A copy, so that a queued job is not changed by an edit that was meant for the next run."""
    entries = {"format_version": FORMAT_VERSION} | cluster.model_dump(exclude_none=True)
    write_whole(folder / CLUSTER_NAME, json.dumps(entries, indent=2) + "\n")


def last_cluster(folder: Path) -> Cluster:
    file = folder / CLUSTER_NAME
    try:
        entries = read_json(file)
        require_known_format(entries.pop("format_version"), file)
        return KINDS[entries["kind"]].model_validate(entries)
    except (FileNotFoundError, NotADirectoryError):
        return ALONE
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        message = f"cannot read where the run last ran ({error}); if the run is not live, remove this file"
        raise InputError([Finding(message, str(file))]) from error


def _is_running(status: Status, jobs: list[Job] | None) -> bool:
    if status.host == socket.gethostname():
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(status.pid)
            same = abs(process.create_time() - status.process_began) < 2  # a process id is used again
            return bool(same and process.status() != psutil.STATUS_ZOMBIE)
        return False
    if status.job and jobs is not None:
        state = next((job.state for job in jobs if job.id == status.job), "ended")
        if state != "ending":  # which may last, whether the process is gone or not
            return state == "running"
    return time.time() - status.heartbeat < SILENCE


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / LOCK_NAME, timeout=LOCK_WAIT, fallback_to_soft=False)
    try:
        lock.acquire()
    except Timeout:
        message = "another process holds the run's lock; if its node has died, remove this file"
        raise InputError([Finding(message, str(folder / LOCK_NAME))]) from None
    except (OSError, NotImplementedError) as error:
        log.warning("cannot lock %s (%s), so only its heartbeat keeps a second coordinator off", folder, error)
    try:
        yield
    finally:
        lock.release()


def _refuse(folder: Path, coordinator: str) -> None:
    message = f"this run is live, under {coordinator}; see mcsim status, or end it with mcsim cancel"
    raise InputError([Finding(message, str(folder))])
