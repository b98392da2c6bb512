"""What of the user's environment and dask configuration is kept from a run's jobs."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

# They filter what squeue lists and scancel ends, or make scancel ask.
FILTERS = ("SQUEUE_", "SCANCEL_", "PBS_QSTAT_")
# Each does what a refused directive would. Other SBATCH_ variables are defaults, which the cluster file overrides.
SBATCH_OWN = ("JOB_NAME", "OUTPUT", "ERROR", "TIMELIMIT", "TIME_MIN", "SIGNAL", "ARRAY_INX", "WAIT", "CLUSTERS")
DISTURBING = {
    *(f"SBATCH_{name}" for name in SBATCH_OWN),
    "SLURM_HOSTFILE",  # would put every job on the same nodes
    "PBS_DPREFIX",  # would make qsub pass over the directives
}
JOBQUEUE_KEPT = ("queue", "account", "project", "local-directory")  # they hold where the cluster file says nothing

log = logging.getLogger(__name__)


def environment(kind: str, submitting: bool = False) -> dict[str, str]:
    """For the scheduler's commands. Variables that choose the cluster, such as SLURM_CONF or PBS_DEFAULT, stay."""
    # SLURM's own qsub calls sbatch, which would put any of its variables above the script.
    ignored = {name for name in os.environ if name in DISTURBING or (kind == "pbs" and name.startswith("SBATCH_"))}
    if ignored and submitting:
        tell_once(f"mcsim's jobs ignore {', '.join(sorted(ignored))} in the environment")
    ignored.add("PBS_JOBID")  # a job must not take that of the job which submitted it for its own
    return {name: value for name, value in os.environ.items() if name not in ignored and not name.startswith(FILTERS)}


@contextmanager
def default_jobqueue(kind: str) -> Iterator[None]:
    """dask-jobqueue puts some keys of a user's jobqueue.yaml above its arguments, and adds others to them."""
    import dask

    defaults = dask.config.merge(*dask.config.defaults)["jobqueue"][kind]
    users = {key.replace("_", "-"): value for key, value in (dask.config.get(f"jobqueue.{kind}", None) or {}).items()}
    if ignored := sorted(key for key in users if key not in JOBQUEUE_KEPT and users[key] != defaults.get(key)):
        tell_once(f"mcsim's jobs follow the cluster file, and ignore dask's jobqueue.{kind}: {', '.join(ignored)}")
    with dask.config.set({"jobqueue": {kind: defaults | {key: users[key] for key in JOBQUEUE_KEPT if key in users}}}):
        yield


def users_queue(kind: str) -> str:
    import dask

    return str(dask.config.get(f"jobqueue.{kind}.queue", None) or "")


@cache
def tell_once(message: str) -> None:
    log.warning("%s", message)
