"""Tasks on a dask client's workers: one at a time for each, and again if the worker is lost.

dask would place a task near the shared arguments, and restart it without end if it outlasts every worker. So each
task is sent to one named worker, and its result is fetched at once, before that worker's time is up.
"""

import asyncio
import logging
import math
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent import futures
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any

import cloudpickle
from distributed import Client, Future, KilledWorker

from mcsim.errors import McsimError
from mcsim.farm import remote
from mcsim.farm.software import processor, software
from mcsim.farm.tasks import NextTask, Pulse, Task
from mcsim.solvers.interface import LICENCE_PATIENCE, LICENCE_PAUSE

LOOK_EVERY = 0.5  # seconds between two looks at who is there
# When many jobs reach their walltime together, a sound task is lost again and again, but soon after each start.
MOST_LOSSES = 15
MOST_LATE_LOSSES = 3  # after more than half a walltime

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Attempt:
    task: Task
    losses: tuple[float, ...] = ()  # the seconds after which each earlier attempt was lost
    began: float = 0.0
    worker: str = ""
    key: str = ""
    fetching: futures.Future[remote.Receipt] = field(default_factory=futures.Future)
    future: Future | None = None


class DaskFarm:
    """`tend` takes the number of workers, replaces lost ones, and returns why some are missing."""

    def __init__(
        self, client: Client, tend: Callable[[int], str], pulse: Pulse, patience: float, walltime: float = math.inf
    ) -> None:
        self.client, self.tend, self.pulse, self.patience, self.walltime = client, tend, pulse, patience, walltime
        self.workers = 0
        self._addresses: set[str] = set()
        self._looked, self._why_missing = 0.0, ""
        self._processors = {processor()}
        self._refused: dict[str, float] = {}  # when each worker was last refused a licence
        self._refusal, self._refused_since = "", math.inf  # the time is that of the first refusal since a result
        self._topic = f"mcsim-{uuid.uuid4().hex}"
        self._messages: SimpleQueue[Any] = SimpleQueue()
        client.subscribe_topic(self._topic, lambda event: self._messages.put(event[1]))

    def run(self, next_task: NextTask, shared: tuple[Any, ...] = ()) -> Iterator[tuple[Task, Any]]:
        common = cloudpickle.dumps(shared, protocol=5)
        if shared:
            common = self.client.submit(remote.hold, common, key=f"shared-{uuid.uuid4().hex}", priority=1)
        running: list[Attempt] = []
        waiting: deque[Attempt] = deque()
        manned = time.monotonic()
        try:
            while True:
                self._look()
                resting = {worker for worker, at in self._refused.items() if time.monotonic() - at < LICENCE_PAUSE}
                for worker in sorted(self._addresses - resting - {attempt.worker for attempt in running}):
                    if not waiting and not _take(next_task, worker, waiting):
                        break
                    running.append(self._send(waiting.popleft(), worker, common))
                if not (running or waiting or _take(next_task, "", waiting)):
                    return
                if running:
                    futures.wait([attempt.fetching for attempt in running], LOOK_EVERY, futures.FIRST_COMPLETED)
                    manned = time.monotonic()
                else:
                    self._wait_for_workers(manned)
                self._pass_on_messages(running)
                for attempt in [a for a in running if a.fetching.done() or a.worker not in self._addresses]:
                    running.remove(attempt)
                    if (receipt := self._collect(attempt)) and self._was_licensed(attempt.worker, receipt):
                        yield attempt.task, pickle.loads(receipt.result)
                    else:
                        waiting.append(attempt)
        finally:
            for attempt in running:
                _drop(attempt)

    def _look(self) -> None:
        if time.monotonic() - self._looked >= LOOK_EVERY:
            try:
                if self.client.status != "running":
                    raise ConnectionError(f"the client is {self.client.status}")
                self._addresses = set(self.client.nthreads())
            except OSError as error:
                raise McsimError(f"the connection to the dask scheduler was lost: {error}") from error
            self.workers, self._looked = len(self._addresses), time.monotonic()
            self._why_missing = self.tend(self.workers)
        self.pulse(self.workers, "" if self.workers else self._why_missing)

    def _wait_for_workers(self, since: float) -> None:
        refused_for, patience = time.monotonic() - self._refused_since, min(self.patience, LICENCE_PATIENCE)
        if self._addresses and self._addresses <= set(self._refused) and refused_for > patience:
            raise McsimError(f"no worker got a licence within {patience:.0f} s: {self._refusal}")
        if not self.workers and time.monotonic() - since > self.patience:
            raise McsimError(f"no worker arrived within {self.patience:.0f} s: {self._why_missing}")
        time.sleep(LOOK_EVERY)

    def _send(self, attempt: Attempt, worker: str, common: bytes | Future) -> Attempt:
        task, key = attempt.task, f"{attempt.task.function.__name__}-{uuid.uuid4().hex}"
        call = cloudpickle.dumps((task.function, task.arguments), protocol=5)
        listening = (self._topic, key) if task.listener else None
        future = self.client.submit(remote.execute, software(), common, call, listening, key=key, workers=worker)
        fetching = asyncio.run_coroutine_threadsafe(self._fetch(future), self.client.loop.asyncio_loop)
        return Attempt(task, attempt.losses, time.monotonic(), worker, key, fetching, future)

    async def _fetch(self, future: Future) -> remote.Receipt:
        return await self.client.gather(future, direct=False, asynchronous=True)

    def _collect(self, attempt: Attempt) -> remote.Receipt | None:
        """None if the task was lost with its worker."""
        try:
            receipt = attempt.fetching.result(timeout=0)
        except (TimeoutError, futures.CancelledError, KilledWorker):
            self._count_loss(attempt)
            return None
        finally:
            _drop(attempt)
        if receipt.processor not in self._processors:
            self._processors.add(receipt.processor)
            kinds = " and ".join(sorted(self._processors))
            log.warning("%s processors round differently, so this run may not repeat exactly", kinds)
        return receipt

    def _was_licensed(self, worker: str, receipt: remote.Receipt) -> bool:
        if not receipt.refusal:
            self._refused.pop(worker, None)
            self._refused_since = math.inf
            return True
        if not self._refusal:
            log.warning("a worker got no licence, so its tasks go to others until it does: %s", receipt.refusal)
        self._refusal, self._refused[worker] = receipt.refusal, time.monotonic()
        self._refused_since = min(self._refused_since, time.monotonic())
        return False

    def _count_loss(self, attempt: Attempt) -> None:
        attempt.losses += (time.monotonic() - attempt.began,)
        self._addresses.discard(attempt.worker)
        self._refused_since = math.inf  # its token comes free
        late = sum(seconds > self.walltime / 2 for seconds in attempt.losses)
        if len(attempt.losses) >= MOST_LOSSES or late >= MOST_LATE_LOSSES:
            raise McsimError(
                f"{attempt.task.label} was lost with its worker {len(attempt.losses)} times; "
                "it may need more memory or a longer walltime than a worker has"
            )
        log.warning("a worker was lost; %s is solved again", attempt.task.label)

    def _pass_on_messages(self, running: list[Attempt]) -> None:
        while not self._messages.empty():
            key, *message = self._messages.get()
            for attempt in running:
                if attempt.key == key and attempt.task.listener:
                    attempt.task.listener(*message)


def _take(next_task: NextTask, worker: str, waiting: deque[Attempt]) -> bool:
    if task := next_task(worker):
        waiting.append(Attempt(task))
    return task is not None


def _drop(attempt: Attempt) -> None:
    """That ends the fetching too. Cancelling it instead would make dask print a traceback."""
    if attempt.future:
        attempt.future.release()
