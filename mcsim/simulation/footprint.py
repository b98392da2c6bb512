"""An estimate of a run's memory, and the refusal of a run that cannot fit. docs/limits.md has the measurements."""

import logging
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mcsim import memory
from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.errors import Finding, InputError
from mcsim.farm.cluster import ALONE, Batch, Cluster, JobSize, Local
from mcsim.memory import Ceiling, gigabytes
from mcsim.scenarios.outturns import scenario_count
from mcsim.simulation.course import Windows

PROCESS = 300e6  # bytes of the libraries and kernels
# Bytes for each unit and hour of a window: once, and for each scenario. Each is fitted to a system of mostly that kind.
BYTES = {
    "plants": (300, 41),
    "storages": (670, 280),
    "renewables": (110, 84),
    "zones": (460, 235),
    "borders": (200, 100),
}
PLAN_BYTES = 60  # for each series and hour of the storage plan
# Runs were seen to take between these shares of the estimate, with a margin. Only what is sure not to fit is refused.
LEAST, MOST = 0.75, 1.8
WORTH_TELLING = 2**30

log = logging.getLogger(__name__)


class Footprint(NamedTuple):
    """In bytes, beyond those of an idle process."""

    peak: float  # of the coordinator's own work
    held: float  # by it throughout
    windows: tuple[float, ...]  # those that workers can begin at once, in their order
    size: str  # what decides it
    keys: str = "slices.hours, slices.overlap, scenarios.count or hours"

    def on(self, workers: int) -> float:
        """All processes together."""
        busy = self.windows[:workers]
        if len(busy) < 2:
            return PROCESS + max(self.peak, self.held + max(self.windows, default=0))
        return PROCESS * (len(busy) + 1) + max(self.peak, self.held + max(sum(busy), *self.windows))


def footprint(case: Case, settings: Settings) -> Footprint:
    hours, zones, renewables, source = len(case.time), len(case.zones.names), case.renewables, settings.scenarios.source
    scenarios = scenario_count(case, settings.scenarios)
    counts = {kind: len(getattr(case, kind).names) for kind in BYTES}
    hourly = sum(counts[kind] * (once + each * scenarios) for kind, (once, each) in BYTES.items())

    profiles = zip(renewables.zone.tolist(), renewables.technology, renewables.profile.index.tolist(), strict=True)
    series = zones + len({profile for profile in profiles if profile[1] != "other"})
    held = 8 * series * scenarios * hours * (source == "model")
    planned = counts["storages"] > 0 and settings.slices.hours + settings.slices.overlap < hours
    plan = PLAN_BYTES * hours * (2 * zones + 3 * counts["storages"] + counts["borders"] + counts["renewables"])
    peak = held + max(held, plan * planned)  # generated outturns are copied once

    course = Windows(case, settings)
    lengths = [len(window.optimised) for window in (course.slice(0), *map(course.anchor, course.anchors))]
    windows = tuple(hourly * length for length in lengths)
    size = f"{max(lengths):,} of {hours:,} hours at a time in {scenarios:,} scenario{'s' * (scenarios > 1)}"
    if settings.solver.by_slice:
        return Footprint(peak, held, windows, size)
    return Footprint(max(peak, held + windows[0]), held, (), size)


def scenario_footprint(case: Case, settings: Settings) -> Footprint:
    """Of generating the scenarios alone."""
    held, size = footprint(case, settings).held, f"{len(case.time):,} hours in {settings.scenarios.count:,} scenarios"
    return Footprint(2 * held, held, (), size, "scenarios.count or hours")


def together(runs: Sequence[Footprint]) -> Footprint:
    """Of a sweep, whose runs share the workers in their order."""
    windows, largest = tuple(window for run in runs for window in run.windows), max(runs, key=lambda run: run.on(1))
    return Footprint(max(run.peak for run in runs), min(run.held for run in runs), windows, largest.size)


def require_memory(need: Footprint, cluster: Cluster, *, submitted: bool = False, tell: bool = True) -> None:
    """If the run is `submitted` as a job, this machine's memory does not count."""
    demands = list(_demands(need, cluster, submitted)) if memory.is_checked() else []
    if not demands:
        return
    size, ceiling, workers = max(demands, key=lambda demand: demand[0] / demand[1].size)
    each = f", on {workers} workers" * (workers > 1)
    estimate = f"about {gigabytes(size)} of memory ({need.size}{each})"
    advice = f"lower {'the workers, ' * (workers > 1)}{need.keys}"
    if LEAST * size > ceiling.size:
        raise InputError([Finding(f"this needs {estimate}, which cannot fit into {ceiling}; {advice}")])
    if tell and MOST * size > ceiling.size:
        log.warning("this needs %s, which may not fit into %s", estimate, ceiling)
    elif tell and size > WORTH_TELLING:
        log.info("this needs %s, of %s", estimate, ceiling)


def tell_memory(need: Footprint) -> None:
    """For a check, after which the run may go to another machine."""
    try:
        require_memory(need, ALONE)
    except InputError as error:
        log.warning("%s", error)


def _demands(need: Footprint, cluster: Cluster, submitted: bool) -> Iterator[tuple[float, Ceiling, int]]:
    """Bytes, the ceiling that they must keep, and the workers that share it."""
    local = max(min(cluster.workers, len(need.windows)), 1) if isinstance(cluster, Local) else 0
    largest = PROCESS + max(need.windows, default=0)
    for ceiling in () if submitted else memory.ceilings():
        if not local:
            yield PROCESS + need.peak, ceiling, 0
        elif ceiling.shared or local == 1:
            yield need.on(local), ceiling, local
        else:
            yield max(PROCESS + need.peak, largest), ceiling, 1
    if not isinstance(cluster, Batch):
        return
    if submitted and (size := _stated(cluster, cluster.coordinator)):
        yield PROCESS + need.peak, Ceiling(size, "of coordinator.memory in the cluster file"), 0
    if need.windows and (size := _stated(cluster, cluster.workers)):
        jobs = min(cluster.workers.jobs, math.ceil(len(need.windows) / cluster.workers.cores))
        busy = sorted(need.windows[: jobs * cluster.workers.cores])
        sharing = math.ceil(len(busy) / jobs)  # in the fullest job, if they are spread evenly
        ceiling = Ceiling(size, "of workers.memory in the cluster file")
        yield max(sharing * PROCESS + sum(busy[:sharing]), largest), ceiling, sharing


def _stated(cluster: Batch, job: JobSize) -> float | None:
    """A job's memory, unless the file drops or replaces the request for it."""
    if any("mem" in line or "select" in line for line in (*cluster.omit, *cluster.directives, *job.directives)):
        return None
    return float(job.memory[:-3]) * 1024 ** "BKMGT".index(job.memory[-3])
