"""Writing that survives a kill, a power cut and a full disk, and reading the records back."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from mcsim import limits
from mcsim.errors import cannot_write, refuse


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


def read_json(file: Path) -> Any:
    """A record that mcsim wrote. The caller tells what other damage means."""
    try:
        return json.loads(limits.read_within(file, limits.RECORD_BYTES))
    except RecursionError:
        raise limits.NESTING.error(file) from None


def flush(file: Path) -> None:
    """A node that dies takes its cache with it, and a network file system may report a full disk only now."""
    with file.open("r+b") as stream:
        os.fsync(stream.fileno())
