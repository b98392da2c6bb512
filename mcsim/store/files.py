"""Writing that survives a kill, a power cut and a full disk, and reading the records back."""

import errno
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from mcsim import limits
from mcsim.errors import McsimError, cannot_write, refuse

T = TypeVar("T")
STALE_PAUSES = (0, 0.1, 0.5, 2)  # seconds before each try


def require_writable(folder: Path) -> None:
    """Refuse now a folder that could not be made or filled after all the work."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        refuse(f"cannot write here, because {nearest} is not a folder", folder)
    if is_read_only(nearest):
        refuse(f"cannot write here, because {nearest} is read-only", folder)


def is_read_only(folder: Path) -> bool:
    return not os.access(folder, os.W_OK | os.X_OK)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a refusal by the file system, such as a full disk, into an error that names its cause."""
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from error


@contextmanager
def drafting(file: Path) -> Iterator[Path]:
    """A path to write to in place of `file`. Readers see the old file or the whole new one."""
    partial = file.with_name(f".{file.name}.partial")
    with writing(file):
        try:
            yield partial
            flush(partial)
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def replacing(file: Path) -> Iterator[BinaryIO]:
    with drafting(file) as partial, partial.open("wb") as stream:
        yield stream


def write_whole(file: Path, text: str) -> None:
    with replacing(file) as stream:
        stream.write(text.encode())


def read_fresh(file: Path | str, read: Callable[[], T]) -> T:
    """NFS fails a read if another node has just replaced the file. Opening it again finds the new one."""
    for pause in STALE_PAUSES:
        time.sleep(pause)
        try:
            return read()
        except OSError as error:
            if error.errno != errno.ESTALE:
                raise
    raise McsimError(
        f"cannot read {file}: the network file system reports a stale file handle. "
        "That says nothing about the file; try again, or from another node"
    )


def read_json(file: Path) -> Any:
    """A record that mcsim wrote. The caller tells what other damage means."""
    try:
        return json.loads(read_fresh(file, lambda: limits.read_within(file, limits.RECORD_BYTES)))
    except RecursionError:
        raise limits.NESTING.error(file) from None


def flush(file: Path) -> None:
    """A node that dies takes its cache with it, and a network file system may report a full disk only now."""
    with file.open("r+b") as stream:
        os.fsync(stream.fileno())
