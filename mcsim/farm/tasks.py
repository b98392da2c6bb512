"""What a farm is asked to do, and the farm that has no worker but this process."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol


@dataclass(frozen=True, eq=False)
class Task:
    """A call that may run more than once, so it must have no effect but its result."""

    label: str  # for messages, as in "the slice from 2016-01-11T00:00Z"
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    listener: Callable[..., None] | None = None  # if given, a last argument passes numbers and text on to it


NextTask = Callable[[str], Task | None]
"""Takes the name of a free worker, and returns None if there is nothing to do until a result is in."""

Pulse = Callable[[int, str], None]
"""Is called often, with the number of workers and, while there is none, what is waited for. It may raise."""


class Farm(Protocol):
    workers: int  # at present

    def run(self, next_task: NextTask, shared: tuple[Any, ...] = ()) -> Iterator[tuple[Task, Any]]:
        """Yield each task with its result, until none is running or offered.

        `shared` are the first arguments of every task. They go to a worker only once.
        """


class InProcess:
    workers = 1

    def run(self, next_task: NextTask, shared: tuple[Any, ...] = ()) -> Iterator[tuple[Task, Any]]:
        while task := next_task("coordinator"):
            yield task, task.function(*shared, *task.arguments, *([task.listener] if task.listener else []))
