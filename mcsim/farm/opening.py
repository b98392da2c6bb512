"""From a cluster's settings to a farm, and back to no worker, job or key. dask is imported only if it is needed."""

import logging
import math
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mcsim.errors import McsimError
from mcsim.farm.cluster import Batch, Cluster, Local, Running, seconds_of
from mcsim.farm.queues import open_queue
from mcsim.farm.tasks import Farm, InProcess, Pulse

KEYS_PREFIX = "keys-"
LOCAL_PATIENCE = 300  # seconds

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Site:
    """Folders that the workers of a batch job can see too."""

    private: Path
    logs: Path

    def remove_keys(self) -> None:
        """Those of a coordinator that was killed."""
        for folder in self.private.glob(f"{KEYS_PREFIX}*"):
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def open_farm(cluster: Cluster, site: Site, most: int, module: str, pulse: Pulse) -> Iterator[Farm]:
    """No more than `most` workers could be busy. `module` holds the tasks. Workers may still be on their way."""
    if not most or (isinstance(cluster, Local) and min(cluster.workers, most) == 1):
        yield InProcess()
    elif isinstance(cluster, Running):
        from mcsim.farm.dispatch import DaskFarm
        from mcsim.farm.scheduler import running_scheduler

        with running_scheduler(cluster) as client:
            why = f"the scheduler at {cluster.address} has no workers"
            yield DaskFarm(client, lambda _: why, pulse, seconds_of(cluster.patience))
    else:
        with _own_farm(cluster, site, most, module, pulse) as farm:
            yield farm


@contextmanager
def _own_farm(cluster: Local | Batch, site: Site, most: int, module: str, pulse: Pulse) -> Iterator[Farm]:
    from mcsim.farm.crew import Crew
    from mcsim.farm.dispatch import DaskFarm
    from mcsim.farm.keys import temporary_keys
    from mcsim.farm.launchers import BatchJobs, Processes
    from mcsim.farm.scheduler import own_scheduler
    from mcsim.farm.scripts import Contact, worker_script

    arrived: set[str] = set()
    with temporary_keys(site.private, KEYS_PREFIX) as keys, own_scheduler(cluster, keys, arrived) as client:
        contact = Contact(client.scheduler.address, keys, module)
        if isinstance(cluster, Local):
            crew = Crew(Processes(contact, site.logs), min(cluster.workers, most), 1, arrived)
            farm = DaskFarm(client, crew.tend, pulse, LOCAL_PATIENCE)
        else:
            queue, size = open_queue(cluster, site.logs), cluster.workers
            jobs = BatchJobs(queue, worker_script(cluster, queue, contact))
            crew = Crew(jobs, min(size.jobs, math.ceil(most / size.cores)), size.cores, arrived)
            farm = DaskFarm(client, crew.tend, pulse, seconds_of(cluster.patience), seconds_of(size.walltime))
        try:
            crew.fill()
            yield farm
        finally:
            try:
                crew.launcher.stop()
            except McsimError as error:  # it must not hide a finished run, or the error that ended one
                log.warning("the workers' jobs may still be queued: %s", error)
