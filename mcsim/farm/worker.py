"""The dask worker that mcsim starts: it opens one port on one address, and does not outlive its coordinator."""

import os
import shutil
import signal
import socket
import sys
import threading
from typing import Any

import distributed
from distributed.comm import get_address_host_port

from mcsim.farm.cluster import is_loopback
from mcsim.farm.process import tune_process
from mcsim.farm.software import software

KEYS_VARIABLE = "MCSIM_LOCAL_KEYS"  # set for a local worker, whose standard input is a pipe from the coordinator


class Worker(distributed.Worker):  # type: ignore[misc]
    def __init__(self, scheduler: str, **options: Any) -> None:
        software()  # as it is now, when it is loaded
        tune_process()
        if keys := os.environ.get(KEYS_VARIABLE):
            threading.Thread(target=_end_with_coordinator, args=(keys,), daemon=True).start()
        else:
            own_address = _address_towards(scheduler)
            options["host"] = None if options["interface"] else own_address  # dask would listen on every address
        super().__init__(scheduler, **options)

    async def start_unsafe(self) -> Any:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)  # dask's handler waits for the running task
        return await super().start_unsafe()

    def start_http_server(self, *arguments: Any) -> None:
        """dask has no setting that keeps this port shut."""

    async def close(self, *arguments: Any, **options: Any) -> Any:
        """Nobody will collect the running task, so do not wait for it."""
        timer = threading.Timer(1, os._exit, args=(0,))
        timer.daemon = True
        timer.start()
        return await super().close(*arguments, **options)


def _address_towards(scheduler: str) -> str:
    """The scheduler listens before any job is submitted, so there is no use in waiting for it."""
    try:
        with socket.create_connection(get_address_host_port(scheduler), timeout=30) as line:
            return str(line.getsockname()[0])
    except OSError as error:
        hint = "it has ended, or the cluster file needs an interface that the nodes reach"
        if is_loopback(get_address_host_port(scheduler)[0]):
            hint += ", since this loopback address serves only its own machine"
        sys.exit(f"cannot reach the coordinator at {scheduler} ({error}); {hint}")


def _end_with_coordinator(keys: str) -> None:
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(keys, ignore_errors=True)  # a coordinator that was killed has left them
    os._exit(0)
