"""Keeps the workers' jobs at full strength, and tells a passing loss from jobs that can never work."""

import logging
import time
from collections import Counter

from mcsim.errors import McsimError
from mcsim.farm.launchers import Launcher
from mcsim.farm.queues import last_words

MOST_STILLBORN = 3  # jobs in a row that end before any of their workers has connected
FIRST_PAUSE = 0.5  # seconds; the pause between two looks at the jobs grows while nothing changes
REST = 10  # times as long as the last look took; a large server is slow, and no task is dealt meanwhile

log = logging.getLogger(__name__)


class Crew:
    """`arrived` is filled from elsewhere with the ids of jobs whose workers have connected."""

    def __init__(self, launcher: Launcher, jobs: int, cores: int, arrived: set[str]) -> None:
        self.launcher, self.jobs, self.cores, self.arrived = launcher, jobs, cores, arrived
        self._active: dict[str, str] = {}  # the scheduler's words by job id
        self._stillborn, self._obituary = 0, ""
        self._seen = 0, 0
        self._pause, self._looked, self._look_took = FIRST_PAUSE, time.monotonic(), 0.0
        self._told: set[str] = set()
        self._started, self._refusal = False, ""

    def tend(self, workers: int) -> str:
        """Replace the jobs that have ended, and return the state of all."""
        if (workers, len(self.arrived)) != self._seen:
            self._seen, self._pause, self._stillborn = (workers, len(self.arrived)), FIRST_PAUSE, 0
        began = time.monotonic()
        if workers < self.jobs * self.cores and began - self._looked >= max(self._pause, REST * self._look_took):
            self._look()
            self._pause, self._looked = min(1.3 * self._pause, self.launcher.longest_pause), time.monotonic()
            self._look_took = self._looked - began
            if self._stillborn < MOST_STILLBORN:
                self.fill()
            elif self._active:
                self._tell_once(f"some workers' jobs end before they connect, and are not replaced. {self._obituary}")
            else:
                raise McsimError(f"the workers' jobs end before they connect. {self._obituary}")
        states = [f"{count} job(s) {words}" for words, count in Counter(self._active.values()).items()]
        return ", ".join(filter(None, [*states, self._refusal]))

    def fill(self) -> None:
        """Only a refusal of the first job is an error. Later ones may be a limit for each user, or a passing fault."""
        try:
            while len(self._active) < self.jobs:
                self._active[self.launcher.start()] = "submitted"
                self._started, self._refusal = True, ""
        except McsimError as error:
            if not self._started:
                raise
            self._refusal = str(error)
            self._tell_once(f"a worker's job was refused, and will be tried again: {error}")

    def _look(self) -> None:
        try:
            listed = {job.id: job for job in self.launcher.jobs()}
        except McsimError as error:  # a scheduler that is restarting says nothing about its jobs
            self._tell_once(str(error))
            self._active = dict.fromkeys(self._active, f"unknown ({error})")
            return
        for number in list(self._active):
            job = listed.get(number)
            self._active[number] = words = job.words if job else "no longer listed"
            if not job or job.state == "ended":
                del self._active[number]
                if number not in self.arrived:
                    self._stillborn += 1
                    self._obituary = f"Job {number}: {words}\n{last_words(self.launcher.logs, number)}"

    def _tell_once(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            log.warning("%s", message)
