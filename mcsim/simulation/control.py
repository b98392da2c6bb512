"""A run from outside: submit it as a batch job, ask how it is, cancel it."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mcsim.config import Settings
from mcsim.errors import Finding, InputError, McsimError
from mcsim.farm.cluster import Batch, Cluster, is_loopback, seconds_of
from mcsim.farm.queues import job_number, last_words
from mcsim.farm.scripts import coordinator_script
from mcsim.simulation.life import claim, last_cluster, look_at, note_cluster, queue_of, queue_on, site_of
from mcsim.simulation.watch import Walltime
from mcsim.store.caveats import gap_warning
from mcsim.store.files import writing
from mcsim.store.folder import (
    create_run_folder,
    holds_results,
    read_run_settings,
    require_run,
    store_attributes,
    unchanged_settings,
)
from mcsim.store.layout import CANCEL_NAME, FORMAT_VERSION, LOGS_NAME
from mcsim.store.status import Status, read_status, write_status
from mcsim.store.sweeps import is_sweep, runs_in, unfinished_runs

# A job leaves this share of its walltime, within these seconds, for submitting the next and clearing away.
MARGIN, LEAST_MARGIN, MOST_MARGIN = 0.1, 20, 300
CANCEL_WITHIN = 180  # seconds; a coordinator heeds no signal while a solver is running


def submit(folder: Path, cluster: Cluster | None, settings: Settings | None = None, overwrite: bool = False) -> str:
    """Queue a coordinator for a new run with `settings`, or for the run or sweep in `folder`. Return the job's id."""
    if not settings:
        if not (left := unfinished_runs(folder)):
            raise InputError([Finding("this run is complete", str(folder))])
        for run in left:
            unchanged_settings(run)
    cluster = require_batch(cluster or last_cluster(folder))
    if cluster.host and not is_loopback(cluster.host):
        raise InputError([Finding("a batch job may land on any node, so give interface instead of host", "--cluster")])
    queue, script = queue_on(cluster, folder), job_script(cluster, folder)
    with claim(folder) as earlier:
        if settings and holds_results(folder):  # an earlier run goes only if the queue takes such a job
            queue.submit("coordinator", script, held=True)
            queue.cancel()
        if settings:
            create_run_folder(folder, settings, overwrite=overwrite)
        note_cluster(folder, cluster)
        job = queue.submit("coordinator", script)
        write_status(folder, Status("queued", job=job, progress=(Status() if settings else earlier).progress))
    return job


def job_script(cluster: Batch, folder: Path) -> str:
    return coordinator_script(cluster, queue_on(cluster, folder), ["-m", "mcsim", "job", str(folder.resolve())])


def walltime_of(folder: Path, job: str, began: float) -> Walltime:
    """For the coordinator's job that began at that time."""
    cluster, job = require_batch(last_cluster(folder)), job_number(job)
    seconds = seconds_of(cluster.coordinator.walltime)
    queue, script = queue_on(cluster, folder), job_script(cluster, folder)
    leave_at = began + seconds - min(max(MARGIN * seconds, LEAST_MARGIN), MOST_MARGIN)
    return Walltime(job, leave_at, lambda: queue.submit("coordinator", script, after=job))


def await_licences(folder: Path, walltime: Walltime) -> None:
    """Nobody is there to start a batch job again, so it does not give up at the first refusal of a token."""
    from mcsim.solvers.backends import await_licence

    solvers = [read_run_settings(run).solver for run in unfinished_runs(folder)]
    for backend in {solver.backend for solver in solvers if solver.engine != "dp"}:
        await_licence(backend, (walltime.leave_at - time.time()) / 2)


def report(folder: Path) -> dict[str, Any]:
    """What `mcsim status` shows. The keys are public."""
    runs, life = runs_in(folder), look_at(folder)
    status, progress = life.status, life.status.progress
    state, message = status.state, status.message
    if life.running:
        state = "running"
    elif not unfinished_runs(folder):
        state, message = "complete", ""
        slices = sum(read_run_settings(run).slice_count for run in runs)
        gap = max(store_attributes(run)["gap"] for run in runs)
        progress = replace(progress, slices=slices, stored=slices, done=slices, gap=gap)
    elif life.coordinator:
        state = "queued"
    elif state in ("running", "queued", "complete", "dead"):
        state, message = "dead", "the coordinator ended without a word"
        if status.job:
            message += f". The log of job {status.job} ends:\n{last_words(folder / LOGS_NAME, status.job)}"
    heartbeat = datetime.fromtimestamp(status.heartbeat, UTC).isoformat(timespec="seconds")
    return {
        "format_version": FORMAT_VERSION,
        "state": state,
        "live": state in ("running", "queued"),
        "message": message,
        "slices": progress.slices or None,
        "slices_stored": progress.stored,
        "share_done": progress.done / progress.slices if progress.slices else 0.0,
        "gap": progress.gap,
        "gap_warning": gap_warning(folder),
        "step": progress.step if life.running else None,
        "seconds_left": progress.seconds_left if life.running else None,
        "workers": progress.workers if life.running else 0,
        "host": status.host or None,
        "pid": status.pid or None,
        "heartbeat": heartbeat if status.heartbeat else None,
        "jobs": None if life.jobs is None else [job._asdict() for job in life.jobs if job.state != "ending"],
    }


def cancel(folder: Path) -> bool:
    """End the run's coordinator and jobs, wait until they are gone, and return whether there was any."""
    if not is_sweep(folder):
        require_run(folder)
    life, queue, deadline = look_at(folder), queue_of(folder), time.monotonic() + CANCEL_WITHIN
    if was_live := bool(life.coordinator):
        with writing(folder):
            (folder / CANCEL_NAME).touch()
    found, pause = was_live or bool(life.jobs), 0.2
    while life.coordinator or life.jobs:
        if queue and (life.jobs or not life.running):
            queue.cancel()
        if time.monotonic() > deadline:
            raise McsimError(f"{life.coordinator or 'a job'} was told to end {CANCEL_WITHIN} s ago, and has not")
        time.sleep(pause := min(1.5 * pause, 5))
        life = look_at(folder)
    site_of(folder).remove_keys()
    if was_live:
        (folder / CANCEL_NAME).unlink(missing_ok=True)
        with suppress(McsimError):  # a full disk must not keep a run from being cancelled
            write_status(folder, replace(read_status(folder), state="cancelled", message="the run was cancelled"))
    return found


def require_batch(cluster: Cluster) -> Batch:
    if not isinstance(cluster, Batch):
        raise InputError([Finding('a batch job needs a cluster file whose kind is "slurm" or "pbs"', "--cluster")])
    return cluster
