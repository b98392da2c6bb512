"""What the commands share: options, and how errors and warnings are shown."""

import logging
import select
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from mcsim import memory
from mcsim.errors import DENIED, Finding, InputError, McsimError, Note, inert
from mcsim.store.files import require_writable

FAILED, BAD_INPUT = 1, 2

RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a sweep.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The run folder. Default: runs/<name of the run file>.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run in DIR.")]
ReplaceFile = Annotated[bool, typer.Option("--overwrite", help="Replace output files that exist already.")]
FinishedRun = Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a complete run.")]
StudyOut = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the tables to a new or empty folder.")]
OverwriteStudy = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier study in DIR.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the run file, as in risk.beta=0. Repeatable."),
]
Reading = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="KEY=VALUE",
        help="Settle what a table leaves open, as in time_zone=Europe/Berlin; see docs/inputs.md. Repeatable.",
    ),
]
Workers = Annotated[int | None, typer.Option(metavar="N", min=1, help="Solve in so many processes on this machine.")]
ClusterFile = Annotated[
    Path | None, typer.Option("--cluster", metavar="FILE", help="A cluster file, for workers from SLURM, PBS or dask.")
]


class Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = "note" if record.levelno < logging.WARNING else "warning"
        typer.echo(f"{kind}: {inert(record.getMessage())}", err=True)


def parse_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time such as 2016-01-11T00:00:00Z") from None


def run_folder(out: Path | None, run_file: Path) -> Path:
    return out or Path("runs") / run_file.stem


def file_and_zone(text: str) -> tuple[Path, str | None]:
    """Of [ZONE=]FILE. A path may hold an equals sign too."""
    zone, mark, file = text.partition("=")
    return (Path(file).expanduser(), zone) if mark and not Path(text).exists() else (Path(text), None)


def require_new_file(file: Path, overwrite: bool) -> None:
    """Refuse now what would otherwise fail, or be lost, after all the work."""
    if file.is_dir():
        raise InputError([Finding("this is a folder; name a file", str(file))])
    if file.exists() and not overwrite:
        raise InputError([Finding("this exists already; name another file, or add --overwrite", str(file))])
    if not file.parent.is_dir():
        raise InputError([Finding("there is no such folder to write to", str(file.parent))])
    require_writable(file.parent)


def tell(kind: str, findings: Iterable[Finding]) -> None:
    for finding in findings:
        typer.echo(f"{'note' if isinstance(finding, Note) else kind}: {finding}", err=True)


def _nobody_listens() -> bool:
    """Whether the output's pipe is closed. One to a worker may break too, and that must be told."""
    if not hasattr(select, "poll"):  # Windows
        return False
    outputs = select.poll()
    for descriptor in (1, 2):
        outputs.register(descriptor, select.POLLERR | select.POLLHUP)
    return bool(outputs.poll(0))


def _in_words(error: Exception) -> str:
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    return f"{error.filename}: {error.strerror}" if error.filename else error.strerror


@contextmanager
def clear_errors() -> Iterator[None]:
    log, warnings = logging.getLogger("mcsim"), Warnings()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(warnings)
    try:
        yield
    except InputError as error:
        tell("error", error.findings)
        tell("note", map(Finding, getattr(error, "__notes__", [])))
        raise typer.Exit(BAD_INPUT) from None
    except (McsimError, OSError) as error:
        if isinstance(error, BrokenPipeError) and _nobody_listens():
            raise  # typer ends quietly, as `mcsim ... | head` should
        tell("error", [Finding("\n".join([_in_words(error), *getattr(error, "__notes__", [])]))])
        raise typer.Exit(BAD_INPUT if isinstance(error, OSError) and error.errno in DENIED else FAILED) from None
    except MemoryError as error:
        message = f"out of memory: this needs more than is left of {memory.ceilings()[0]}"
        tell("error", [Finding("\n".join([message, *getattr(error, "__notes__", [])]))])
        raise typer.Exit(FAILED) from None
    finally:
        log.removeHandler(warnings)
        log.setLevel(level)
