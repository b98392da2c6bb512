"""What a run's coordinator last said about itself, for any shell on any node."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from mcsim.errors import Finding, InputError
from mcsim.store.files import read_json, write_whole
from mcsim.store.layout import FORMAT_VERSION, STATUS_NAME, require_known_format

State = Literal["queued", "running", "complete", "failed", "stopped", "cancelled", "dead"]


@dataclass(frozen=True)
class Progress:
    step: str = "starting"
    slices: int = 0
    stored: int = 0  # slices
    done: float = 0.0  # slices, an estimate that includes those being solved
    gap: float | None = None  # the latest that was proven
    seconds_left: float | None = None
    workers: int = 0


@dataclass(frozen=True)
class Status:
    state: State = "dead"  # nobody writes that; it is what a reader concludes
    message: str = ""
    progress: Progress = Progress()
    host: str = ""
    pid: int = 0
    process_began: float = 0.0  # this and the next are seconds since 1970
    heartbeat: float = 0.0
    job: str | None = None  # if the coordinator is a batch job
    fruitless_jobs: int = 0  # in a row that reached their walltime without a checkpoint


def read_status(folder: Path) -> Status:
    file = folder / STATUS_NAME
    try:
        entries = read_json(file)
        require_known_format(entries.pop("format_version"), file)
        return Status(**entries | {"progress": Progress(**entries["progress"])})
    except (FileNotFoundError, NotADirectoryError):
        return Status()
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        message = f"cannot read the run's status ({error!r}); if the run is not live, remove this file"
        raise InputError([Finding(message, str(file))]) from error


def write_status(folder: Path, status: Status) -> None:
    write_whole(folder / STATUS_NAME, json.dumps({"format_version": FORMAT_VERSION} | asdict(status), indent=2) + "\n")
