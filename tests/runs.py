"""Runs as processes of their own, which a test can watch, freeze and kill."""

import json
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from mcsim.simulation.control import report
from tests.systems import random_system

PATIENCE = 300  # seconds; it only keeps a broken test from hanging
AWKWARD = "my run's $(touch gone) %j; é"  # a folder's name
SPAWNED = []


def small_run(folder, engine):
    """A run file whose run takes some seconds: five windows by slice, or three of several rounds by plant."""
    hours, slices, rounds = (120, 24, "") if engine == "dp" else (12, 4, "last_rounds = 10")
    path = random_system(folder, 3, plants=4, hours=hours, scenarios=2)
    with path.open("a") as file:
        file.write(f'[slices]\nhours = {slices}\noverlap = 0\n[solver]\nengine = "{engine}"\ngap = 0.9\n{rounds}\n')
    return path


def spawn(*arguments, **options):
    command = [sys.executable, "-m", "mcsim", *map(str, arguments)]
    SPAWNED.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options))
    return SPAWNED[-1]


def finish(process, status=0):
    output, _ = process.communicate(timeout=PATIENCE)
    assert process.returncode == status, output
    return output


def call(*arguments, status=0, **options):
    return finish(spawn(*arguments, **options), status)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.25)
    return value


def status_when(folder, condition):
    """The first status that meets the condition. A run that ends before that fails the test."""

    def look():
        facts = report(folder)
        assert condition(facts) or facts["live"], json.dumps(facts, indent=2)
        return condition(facts) and facts

    until((folder / ".mcsim/status.json").exists)
    return until(look)


def workers_of(folder):
    """The processes whose command names the run's keys, with their children."""
    found = []
    for process in psutil.process_iter(["cmdline"]):
        with suppress(psutil.NoSuchProcess):
            if any(word.startswith(f"{folder}/.mcsim/keys") for word in process.info["cmdline"] or []):
                found += [process, *process.children()]
    return found


def listening(processes):
    return [
        connection.laddr
        for process in processes
        for connection in process.net_connections("inet")
        if connection.status == psutil.CONN_LISTEN
    ]


def keys_of(folder):
    return list(folder.rglob("*.pem"))
