"""A run from its settings, or from its checkpoints, to a complete store."""

import logging
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.errors import McsimError, SolveError
from mcsim.farm.cluster import ALONE, Cluster
from mcsim.farm.opening import open_farm
from mcsim.farm.tasks import Farm
from mcsim.participants.selection import check_engines, milp_plants
from mcsim.simulation.conductor import Conductor
from mcsim.simulation.course import Windows
from mcsim.simulation.footprint import footprint, require_memory
from mcsim.simulation.ledger import Ledger
from mcsim.simulation.life import claim, last_cluster, note_cluster, site_of
from mcsim.simulation.plan import make_plan
from mcsim.simulation.progress import Tracker
from mcsim.simulation.watch import Walltime, Watch
from mcsim.store.checkpoints import Checkpoints
from mcsim.store.files import is_read_only
from mcsim.store.folder import (
    create_run_folder,
    holds_results,
    read_record,
    require_run,
    software_text,
    store_attributes,
    unchanged_settings,
)
from mcsim.store.status import Progress, Status
from mcsim.store.stored_case import read_stored_case
from mcsim.store.writer import add_attributes

TASK_MODULE = Conductor.__module__

Report = Callable[[Progress], None]

log = logging.getLogger(__name__)


def simulate(
    case: Case,
    settings: Settings,
    folder: Path,
    *,
    cluster: Cluster = ALONE,
    overwrite: bool = False,
    report: Report = lambda _: None,
) -> None:
    """Start a new run in `folder`."""
    require_memory(footprint(case, settings), cluster)
    with claim(folder):
        create = partial(create_run_folder, folder, settings, overwrite=overwrite)
        if not (replacing := holds_results(folder)):
            create()
        checkpoints = Checkpoints(folder)
        with (
            watched(folder, Status(), None, lambda: checkpoints.saves, report) as tracker,
            _staffed(case, settings, folder, cluster, tracker) as farm,
        ):
            if replacing:  # an earlier run goes only now that the queue has taken the jobs
                create()
            with going_on(folder):
                begin(case, settings, folder, checkpoints, farm, tracker).run()


def resume(
    folder: Path, *, cluster: Cluster | None = None, walltime: Walltime | None = None, report: Report = lambda _: None
) -> None:
    """Go on with the run in `folder`, by default on the workers that it last had. A complete run is left as it is."""
    require_run(folder)
    if is_read_only(folder) and store_attributes(folder).get("complete"):
        return
    with claim(folder, walltime.job if walltime else None) as earlier:
        checkpoints = Checkpoints(folder)
        if store_attributes(folder).get("complete"):
            checkpoints.clear()
            return
        with watched(folder, earlier, walltime, lambda: checkpoints.saves, report) as tracker:
            case, settings = reread(folder)
            require_memory(footprint(case, settings), cluster := cluster or last_cluster(folder))
            with _staffed(case, settings, folder, cluster, tracker) as farm, going_on(folder):
                begin(case, settings, folder, checkpoints, farm, tracker).run()


@contextmanager
def watched(
    folder: Path, earlier: Status, walltime: Walltime | None, saves: Callable[[], int], report: Report
) -> Iterator[Tracker]:
    with Watch(folder, earlier, walltime, saves) as watch:

        def pass_on(progress: Progress) -> None:
            watch.note(progress)
            report(progress)

        yield Tracker(watch.status.progress, pass_on)


@contextmanager
def _staffed(case: Case, settings: Settings, folder: Path, cluster: Cluster, tracker: Tracker) -> Iterator[Farm]:
    windows, plants = Windows(case, settings), int(milp_plants(case, settings).sum())
    shared_out = plants if plants > 1 else 0  # a lone MILP plant is solved in this process
    most = windows.most_at_once if settings.solver.by_slice else shared_out
    if cluster != ALONE and most <= 1:
        log.warning("this run has no slices or MILP plants that could be solved side by side")
    tracker.progress = replace(tracker.progress, slices=windows.count)
    note_cluster(folder, cluster)
    with open_farm(cluster, site_of(folder), most, TASK_MODULE, tracker.pulse) as farm:
        tracker.pulse(farm.workers, "")
        yield farm


def reread(folder: Path) -> tuple[Case, Settings]:
    """The inputs of a run that goes on."""
    settings = unchanged_settings(folder)
    case = read_stored_case(folder, settings)
    check_engines(case, settings)
    return case, settings


def begin(
    case: Case, settings: Settings, folder: Path, checkpoints: Checkpoints, farm: Farm, tracker: Tracker
) -> Conductor:
    plan = make_plan(case, settings, folder, checkpoints, tracker.step)
    ledger = Ledger(plan, folder, checkpoints)
    add_attributes(folder, {"software": software_text(read_record(folder))})
    return Conductor(plan, ledger, farm, tracker)


@contextmanager
def going_on(folder: Path) -> Iterator[None]:
    """Around all that solves. An error that may pass then says how to go on."""
    try:
        with threadpool_limits(1):  # more could change the rounding
            yield
    except MemoryError as error:
        error.add_note("Use fewer workers, shorter slices or fewer scenarios.")
        raise
    except McsimError as error:
        if not isinstance(error, SolveError):  # that would only fail again
            error.add_note(f"What is done is kept. To go on: mcsim resume {shlex.quote(str(folder))}")
        raise
