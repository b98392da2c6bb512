"""How a worker is started, and the job scripts. dask-jobqueue quotes nothing, so every path is quoted here."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

from mcsim.errors import Finding, InputError
from mcsim.farm.cluster import Batch
from mcsim.farm.directives import harmless_lines, harmless_part
from mcsim.farm.queues import Queue, Role
from mcsim.farm.user_settings import default_jobqueue

SHEBANG = "#!/usr/bin/env bash"
WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "1",  # a task's thread would get small heaps of its own, which glibc keeps giving back
    "DASK_LOGGING__DISTRIBUTED": "warning",
    "DASK_DISTRIBUTED__WORKER__LIFETIME__DURATION": "None",  # a user's would end workers before their walltime
    # dask's watch on itself takes a few per cent of a core.
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
}
DEATH_TIMEOUT = 120  # seconds for a worker to load its modules and reach the scheduler


@dataclass(frozen=True)
class Contact:
    """What a worker must know to join."""

    address: str
    keys: Path
    module: str  # that the tasks will need; it is loaded while the coordinator is still planning

    def options(self) -> list[str]:
        cert, key = str(self.keys / "cert.pem"), str(self.keys / "key.pem")
        return [
            *("--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key),
            *("--nthreads", "1", "--no-dashboard"),
            *("--memory-limit", "0"),  # near a limit dask pauses a worker, for good if the memory is a solver's
            *("--worker-class", "mcsim.farm.worker.Worker", "--preload", self.module),
        ]


def worker_script(cluster: Batch, queue: Queue, contact: Contact) -> str:
    """One process for each core. The job lasts as long as any of them."""
    exports = " ".join(f"{name}={shlex.quote(value)}" for name, value in WORKER_ENVIRONMENT.items())
    prologue = harmless_lines(cluster.kind, cluster.prologue)
    job = _job(
        cluster,
        queue,
        "worker",
        scheduler=_quoted(contact.address),
        name=f'{queue.own_id}-"$core"',
        processes=1,
        nanny=False,  # it would listen on every address
        interface=cluster.interface,
        death_timeout=DEATH_TIMEOUT,
        python=f"    {_python(cluster)}",
        worker_command="distributed.cli.dask_worker",
        job_script_prologue=[*prologue, f"export {exports}", f"for core in $(seq {cluster.workers.cores}); do"],
        worker_extra_args=[_quoted(word) for word in contact.options()],
    )
    return f"{job.job_script().rstrip()} &\ndone\nwait\n"


def coordinator_script(cluster: Batch, queue: Queue, arguments: Sequence[str]) -> str:
    """It runs `python ARGUMENTS ID BEGAN`, with the job's id and the time at which its walltime began."""
    command = " ".join(["exec", _python(cluster), *map(_quoted, arguments), queue.own_id, '"$began"'])
    header = _job(cluster, queue, "coordinator").job_header
    return "\n".join([SHEBANG, "", header, "began=$(date +%s)", *cluster.prologue, command, ""])


def _job(cluster: Batch, queue: Queue, role: Role, **options: Any) -> Any:
    if faults := [Finding(fault) for _, fault in cluster.faults()]:  # in the copy that an older run has kept
        raise InputError(faults)
    size, job_class = queue.size(role), _job_class(cluster.kind)
    directives = [harmless_part(cluster.kind, line) for line in (*cluster.directives, *size.directives)]
    with default_jobqueue(cluster.kind):
        job = job_class(
            job_name=queue.names[role],
            queue=size.queue or cluster.queue,
            account=cluster.account,
            cores=size.cores,
            memory=size.memory,
            walltime=size.walltime,
            job_extra_directives=list(filter(None, directives)),
            job_directives_skip=cluster.omit,
            shebang=SHEBANG,
            **options,
        )
    if queue.names[role] not in job.job_header or size.walltime not in job.job_header:
        raise InputError([Finding("omit would drop a job's name or walltime, and mcsim needs both")])
    return job


def _job_class(kind: str) -> Any:
    # On import, dask-jobqueue makes Ctrl-C end the program, a notebook too, and fails outside the main thread.
    with mock.patch("signal.signal"):
        from dask_jobqueue import pbs, slurm
    return {"slurm": slurm.SLURMJob, "pbs": pbs.PBSJob}[kind]


def _python(cluster: Batch) -> str:
    """With -P, a file such as random.py in the job's starting folder does not stand in for a module."""
    return f"{_quoted(str(Path(cluster.python).expanduser()) if cluster.python else sys.executable)} -P"


def _quoted(word: str) -> str:
    """Quotes do not help against a line break: the schedulers look for directives before any shell sees the script."""
    if "\n" in word or "\r" in word:
        raise InputError([Finding(f"a job script cannot hold {word!r}, because of its line break")])
    return shlex.quote(word)
