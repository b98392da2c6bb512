"""SLURM and PBS, as far as a run deals with them: submit a script, list the run's jobs, cancel them."""

import hashlib
import re
import shutil
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from mcsim.errors import McsimError
from mcsim.farm import directives
from mcsim.farm.cluster import Batch, JobSize
from mcsim.farm.user_settings import environment, users_queue

Role = Literal["coordinator", "worker"]
JobState = Literal["queued", "running", "ending", "ended"]
ROLES: tuple[Role, ...] = ("coordinator", "worker")
ANSWER_WITHIN = 120  # seconds; a busy scheduler can be that slow
LOG_LINES = 12
JUST_ENDED = r"Unknown Job Id|Job has finished"  # what qstat says of a job that has ended since it was selected
# SLURM's words and PBS's letters. A job in any other state is waiting.
STATES: dict[str, JobState] = {
    **dict.fromkeys(["RUNNING", "R"], "running"),
    **dict.fromkeys(["COMPLETING", "E"], "ending"),
    **dict.fromkeys(["CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "PREEMPTED", "TIMEOUT", "C", "F", "X"], "ended"),
    **dict.fromkeys(["BOOT_FAIL", "NODE_FAIL", "OUT_OF_MEMORY"], "ended"),
}


class Job(NamedTuple):
    id: str
    role: Role
    state: JobState
    words: str  # the scheduler's own


class Queue(ABC):
    """The jobs of the run whose logs go to `logs`.

    They are known by a name that follows from that path. A list of ids would miss a job that was submitted just
    before a crash, and would hit strangers' jobs if the folder moved to another cluster.
    """

    submit_command: str
    cancel_command: str
    hold_option: str
    own_id: str  # a shell word for the id of the job that runs it

    def __init__(self, cluster: Batch, logs: Path) -> None:
        self.cluster, self.logs = cluster, logs.resolve()
        stem = hashlib.sha256(bytes(self.logs)).hexdigest()[:8]
        self.names = {role: f"mcsim-{role[0]}{stem}" for role in ROLES}  # 15 letters, the most that every PBS takes

    def submit(self, role: Role, script: str, after: str | None = None, held: bool = False) -> str:
        """Return the job's id. It runs in the logs' folder, so no path needs to be in a directive."""
        self.logs.mkdir(exist_ok=True)
        (self.logs / f"{role}.sh").write_text(script, errors="surrogateescape")
        options = [*self._options(role, script, after), *([self.hold_option] if held else [])]
        answer = self._call([self.submit_command, *options, f"{role}.sh"], self.logs)
        if not (number := job_number((answer.strip().splitlines() or [""])[-1])):
            raise McsimError(f"{self.submit_command} did not answer with a job id: {answer.strip()}")
        return number

    def jobs(self) -> list[Job]:
        """Those that ended a short while ago are among them."""
        roles = {name: role for role, name in self.names.items()}
        return [
            Job(number, roles[name], STATES.get(state, "queued"), words)
            for name, number, state, words in self._listed()
            if name in roles
        ]

    def cancel(self, chosen: Callable[[Job], bool] = lambda _: True) -> None:
        for last_try in (False, True):  # a job that has just ended makes the command fail
            try:
                if live := [job for job in self.jobs() if chosen(job) and job.state in ("queued", "running")]:
                    self._call([self.cancel_command, *(self._full_id(job.role, job.id) for job in live)])
                return
            except McsimError:
                if last_try:
                    raise

    def size(self, role: Role) -> JobSize:
        return self.cluster.workers if role == "worker" else self.cluster.coordinator

    def _full_id(self, role: Role, number: str) -> str:
        """How the scheduler's commands know a job that has been listed."""
        return number

    def _call(self, command: list[str], folder: Path | None = None, harmless: str | None = None) -> str:
        """A failure is passed over if each of its lines matches `harmless`."""
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                env=environment(self.cluster.kind, submitting=command[0] == self.submit_command),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=ANSWER_WITHIN,
            )
        except FileNotFoundError:
            raise McsimError(f"the command {command[0]} was not found; is this a node of the cluster?") from None
        except subprocess.TimeoutExpired:
            raise McsimError(f"{command[0]} did not answer within {ANSWER_WITHIN} s") from None
        complaints = done.stderr.strip().splitlines()
        if done.returncode and not (harmless and complaints and all(re.search(harmless, line) for line in complaints)):
            raise McsimError(f"{command[0]} failed: {(done.stderr + done.stdout).strip() or done.returncode}")
        return done.stdout

    @abstractmethod
    def _options(self, role: Role, script: str, after: str | None) -> list[str]: ...

    @abstractmethod
    def _listed(self) -> Iterable[tuple[str, str, str, str]]:
        """Each job's name, id and state, and what the scheduler says of it."""


class Slurm(Queue):
    submit_command, cancel_command, hold_option = "sbatch", "scancel", "--hold"
    own_id = '"$SLURM_JOB_ID"'

    def _options(self, role: Role, script: str, after: str | None) -> list[str]:
        # SLURM reads % as a pattern even in the working folder, unless the path has a backslash.
        logs = str(self.logs).replace("\\", "\\\\") if "\\" in str(self.logs) else str(self.logs).replace("%", "%%")
        dependency = [f"--dependency=afterany:{after}"] if after else []
        # sbatch puts its variables above a script's directives, and its command line above both.
        lines = directives.in_header("slurm", script.splitlines()).values()
        header = [word for line in lines for option in directives.options("slurm", line) for word in option.words]
        return [*header, "--parsable", f"--output={logs}/{role}-%j.log", "--open-mode=append", *dependency]

    def _listed(self) -> Iterable[tuple[str, str, str, str]]:
        names = ",".join(self.names.values())
        options = ["--noheader", "--all", "--states=all", f"--name={names}", "--format=%i|%j|%T|%r"]
        table = self._call(["squeue", *options])
        for number, name, state, reason in re.findall(r"^(\d+)\|(.*?)\|(\w+)\|(.*)$", table, re.MULTILINE):
            yield name, number, state, state if reason == "None" else f"{state} ({reason})"


class Pbs(Queue):
    submit_command, cancel_command, hold_option = "qsub", "qdel", "-h"
    own_id = '"${PBS_JOBID:-$SLURM_JOB_ID}"'  # SLURM's own qsub sets no PBS_JOBID

    def __init__(self, cluster: Batch, logs: Path) -> None:
        super().__init__(cluster, logs)
        self._full_ids: dict[tuple[str, str], str] = {}  # by name and number

    def _options(self, role: Role, script: str, after: str | None) -> list[str]:
        if after and self._server(role):  # a bare number would be a job of the default server
            self.jobs()
        return ["-j", "oe", *(["-W", f"depend=afterany:{self._full_id(role, after)}"] if after else [])]

    def _full_id(self, role: Role, number: str) -> str:
        return self._full_ids.get((self.names[role], number), number)

    def _listed(self) -> Iterable[tuple[str, str, str, str]]:
        for server in dict.fromkeys(map(self._server, ROLES)):
            for block in re.split(r"^Job Id:", self._described(server), flags=re.MULTILINE)[1:]:
                fields = dict(re.findall(r"^\s+(Job_Name|job_state|comment) = (.*)$", block, re.MULTILINE))
                name, number = fields.get("Job_Name", ""), job_number(block)
                if server:
                    self._full_ids[name, number] = block.split()[0].partition("@")[0] + server
                state, comment = fields.get("job_state", "?"), fields.get("comment")
                yield name, number, state, f"state {state} ({comment})" if comment else f"state {state}"

    def _described(self, server: str) -> str:
        """Only this run's jobs, since a large server takes minutes to describe all."""
        if not shutil.which("qselect"):  # SLURM's imitation has none
            return self._call(["qstat", "-f", *filter(None, [server])])
        names = [self.names[role] for role in ROLES if self._server(role) == server]
        selected = [self._call(["qselect", "-N", name, *(["-q", server] if server else [])]) for name in names]
        ids = [word.partition("@")[0] + server for words in selected for word in words.split() if job_number(word)]
        return self._call(["qstat", "-f", *ids], harmless=JUST_ENDED) if ids else ""

    def _server(self, role: Role) -> str:
        """The "@server" of the jobs' queue, or nothing for the default one."""
        queue = self.size(role).queue or self.cluster.queue or users_queue("pbs")
        for line in (*self.cluster.directives, *self.size(role).directives):
            queue = {option.name: option.value for option in directives.options("pbs", line)}.get("-q", queue)
        return "".join(queue.partition("@")[1:])


def open_queue(cluster: Batch, logs: Path) -> Queue:
    return Slurm(cluster, logs) if cluster.kind == "slurm" else Pbs(cluster, logs)


def job_number(text: str) -> str:
    """The digits that begin an id such as "4711.server", or a worker's name; empty if there are none."""
    number = re.match(r"\s*(\d+)", text)
    return number[1] if number else ""


def log_lines(logs: Path, job: str) -> list[str]:
    files = [file for file in sorted(logs.glob(f"*{job}*")) if re.search(rf"\D{job}(\.log)?$", file.name)]
    return [line for file in files for line in file.read_text(errors="replace").splitlines() if line.strip()]


def last_words(logs: Path, job: str) -> str:
    """The end of a job's log."""
    return "\n".join(f"  {line}" for line in log_lines(logs, job)[-LOG_LINES:]) or f"  (it left no log in {logs})"
