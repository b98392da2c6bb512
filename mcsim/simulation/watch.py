"""Keeps watch while a coordinator works: it writes the heartbeat, and stops the work when it must end."""

import _thread
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import psutil

from mcsim.errors import McsimError
from mcsim.store.layout import CANCEL_NAME, STATUS_NAME
from mcsim.store.status import Progress, State, Status, read_status, write_status

TICK = 0.5  # seconds between two looks for a reason to stop
HEARTBEAT = 3.0  # seconds
MOST_FRUITLESS = 3  # jobs in a row without a checkpoint; more would go on for ever
HAND_OVER_PAUSES = (0, 2, 4)  # seconds before each try; the cancelled workers may still count towards a limit on jobs
SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Stop(BaseException):
    """Like Ctrl-C, it passes every `except Exception`. The run is left in `state`, or to another coordinator."""

    def __init__(self, state: State | None, message: str) -> None:
        super().__init__(message)
        self.state = state


class StoppedError(McsimError):
    def __init__(self, stop: Stop) -> None:
        super().__init__(str(stop))
        self.state = stop.state


@dataclass(frozen=True)
class Walltime:
    """Of a coordinator that is a batch job."""

    job: str
    leave_at: float  # seconds since 1970
    hand_over: Callable[[], str]  # submits the next job, and returns its id


class Watch:
    """A stop needs no care, as the run survives a kill. It only lets the jobs and keys be cleared away."""

    def __init__(self, folder: Path, earlier: Status, walltime: Walltime | None, saves: Callable[[], int]) -> None:
        self.folder, self.walltime, self.saves = folder, walltime, saves
        self.status = Status(
            "running",
            progress=replace(earlier.progress, step="starting", seconds_left=None, workers=0),
            host=socket.gethostname(),
            pid=os.getpid(),
            process_began=psutil.Process().create_time(),
            job=walltime.job if walltime else None,
            fruitless_jobs=earlier.fruitless_jobs if walltime else 0,
        )
        self._stop: Stop | None = None
        self._handlers: dict[int, Any] = {}
        self._over, self._writing = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._keep_watch, daemon=True)

    def __enter__(self) -> Self:
        self._write()
        if threading.current_thread() is threading.main_thread():
            heeded = [number for number in SIGNALS if signal.getsignal(number) == signal.SIG_DFL]  # nohup ignores one
            self._handlers = {number: signal.signal(number, self._on_signal) for number in heeded}
        self._thread.start()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._over.set()
        self._thread.join()
        if error and self.walltime and self._stop and self._stop.state == "queued":
            self._stop = self._cancellation() or self._hand_over(self.walltime)
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        state: State | None = "complete"
        if error:
            error = self._stop or error  # a library may have turned the stop into an error of its own
            state = error.state if isinstance(error, Stop) else "failed" if isinstance(error, Exception) else "stopped"
        if state:
            message = "Ctrl-C" if isinstance(error, KeyboardInterrupt) else str(error or "")
            self._sign_off(state, message)
        if isinstance(error, Stop):
            raise StoppedError(error) from None

    def note(self, progress: Progress) -> None:
        """It also ends a coordinator that no signal can reach, because it is not its program's main thread."""
        if self._stop:
            raise self._stop
        news = progress.stored != self.status.progress.stored or progress.slices != self.status.progress.slices
        with self._writing:
            self.status = replace(self.status, progress=progress)
        if news:
            self._write()

    def _sign_off(self, state: State, message: str) -> None:
        self.status = replace(self.status, state=state, message=message)
        try:
            self._write()
        except McsimError:  # the disk is full, and a notebook that lives on must not pass for a live coordinator
            with suppress(OSError, McsimError):
                (self.folder / STATUS_NAME).unlink()
                self._write()

    def _on_signal(self, number: int, frame: object) -> None:
        for heeded in self._handlers:  # clearing away is not interrupted again
            signal.signal(heeded, lambda *_: None)
        self._stop = self._stop or self._cancellation() or Stop("stopped", f"stopped by {signal.Signals(number).name}")
        if not self._over.is_set():
            raise self._stop

    def _keep_watch(self) -> None:
        while not self._over.wait(TICK):
            if not self._stop and (stop := self._cancellation() or self._out_of_time() or self._takeover()):
                self._stop = stop
                if signal.SIGTERM in self._handlers:
                    _thread.interrupt_main(signal.SIGTERM)
            if time.time() - self.status.heartbeat >= HEARTBEAT and not (self._stop and not self._stop.state):
                with suppress(McsimError):  # a full disk ends the run at its next checkpoint
                    self._write()

    def _cancellation(self) -> Stop | None:
        return Stop("cancelled", "the run was cancelled") if os.access(self.folder / CANCEL_NAME, os.F_OK) else None

    def _takeover(self) -> Stop | None:
        """A coordinator that was suspended, or cut off from the files, may have been taken for dead."""
        with suppress(McsimError):
            other = read_status(self.folder)
            if other.host and (other.host, other.pid) != (self.status.host, self.status.pid):
                return Stop(None, f"process {other.pid} on {other.host} has taken over the run")
        return None

    def _out_of_time(self) -> Stop | None:
        due = self.walltime and time.time() >= self.walltime.leave_at
        return Stop("queued", "the walltime is nearly over") if due else None

    def _hand_over(self, walltime: Walltime) -> Stop:
        self.status = replace(self.status, fruitless_jobs=0 if self.saves() else self.status.fruitless_jobs + 1)
        if self.status.fruitless_jobs >= MOST_FRUITLESS:
            message = f"{MOST_FRUITLESS} jobs in a row reached their walltime without a checkpoint"
            return Stop("failed", f"{message} ({self.status.progress.step}); raise coordinator.walltime")
        for pause in HAND_OVER_PAUSES:
            time.sleep(pause)
            try:
                return Stop("queued", f"the walltime is nearly over; job {walltime.hand_over()} goes on")
            except (McsimError, OSError) as error:
                refusal = error
        return Stop("failed", f"the walltime is nearly over, and the next job was refused: {refusal}")

    def _write(self) -> None:
        with self._writing:
            self.status = replace(self.status, heartbeat=time.time())
            write_status(self.folder, self.status)
