"""A client of a dask scheduler: one of our own that only our workers can reach, or one that is already running."""

import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, SchedulerPlugin, Security

from mcsim.errors import McsimError
from mcsim.farm.cluster import Batch, Local, Running, is_loopback
from mcsim.farm.queues import job_number

CONNECT_WITHIN = 20  # seconds
CLIENT_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1TB",  # a task carries its data, so that workers need no files
    "distributed.worker.profile.enabled": False,  # this and the next two would take a few per cent of a core
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}
SCHEDULER_SETTINGS = {
    "distributed.scheduler.allowed-failures": 1000,  # `dispatch` counts the losses
    "distributed.scheduler.work-stealing": False,  # each task names its worker
    "distributed.scheduler.active-memory-manager.start": False,  # it would drop copies of the shared arguments
    # A user's dask configuration must neither cut `patience` short nor send the workers elsewhere.
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.no-workers-timeout": None,
    "distributed.scheduler.contact-address": None,
}

log = logging.getLogger(__name__)


class Arrivals(SchedulerPlugin):  # type: ignore[misc]
    def __init__(self, jobs: set[str]) -> None:
        self.jobs = jobs

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self.jobs.add(job_number(str(scheduler.workers[worker].name)))


@contextmanager
def own_scheduler(cluster: Local | Batch, keys: Path, arrived: set[str]) -> Iterator[Client]:
    """Local workers use TLS too, since other users of a shared machine can reach its loopback address."""
    security = _security(str(keys / "cert.pem"), str(keys / "cert.pem"), str(keys / "key.pem"))
    pages: dict[str, Any] = {} if cluster.dashboard else {"distributed.scheduler.http.routes": []}
    with dask.config.set(CLIENT_SETTINGS | SCHEDULER_SETTINGS | pages):
        try:
            scheduler = LocalCluster(
                n_workers=0,
                protocol="tls://",
                security=security,
                dashboard_address=cluster.dashboard or "127.0.0.1:0",
                scheduler_kwargs={"dashboard": bool(cluster.dashboard), "plugins": [Arrivals(arrived)]},
                silence_logs=logging.CRITICAL,
                **_place(cluster),
            )
        except (OSError, RuntimeError, ValueError) as error:
            raise McsimError(f"cannot start the dask scheduler: {error.__cause__ or error}") from error
        with scheduler, Client(scheduler, security=security, set_as_default=False, direct_to_workers=False) as client:
            if not cluster.dashboard:  # dask has no setting that keeps this port shut
                scheduler.loop.add_callback(scheduler.scheduler.http_server.stop)
            yield client


@contextmanager
def running_scheduler(cluster: Running) -> Iterator[Client]:
    security = _security(cluster.ca_file, cluster.cert, cluster.key) if cluster.key else None
    with dask.config.set(CLIENT_SETTINGS):
        try:
            client = Client(cluster.address, security=security, timeout=CONNECT_WITHIN, set_as_default=False)
        except (OSError, RuntimeError) as error:
            cause = f" ({error.__cause__})" if error.__cause__ else ""
            raise McsimError(f"cannot reach the dask scheduler at {cluster.address}: {error}{cause}") from error
        with client:
            yield client


def _place(cluster: Local | Batch) -> dict[str, Any]:
    """One address, where dask would listen on all."""
    if isinstance(cluster, Local):
        return {"host": "127.0.0.1", "scheduler_port": 0}
    if cluster.interface:
        return {"interface": cluster.interface, "scheduler_port": cluster.port}
    name = cluster.host or socket.gethostname()
    address = socket.gethostbyname(name)
    if is_loopback(address) and not is_loopback(cluster.host or ""):
        log.warning(
            "the name %s stands for the loopback address %s here, so only workers on this machine can reach the "
            'coordinator; set interface in the cluster file, or host = "127.0.0.1" if that is meant',
            name,
            address,
        )
    return {"host": address, "scheduler_port": cluster.port}


def _security(ca_file: str | None, cert: str | None, key: str | None) -> Security:
    files = {f"tls_{role}_cert": cert for role in ("scheduler", "client")}
    files |= {f"tls_{role}_key": key for role in ("scheduler", "client")}
    return Security(require_encryption=True, tls_ca_file=ca_file, **files)
