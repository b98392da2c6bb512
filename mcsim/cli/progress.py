"""A run's progress: a bar on a terminal, lines in a log, and the answer of `mcsim status`."""

from __future__ import annotations

import shlex
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import rich.progress
from rich.console import Console

from mcsim.cli.printing import print_lines

if TYPE_CHECKING:
    from mcsim.store.status import Progress

LOG_EVERY = 60  # seconds; a log also has a line whenever slices are stored
LISTED_JOBS = 8  # ids in a line


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    console = Console(stderr=True, markup=False, highlight=False)
    text = rich.progress.TextColumn("{task.description}", markup=False)
    columns = rich.progress.SpinnerColumn(), rich.progress.BarColumn(20), text
    logged_slices, logged_at = 0, time.monotonic()
    with rich.progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("starting")

        def show(progress: Progress) -> None:
            nonlocal logged_slices, logged_at
            if console.is_terminal:
                bar.update(task, description=describe(progress), completed=progress.done, total=progress.slices)
            elif (progress.step == "stored" and progress.stored > logged_slices) or (
                time.monotonic() - logged_at > LOG_EVERY
            ):
                logged_slices, logged_at = progress.stored, time.monotonic()
                console.print(describe(progress), soft_wrap=True)

        yield show


def describe(progress: Progress) -> str:
    number = min(progress.stored + (progress.step != "stored"), progress.slices)
    figures = f"gap {_percent(progress.gap)}  time left {_clock(progress.seconds_left)}"
    return f"slice {number}/{progress.slices}  {progress.step}  {figures}"


def print_status(facts: Mapping[str, Any], folder: Path) -> None:
    lines = {"State": facts["state"] + (f": {facts['message']}" if facts["message"] else "")}
    if facts["slices"]:
        lines["Progress"] = "{slices_stored} of {slices} slices stored, {share_done:.0%} done".format_map(facts)
    lines["Gap"] = _percent(facts["gap"])
    if facts["state"] == "running":
        lines |= {"Step": facts["step"], "Time left": _clock(facts["seconds_left"]), "Workers": str(facts["workers"])}
    if facts["heartbeat"]:
        lines["Coordinator"] = f"process {facts['pid']} on {facts['host']}, last heard {facts['heartbeat']}"
    lines["Jobs"] = "unknown here" if facts["jobs"] is None else _jobs(facts["jobs"])
    if not facts["live"] and facts["state"] != "complete":
        lines["To go on"] = f"mcsim resume {shlex.quote(str(folder))}"
    if facts["gap_warning"]:
        lines["Warning"] = facts["gap_warning"]
    print_lines(lines)


def _jobs(jobs: list[dict[str, str]]) -> str:
    groups = []
    for (role, words), count in sorted(Counter((job["role"], job["words"]) for job in jobs).items()):
        ids = sorted((job["id"] for job in jobs if (job["role"], job["words"]) == (role, words)), key=int)
        groups.append(f"{count} {role} {words}: {' '.join(ids[:LISTED_JOBS])}{' ...' * (count > LISTED_JOBS)}")
    return "; ".join(groups) or "none"


def _percent(gap: float | None) -> str:
    return "-" if gap is None else f"{100 * gap:.3f} %"


def _clock(seconds: float | None) -> str:
    return "-" if seconds is None else str(timedelta(seconds=round(seconds)))
