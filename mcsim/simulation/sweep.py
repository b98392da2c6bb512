"""A sweep's runs on one set of workers. A worker that finds no task in the open runs opens the next."""

import logging
import math
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from mcsim.errors import SolveError
from mcsim.farm.cluster import Cluster
from mcsim.farm.opening import open_farm
from mcsim.farm.tasks import Farm, Task
from mcsim.simulation.conductor import Conductor
from mcsim.simulation.footprint import footprint, require_memory
from mcsim.simulation.life import claim, last_cluster, note_cluster, site_of
from mcsim.simulation.run import TASK_MODULE, Report, begin, going_on, reread, resume, watched
from mcsim.simulation.sweep_grid import SweepGrid
from mcsim.simulation.watch import Walltime
from mcsim.solvers.interface import licence_refusal
from mcsim.store.checkpoints import Checkpoints
from mcsim.store.files import is_read_only
from mcsim.store.folder import read_run_settings
from mcsim.store.status import Progress, read_status
from mcsim.store.sweeps import create_sweep, is_sweep, require_free_for_sweep, runs_in, unfinished_runs

log = logging.getLogger(__name__)


def lay_out(folder: Path, grid: SweepGrid, overwrite: bool) -> None:
    """Write a new sweep's folders. Its runs begin as they go on, by `resume_sweep`."""
    with claim(folder):
        earlier = require_free_for_sweep(folder, overwrite)
        for run in earlier:
            with claim(run):  # one may be live by itself
                pass
        create_sweep(folder, grid.axes, grid.settings, earlier, overwrite)


def resume_any(
    folder: Path, *, cluster: Cluster | None = None, walltime: Walltime | None = None, report: Report = lambda _: None
) -> None:
    """Go on with a run or a sweep."""
    (resume_sweep if is_sweep(folder) else resume)(folder, cluster=cluster, walltime=walltime, report=report)


def resume_sweep(
    folder: Path, *, cluster: Cluster | None = None, walltime: Walltime | None = None, report: Report = lambda _: None
) -> None:
    """Solve the runs that are not complete. One that fails does not hold up the others, and is an error at the end."""
    if is_read_only(folder) and not unfinished_runs(folder):
        return
    with claim(folder, walltime.job if walltime else None) as earlier:
        if not unfinished_runs(folder):
            return
        cluster = cluster or last_cluster(folder)
        runs = [_Run(run, cluster) for run in runs_in(folder)]
        most = sum(run.most_at_once for run in runs)
        with (
            watched(folder, earlier, walltime, lambda: sum(run.checkpoints.saves for run in runs), report) as tracker,
            going_on(folder),
        ):
            tracker.gather([run.progress for run in runs])
            note_cluster(folder, cluster)
            with open_farm(cluster, site_of(folder), most, TASK_MODULE, tracker.pulse) as farm:
                tracker.pulse(farm.workers, "")
                _solve(runs, farm, lambda latest: tracker.gather([run.progress for run in runs], latest))
            if failures := [f"{run.folder}: {run.failure}" for run in runs if run.failure]:
                raise SolveError("\n".join(["the other runs are complete, but not these:", *failures]))


class _Run:
    """While it has a conductor, it is claimed and watched like a run by itself."""

    def __init__(self, folder: Path, cluster: Cluster) -> None:
        settings, left = read_run_settings(folder), bool(unfinished_runs(folder))
        slices = settings.slice_count
        stored = min(read_status(folder).progress.stored, slices - 1) if left else slices
        self.folder, self.by_slice, self.checkpoints = folder, settings.solver.by_slice, Checkpoints(folder)
        self.progress = Progress(slices=slices, stored=stored, done=stored)
        # Every second slice is an anchor at best. How many plants a run hands out is known only once it is read.
        self.most_at_once = left * (math.ceil(slices / 2) if self.by_slice else sys.maxsize)
        self.conductor: Conductor | None = None
        self.failure: SolveError | None = None
        self.cluster, self.held = cluster, ExitStack()

    def open(self, farm: Farm, report: Report) -> None:
        def pass_on(progress: Progress) -> None:
            self.progress = progress
            report(progress)

        if not unfinished_runs(self.folder):
            return
        with self.working():
            earlier = self.held.enter_context(claim(self.folder))
            watch = watched(self.folder, earlier, None, lambda: self.checkpoints.saves, pass_on)
            tracker = self.held.enter_context(watch)
            tracker.progress = self.progress
            case, settings = reread(self.folder)
            require_memory(footprint(case, settings), self.cluster, tell=False)  # it may go on where there is less
            self.conductor = begin(case, settings, self.folder, self.checkpoints, farm, tracker)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Around each piece of its work. The run is let go if that completes it or fails."""
        try:
            yield
        except SolveError as error:
            log.warning("%s failed: %s", self.folder.name, error)
            self.conductor, self.failure = None, error
            with suppress(SolveError), self.held:  # so that its status tells it
                raise
        if self.conductor and self.conductor.done:
            self.conductor = None
            self.held.close()


def _solve(runs: list[_Run], farm: Farm, report: Report) -> None:
    waiting = deque(run for run in runs if run.by_slice)
    handed_out: dict[Task, tuple[_Run, Task]] = {}

    def next_task(worker: str) -> Task | None:
        while True:
            for run in runs:
                if run.conductor and (own := run.conductor.next_task(worker)):
                    label, call = f"{own.label} of {run.folder.name}", (own.function, *own.arguments)
                    handed_out[task := Task(label, _or_failure, call, own.listener)] = run, own
                    return task
            if not waiting:
                return None
            waiting.popleft().open(farm, report)

    with ExitStack() as leftovers:
        for run in runs:
            leftovers.push(run.held)
        for task, result in farm.run(next_task):
            run, own = handed_out.pop(task)
            if run.conductor:
                with run.working():
                    if isinstance(result, SolveError):
                        raise result
                    run.conductor.take(own, result)
        for run in (run for run in runs if not run.by_slice):  # each keeps all the workers busy by itself
            run.open(farm, report)
            if run.conductor:
                with run.working():
                    run.conductor.run()


def _or_failure(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except SolveError as error:
        if licence_refusal(error):  # the farm gives the task to another worker
            raise
        return error
