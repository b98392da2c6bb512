"""The cluster file: where the workers come from."""

import ipaddress
import re
from datetime import time
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from mcsim import limits
from mcsim.errors import Finding, InputError
from mcsim.farm.directives import fault_of, in_header, refusal_of
from mcsim.sections import Section, read_toml


def seconds_of(duration: str) -> int:
    hours, minutes, seconds = map(int, duration.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def _duration(value: Any) -> str:
    """Schedulers read "01:30" and 90 in different ways, so only the full form is taken."""
    text = value.isoformat() if isinstance(value, time) else value
    if not (isinstance(text, str) and (parts := re.fullmatch(r"(?:([0-9]+)-)?([0-9]+)(:[0-5][0-9]:[0-5][0-9])", text))):
        raise ValueError(f'{value!r} is not hours, minutes and seconds, as in "04:00:00" or "2-12:00:00"')
    duration = f"{24 * int(parts[1] or 0) + int(parts[2]):02}{parts[3]}"
    if not seconds_of(duration):
        raise ValueError("it must be longer than zero")
    return duration


def _memory(value: Any) -> str:
    """As the schedulers do, a GB is taken for 1024 MB."""
    if not (isinstance(value, str) and (parts := re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?([MGT])(i?B)?", value, re.I))):
        raise ValueError(f'{value!r} is not an amount with its unit, as in "16GB" or "500MB"')
    if not float(parts[1]):
        raise ValueError("it must be more than zero")
    return f"{parts[1]}{parts[2].upper()}iB"


def _line(value: str) -> str:
    if not value.strip() or not value.replace("\t", " ").isprintable():
        raise ValueError(f"{value!r} must be one line of text")
    return value


def _word(value: str) -> str:
    if not re.fullmatch(r"[\w@][\w@.,:+=/-]*", value, re.ASCII):
        raise ValueError(f"{value!r} may hold only letters, digits and _ @ . , : + = / -")
    return value


def _dashboard(value: str) -> str:
    if not re.fullmatch(r"[\w.-]+:[0-9]{1,5}", value, re.ASCII):
        raise ValueError(f'{value!r} is not a host and a port, as in "127.0.0.1:8787"')
    if not find_spec("bokeh"):
        raise ValueError("the dashboard needs bokeh; install it with: pip install bokeh")
    return value


Duration = Annotated[str, BeforeValidator(_duration)]
Memory = Annotated[str, BeforeValidator(_memory)]
Line = Annotated[str, AfterValidator(_line)]
Word = Annotated[str, AfterValidator(_word)]
Dashboard = Annotated[str, AfterValidator(_dashboard)]


class Local(Section):
    kind: Literal["local"] = "local"
    workers: int = Field(
        ge=1, le=limits.LOCAL_WORKERS.most, description="Processes on this machine; with 1, the coordinator works alone"
    )
    dashboard: Dashboard | None = Field(default=None, description="Where to serve dask's dashboard")


class JobSize(Section):
    cores: int = Field(default=1, ge=1, le=limits.LOCAL_WORKERS.most)
    memory: Memory = Field(default="8GiB", description="Of the whole job")
    walltime: Duration = "04:00:00"
    queue: Word | None = Field(default=None, description="If it differs from the file's")
    directives: list[Line] = Field(default=[], description="Beside the file's")


class WorkerJobs(JobSize):
    jobs: int = Field(default=1, ge=1, le=limits.JOBS.most, description="Each core of each job is one worker")


class Batch(Section):
    kind: Literal["slurm", "pbs"]
    queue: Word | None = None
    account: Word | None = None
    directives: list[Line] = Field(default=[], description="Further options of sbatch or qsub")
    omit: list[Line] = Field(default=[], description="Header lines that hold one of these are left out")
    prologue: list[Line] = Field(default=[], description="Shell lines that each job runs first")
    python: Line | None = Field(default=None, description="On the nodes. Default: the one that runs mcsim")
    interface: Word | None = Field(default=None, description="The network between coordinator and workers")
    host: Word | None = Field(default=None, description="Or the coordinator's address. Default: its host name's")
    port: int = Field(default=0, ge=0, le=65535, description="The coordinator's; 0 is any free one")
    dashboard: Dashboard | None = None
    patience: Duration = Field(default="04:00:00", description="How long to wait while there is no worker")
    workers: WorkerJobs
    coordinator: JobSize = JobSize()

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.interface and self.host:
            raise ValueError("give either interface or host, not both")
        if min(seconds_of(self.workers.walltime), seconds_of(self.coordinator.walltime)) < 60:
            raise ValueError('a walltime must be at least a minute; it is written as "hours:minutes:seconds"')
        return self

    def faults(self) -> list[tuple[str, str]]:
        """The key and the fault of each directive that would break a run.

        This is no part of the validation, since the copy that an older run has kept must still open.
        """
        lines = {"directives": self.directives, "workers.directives": self.workers.directives}
        lines["coordinator.directives"] = self.coordinator.directives
        found = [(key, line, fault_of(self.kind, line)) for key in lines for line in lines[key]]
        found += [
            ("prologue", line, refusal_of(self.kind, line)) for line in in_header(self.kind, self.prologue).values()
        ]
        return [(key, f"the directive {line!r} {fault}") for key, line, fault in found if fault]


class Running(Section):
    kind: Literal["scheduler"]
    address: Line = Field(description="Of a dask scheduler that is running")
    ca_file: Line | None = Field(default=None, description="This and the next two are for TLS; relative to the file")
    cert: Line | None = None
    key: Line | None = None
    insecure: bool = Field(default=False, description="Whether plain TCP may leave this machine")
    patience: Duration = "04:00:00"

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        url, keys = urlsplit(self.address), [self.ca_file, self.cert, self.key]
        if url.scheme not in ("tls", "tcp") or not url.hostname or not url.port:
            raise ValueError(f'the address {self.address!r} is not of the form "tls://host:port" or "tcp://host:port"')
        if url.scheme == "tls" and not all(keys):
            raise ValueError("a tls:// address needs ca_file, cert and key")
        if url.scheme == "tcp" and any(keys):
            raise ValueError("ca_file, cert and key need an address that begins with tls://")
        if url.scheme == "tcp" and not (self.insecure or is_loopback(url.hostname)):
            raise ValueError("anyone on the network can run code through tcp://; use tls://, or set insecure = true")
        return self


Cluster = Local | Batch | Running
KINDS: dict[str, type[Cluster]] = {"local": Local, "slurm": Batch, "pbs": Batch, "scheduler": Running}
ALONE = Local(workers=1)


def load_cluster(path: Path) -> Cluster:
    file = read_toml(path, "cluster file")
    if not (model := KINDS.get(str(file.table.get("kind")))):
        kinds = ", ".join(f'"{kind}"' for kind in KINDS)
        raise InputError([Finding(f"the key kind must be one of {kinds}", str(path), file.line_of("kind"))])
    cluster = file.validated(model, {})
    if isinstance(cluster, Batch) and (faults := cluster.faults()):
        raise InputError(Finding(fault, str(path), file.line_of(key)) for key, fault in faults)
    names = [key for key in ("ca_file", "cert", "key") if key in file.table]
    keys = {key: (path.parent / Path(file.table[key]).expanduser()).absolute() for key in names}
    if absent := [key for key in keys if not keys[key].is_file()]:
        raise InputError(Finding(f"{key}: no such file: {keys[key]}", str(path), file.line_of(key)) for key in absent)
    return cluster.model_copy(update={key: str(found) for key, found in keys.items()})


def choose_cluster(workers: int | None, file: Path | str | None) -> Cluster | None:
    """What `--workers` or `--cluster` asks for, if anything."""
    if workers is None:
        return load_cluster(Path(file)) if file else None
    if file:
        raise InputError([Finding("give either a number of workers or a cluster file, not both")])
    try:
        return Local(workers=workers)
    except ValidationError as error:
        raise InputError([Finding(f"workers = {workers!r}: {error.errors()[0]['msg']}")]) from None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
