"""Time a run on one worker and on two, and project it to more from its tasks' times and sizes.

Usage: python -m benchmarks.workers RUN.toml [KEY=VALUE ...]
"""

import heapq
import pickle
import subprocess
import sys
import time
from contextlib import redirect_stdout
from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import cloudpickle
import numpy as np
import psutil

import mcsim
from mcsim.cli.commands import app
from mcsim.farm.cluster import Local
from mcsim.farm.opening import Site, open_farm
from mcsim.farm.tasks import InProcess, Task
from mcsim.simulation.batches import FIRST_GUESS, Dealer, solve_batch

WORKERS = (2, 100, 1000)


@dataclass
class Work:
    """A round of plants with each one's seconds, or a window."""

    seconds: dict[int, float]
    shared: int  # bytes
    traffic: int = 0  # bytes of tasks and results


@dataclass
class Link:
    """The seconds that the coordinator needs for a task, and for a byte."""

    per_task: float
    per_byte: float


def recorded(arguments: list[str]) -> tuple[list[Work], list[Work]]:
    """Run in this process, and return the rounds and the windows that could have gone to workers."""
    rounds, windows, run = [], [], InProcess.run

    def recording(farm, next_task, shared=()):
        this_round, began = Work({}, len(cloudpickle.dumps(shared))), time.perf_counter()
        for task, result in run(farm, next_task, shared):
            if task.function is solve_batch:
                this_round.seconds |= zip(task.arguments[0].names, result.seconds, strict=True)
                this_round.traffic += len(pickle.dumps((task.arguments, result)))
            elif not rounds:
                windows.append(Work({0: time.perf_counter() - began}, 0, len(pickle.dumps((task.arguments, result)))))
            yield task, result
            began = time.perf_counter()
        if this_round.seconds:
            rounds.append(this_round)

    with patch.object(InProcess, "run", recording), redirect_stdout(StringIO()):
        if status := app(arguments, standalone_mode=False):
            sys.exit(status)
    return rounds, windows


def measure_link(folder: Path) -> Link:
    """With tasks that do nothing, over TLS on loopback."""
    with open_farm(Local(workers=2), Site(folder, folder / "logs"), 2, "json", lambda *_: None) as farm:

        def seconds_each(count: int, size: int) -> float:
            tasks, began = iter([Task("nothing", len, (bytes(size),))] * count), time.perf_counter()
            list(farm.run(lambda _: next(tasks, None)))
            return (time.perf_counter() - began) / count

        seconds_each(200, 1)  # both workers arrive
        per_task = seconds_each(200, 1)
        return Link(per_task, (seconds_each(20, 10**7) - per_task) / 1e7)


def round_on_paper(work: Work, expected: dict[int, float], workers: int, link: Link) -> float:
    """The real dealer, a coordinator that serves one task at a time, and prices that spread as a tree."""
    seconds = np.array(list(work.seconds.values()))
    dealer = Dealer(np.array([expected.get(plant, FIRST_GUESS) for plant in work.seconds]), np.full(len(seconds), -1))
    now = np.log2(2 * workers) * (link.per_task + work.shared * link.per_byte)
    free = [now] * workers
    while len(plants := dealer.deal(0, workers)):
        now = max(now, free[0]) + link.per_task + link.per_byte * work.traffic * len(plants) / len(seconds)
        heapq.heapreplace(free, now + seconds[plants].sum())
    return max(free)


def show_rounds(rounds: list[Work], alone: float, link: Link) -> None:
    for number, work in enumerate(rounds, start=1):
        seconds = list(work.seconds.values())
        sizes = f"{work.shared / 1e3:.0f} kB of prices, {work.traffic / 1e6:.1f} MB of plants"
        print(f"round {number}: {len(seconds)} plants, {sum(seconds):.1f} s, slowest {max(seconds):.2f} s, {sizes}")
    serial = alone - sum(sum(work.seconds.values()) for work in rounds)
    print(f"outside the rounds: {serial:.1f} s")
    for workers in WORKERS:
        known = [{}, *(work.seconds for work in rounds)]
        times = [round_on_paper(work, before, workers, link) for work, before in zip(rounds, known, strict=False)]
        print(f"projected on {workers} workers: {np.mean(times):.1f} s a round, {serial + sum(times):.0f} s in all")


def show_windows(windows: list[Work], alone: float, link: Link) -> None:
    """With a worker for every anchor, a run is two waves of windows, and the coordinator's own work."""
    seconds, size = [work.seconds[0] for work in windows], np.mean([work.traffic for work in windows])
    serial, sending = alone - sum(seconds), len(windows) * (link.per_task + size * link.per_byte)
    print(f"windows: {', '.join(f'{each:.0f}' for each in seconds)} s, with {size / 1e6:.0f} MB each")
    print(f"outside the windows: {serial:.1f} s")
    print(f"projected on 100 or 1000 workers: at most {serial + sending + 2 * max(seconds):.0f} s in all")


def usage(before, after) -> str:
    """A virtual machine's host may steal its cores, which spoils a comparison."""
    spent = {name: now - getattr(before, name) for name, now in after._asdict().items()}
    return f"{spent['user'] + spent['system']:.0f} busy, {spent['idle']:.0f} idle, {spent.get('steal', 0):.0f} stolen"


def main(run_file: str, *overrides: str) -> None:
    with TemporaryDirectory() as name:
        folder, arguments = Path(name), ["run", run_file, *(f"--set={override}" for override in overrides)]
        before = psutil.cpu_times()
        rounds, windows = recorded([*arguments, "--out", f"{folder}/one"])
        between = psutil.cpu_times()
        alone, began = time.time() - psutil.Process().create_time(), time.perf_counter()
        command = [sys.executable, "-m", "mcsim", *arguments, "--out", f"{folder}/two", "--workers", "2"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        together = time.perf_counter() - began
        print(f"core seconds with one worker: {usage(before, between)}; with two: {usage(between, psutil.cpu_times())}")
        one, two = mcsim.open_results(folder / "one"), mcsim.open_results(folder / "two")
        print(f"one worker {alone:.1f} s, two workers {together:.1f} s, {alone / together:.2f} times as fast")
        print(f"cost {one.expected_cost:,.2f} EUR, gap {100 * one.gap:.3f} %, stores identical: {one.identical(two)}")
        link = measure_link(folder)
    print(f"the coordinator needs {1e3 * link.per_task:.0f} ms a task, and {1e9 * link.per_byte:.1f} ms a MB")
    if rounds:
        show_rounds(rounds, alone, link)
    else:
        show_windows(windows, alone, link)


if __name__ == "__main__":
    main(*sys.argv[1:])
