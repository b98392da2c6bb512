"""Two ways to start workers: as processes on this machine, and as batch jobs."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from mcsim.farm.queues import Job, Queue
from mcsim.farm.scripts import DEATH_TIMEOUT, WORKER_ENVIRONMENT, Contact
from mcsim.farm.worker import KEYS_VARIABLE


class Launcher(Protocol):
    logs: Path
    longest_pause: float  # seconds between two calls of `jobs` while workers are missing

    def start(self) -> str:
        """Return the new job's id, with which its workers' names begin."""

    def jobs(self) -> list[Job]: ...

    def stop(self) -> None:
        """End all of them."""


class Processes:
    """Plain child processes. dask's own would import the user's script again, which needs a guard in it."""

    longest_pause = 0.5

    def __init__(self, contact: Contact, logs: Path) -> None:
        self.contact, self.logs = contact, logs
        self._children: dict[str, subprocess.Popen[bytes]] = {}

    def start(self) -> str:
        number = str(len(self._children) + 1)
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", self.contact.address, "--name", number]
        command += ["--no-nanny", "--host", "127.0.0.1", "--death-timeout", str(DEATH_TIMEOUT)]
        imports = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
        self.logs.mkdir(exist_ok=True)
        with self._log(number).open("wb") as log:
            self._children[number] = subprocess.Popen(
                [*command, *self.contact.options()],
                env=os.environ | WORKER_ENVIRONMENT | {KEYS_VARIABLE: str(self.contact.keys), "PYTHONPATH": imports},
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C is for the coordinator, which then ends them
            )
        return number

    def jobs(self) -> list[Job]:
        return [
            Job(number, "worker", "running", "starting")
            if child.poll() is None
            else Job(number, "worker", "ended", f"exit status {child.returncode}")
            for number, child in self._children.items()
        ]

    def stop(self) -> None:
        for number, child in self._children.items():
            child.kill()
            child.communicate()
            with suppress(OSError):
                if not self._log(number).stat().st_size:
                    self._log(number).unlink()
        with suppress(OSError):
            self.logs.rmdir()

    def _log(self, number: str) -> Path:
        return self.logs / f"local-{number}.log"


class BatchJobs:
    longest_pause = 30.0  # administrators frown on more

    def __init__(self, queue: Queue, script: str) -> None:
        self.queue, self.script, self.logs = queue, script, queue.logs
        self._submitted: set[str] = set()

    def start(self) -> str:
        number = self.queue.submit("worker", self.script)
        self._submitted.add(number)
        return number

    def jobs(self) -> list[Job]:
        return self.queue.jobs()

    def stop(self) -> None:
        """A coordinator that has taken over gives its jobs the same name."""
        if self._submitted:
            self.queue.cancel(lambda job: job.id in self._submitted)
