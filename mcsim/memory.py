"""How much memory there is: on the machine, in its control groups, in a batch job, and under `ulimit`."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
UNCHECKED = "MCSIM_NO_MEMORY_CHECK"


class Ceiling(NamedTuple):
    size: float  # bytes
    source: str  # completes "the 4 GB ..."
    shared: bool = True  # by all processes, rather than for each

    def __str__(self) -> str:
        return f"the {gigabytes(self.size)} {self.source}"


def gigabytes(size: float) -> str:
    return f"{size / 2**30:,.{0 if size >= 100 * 2**30 else 1}f} GB"


def is_checked() -> bool:
    return os.environ.get(UNCHECKED, "0") in ("", "0")


def ceilings() -> list[Ceiling]:
    """The lowest first. What other programs use just now does not count, since they may end."""
    import psutil  # which --help need not load

    swap = _swap() if sys.platform == "linux" else psutil.swap_memory().total
    machine = Ceiling(psutil.virtual_memory().total + swap, "of this machine" + ", swap included" * bool(swap))
    return sorted([machine, *_of_groups(swap), *_of_job(), *_of_process()])


def _swap() -> int:
    with suppress(OSError, StopIteration), Path("/proc/meminfo").open() as lines:  # psutil warns in some containers
        return 1024 * int(next(line for line in lines if line.startswith("SwapTotal:")).split()[1])
    return 0


def _of_groups(swap: int) -> Iterator[Ceiling]:
    """A batch job's limit is often on a group above the process's own, and a container sees only the top one."""
    with suppress(OSError, ValueError):
        for line in OWN_GROUPS.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            for group in (PurePosixPath(own), *PurePosixPath(own).parents):
                folder = GROUPS / controllers / group.relative_to("/")
                if controllers:  # version 1
                    with_swap = _size(folder / "memory.memsw.limit_in_bytes")
                    size = min(_size(folder / "memory.limit_in_bytes") + swap, with_swap)
                else:
                    size = _size(folder / "memory.max") + min(_size(folder / "memory.swap.max"), swap)
                if size < 2**60:
                    yield Ceiling(size, "of this container or job")


def _size(file: Path) -> float:
    try:
        return int(file.read_text())
    except (OSError, ValueError):  # there is no such limit, or it is "max"
        return float("inf")


def _of_job() -> Iterator[Ceiling]:
    """Some sites watch a job's memory without a control group. 0 stands for a whole node."""
    with suppress(KeyError, ValueError):
        asked = os.environ.get("SLURM_MEM_PER_NODE")
        size = int(asked) if asked else int(os.environ["SLURM_MEM_PER_CPU"]) * int(os.environ["SLURM_CPUS_ON_NODE"])
        if size and "SLURM_JOB_ID" in os.environ:
            yield Ceiling(size * 2**20, "of this SLURM job")


def _of_process() -> Iterator[Ceiling]:
    if sys.platform == "linux":  # others do not enforce these
        import resource

        for kind, option in ((resource.RLIMIT_AS, "-v"), (resource.RLIMIT_DATA, "-d")):
            if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield Ceiling(size, f"that ulimit {option} allows", shared=False)
