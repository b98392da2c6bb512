"""A run's progress: a bar on a terminal, and one line per slice in a log."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

import rich.progress
from rich.console import Console

if TYPE_CHECKING:
    from mcsim.simulation.run import Progress


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    console = Console(stderr=True, markup=False, highlight=False)
    columns = rich.progress.SpinnerColumn(), rich.progress.BarColumn(20), rich.progress.TextColumn("{task.description}")
    began = time.monotonic()
    with rich.progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("starting")

        def show(progress: Progress) -> None:
            line = describe(progress, time.monotonic() - began)
            bar.update(task, description=line, completed=progress.done, total=progress.slices)
            if progress.stored and not console.is_terminal:
                console.print(line)

        yield show


def describe(progress: Progress, seconds: float) -> str:
    number = min(int(progress.done) + (not progress.stored), progress.slices)
    gap = "-" if progress.gap is None else f"{100 * progress.gap:.3f} %"
    left = timedelta(seconds=round(seconds * (progress.slices / progress.done - 1))) if progress.done else "-"
    return f"slice {number}/{progress.slices}  {progress.step}  gap {gap}  time left {left}"
