"""Tries a cluster file with one worker."""

import socket
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from mcsim.farm.cluster import Batch, Cluster, Local
from mcsim.farm.opening import KEYS_PREFIX, Site, open_farm
from mcsim.farm.queues import QUEUES
from mcsim.farm.scripts import Contact, worker_script
from mcsim.farm.tasks import Task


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
            show(f"The workers' job script:\n\n{worker_script(cluster, QUEUES[cluster.kind](site.logs), contact)}")
        elif isinstance(cluster, Local):  # a single local worker would be this process
            cluster, most = cluster.model_copy(update={"workers": 2}), 2
        with open_farm(cluster, site, most, module, pulse) as farm:
            tasks = iter([Task("the trial", _introduce, ())])
            for _, worker in farm.run(lambda _: next(tasks, None)):
                show(f"A worker answered after {time.monotonic() - began:.0f} s: {worker}, with the same software.")


def _introduce() -> str:
    return f"{sys.executable} on {socket.gethostname()}"
