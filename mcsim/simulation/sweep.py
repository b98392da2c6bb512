"""A sweep's runs on one set of workers. A worker that finds no task in the open runs opens the next."""

import logging
import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mcsim.errors import SolveError
from mcsim.farm.cluster import Cluster
from mcsim.farm.opening import open_farm
from mcsim.farm.tasks import Farm, Task
from mcsim.simulation.conductor import Conductor
from mcsim.simulation.life import claim, last_cluster, note_cluster, site_of
from mcsim.simulation.progress import Tracker
from mcsim.simulation.run import TASK_MODULE, Report, begin, going_on, reread, resume, watched
from mcsim.simulation.sweep_grid import SweepGrid
from mcsim.simulation.watch import Walltime
from mcsim.store.checkpoints import Checkpoints
from mcsim.store.folder import read_run_settings
from mcsim.store.status import Progress, read_status
from mcsim.store.sweeps import create_sweep, is_sweep, require_free_for_sweep, runs_in, unfinished_runs

log = logging.getLogger(__name__)


def lay_out(folder: Path, grid: SweepGrid, overwrite: bool) -> None:
    """Write a new sweep's folders. Its runs begin as they go on, by `resume_sweep`."""
    with claim(folder):
        for run in require_free_for_sweep(folder, overwrite):
            with claim(run):  # one may be live by itself
                pass
        create_sweep(folder, grid.axes, grid.settings, overwrite)


def resume_any(
    folder: Path, *, cluster: Cluster | None = None, walltime: Walltime | None = None, report: Report = lambda _: None
) -> None:
    """Go on with a run or a sweep."""
    (resume_sweep if is_sweep(folder) else resume)(folder, cluster=cluster, walltime=walltime, report=report)


def resume_sweep(
    folder: Path, *, cluster: Cluster | None = None, walltime: Walltime | None = None, report: Report = lambda _: None
) -> None:
    """Solve the runs that are not complete. One that fails does not hold up the others, and is an error at the end."""
    with claim(folder, walltime.job if walltime else None) as earlier:
        if not unfinished_runs(folder):
            return
        runs, cluster = _Runs(folder), cluster or last_cluster(folder)
        with watched(folder, earlier, walltime, runs.saves, report) as tracker, going_on(folder):
            note_cluster(folder, cluster)
            with open_farm(cluster, site_of(folder), runs.most_at_once, TASK_MODULE, tracker.pulse) as farm:
                tracker.pulse(farm.workers, "")
                runs.solve(farm, tracker)


class _Runs:
    def __init__(self, folder: Path) -> None:
        settings = {run: read_run_settings(run) for run in runs_in(folder)}
        left = unfinished_runs(folder)
        self._by_slice = deque(run for run in left if settings[run].solver.by_slice)
        self._by_plant = [run for run in left if not settings[run].solver.by_slice]
        self._checkpoints = {run: Checkpoints(run) for run in left}
        self._progress: dict[Path, Progress] = {}
        for run, own in settings.items():
            stored = min(read_status(run).progress.stored, own.slice_count - 1) if run in left else own.slice_count
            self._progress[run] = Progress(slices=own.slice_count, stored=stored, done=stored)
        # Every second slice is an anchor at best. How many plants a run hands out is known only once it is read.
        self.most_at_once = sum(math.ceil(settings[run].slice_count / 2) for run in left) + 10**6 * len(self._by_plant)
        self._open: dict[Path, tuple[Conductor, ExitStack]] = {}
        self._tasks: dict[Task, tuple[Path, Task]] = {}
        self._failures: list[str] = []

    def saves(self) -> int:
        return sum(checkpoints.saves for checkpoints in self._checkpoints.values())

    def solve(self, farm: Farm, tracker: Tracker) -> None:
        tracker.gather(list(self._progress.values()))
        with ExitStack() as leftovers:
            opening = partial(self._opened, farm=farm, tracker=tracker, leftovers=leftovers)
            for task, result in farm.run(partial(self._next_task, opening)):
                run, own = self._tasks.pop(task)
                if run in self._open:
                    with self._working_on(run) as conductor:
                        if isinstance(result, SolveError):
                            raise result
                        conductor.take(own, result)
            for run in self._by_plant:  # each keeps all the workers busy by itself
                if opening(run):
                    with self._working_on(run) as conductor:
                        conductor.run()
        if self._failures:
            raise SolveError("\n".join(["the other runs are complete, but not these:", *self._failures]))

    def _next_task(self, opening: Callable[[Path], bool], worker: str) -> Task | None:
        while True:
            for run, (conductor, _) in self._open.items():
                if own := conductor.next_task(worker):
                    task = replace(
                        own,
                        label=f"{own.label} of {run.name}",
                        function=_or_failure,
                        arguments=(own.function, *own.arguments),
                    )
                    self._tasks[task] = run, own
                    return task
            if not self._by_slice:
                return None
            opening(self._by_slice.popleft())

    def _opened(self, run: Path, farm: Farm, tracker: Tracker, leftovers: ExitStack) -> bool:
        """Whether the run has work to do."""

        def report(progress: Progress) -> None:
            self._progress[run] = progress
            tracker.gather(list(self._progress.values()), progress)

        stack, checkpoints = leftovers.enter_context(ExitStack()), self._checkpoints[run]
        with self._closing_on_failure(run, stack):
            earlier = stack.enter_context(claim(run))
            if unfinished_runs(run):  # it may have been resumed by itself meanwhile
                own = stack.enter_context(watched(run, earlier, None, lambda: checkpoints.saves, report))
                own.progress = self._progress[run]
                self._open[run] = begin(*reread(run), run, checkpoints, farm, own), stack
            if run not in self._open or self._open[run][0].done:
                self._open.pop(run, None)
                stack.close()
        return run in self._open

    @contextmanager
    def _working_on(self, run: Path) -> Iterator[Conductor]:
        conductor, stack = self._open[run]
        with self._closing_on_failure(run, stack):
            yield conductor
            if conductor.done:
                self._open.pop(run)[1].close()

    @contextmanager
    def _closing_on_failure(self, run: Path, stack: ExitStack) -> Iterator[None]:
        try:
            yield
        except SolveError as error:
            log.warning("%s failed: %s", run.name, error)
            self._failures.append(f"{run}: {error}")
            self._open.pop(run, None)
            with suppress(SolveError), stack:  # so that the run's status tells it
                raise


def _or_failure(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except SolveError as error:
        return error
