"""The time and memory of a whole command, with all its processes."""

import os
import resource
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from tempfile import TemporaryFile

import psutil

SAMPLE_SECONDS = 0.25
RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Usage:
    seconds: float
    gigabytes: float  # the highest sum of resident memory
    output: str


def timed(*command: object) -> Usage:
    """A command that fails ends the benchmark."""
    ended, peaks = threading.Event(), [0]

    def watch(root: psutil.Process) -> None:
        while not ended.wait(SAMPLE_SECONDS):
            with suppress(psutil.Error):  # a process has just ended
                peaks.append(sum(each.memory_info().rss for each in [root, *root.children(recursive=True)]))

    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output, stderr=errors)
        threading.Thread(target=watch, args=(psutil.Process(process.pid),), daemon=True).start()
        _, status, used = os.wait4(process.pid, 0)  # it knows one process's true peak, which samples may miss
        seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        ended.set()
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            sys.exit(f"{' '.join(process.args)} failed:\n{output.read()[-2000:]}{errors.read()[-2000:]}")
        if used.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss:  # a child inherits this one's peak
            peaks.append(used.ru_maxrss * RSS_UNIT)
        return Usage(seconds, max(peaks) / 1e9, output.read())
