"""Puts a new case into its folder whole, or leaves the folder as it was."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from mcsim.errors import DENIED, NO_ROOM, cannot_write, refuse


def require_empty(folder: Path, but_for: Path | None = None) -> None:
    if folder.exists() and (not folder.is_dir() or any(path != but_for for path in folder.iterdir())):
        refuse("this exists and is not an empty folder; choose another name", folder)


@contextmanager
def drafting_case(folder: Path, replaced: Sequence[Path] = ()) -> Iterator[Path]:
    """An empty folder to write to in place of `folder`, which must be new or empty unless some files are `replaced`."""
    try:
        if not replaced:
            require_empty(folder)
        with ExitStack() as leaving:
            for path in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
                path.mkdir(exist_ok=True)
                leaving.callback(_remove_if_empty, path)
            # Not hidden, so that a user sees what a killed command has left.
            draft = folder / Path(leaving.enter_context(TemporaryDirectory(prefix="unfinished-", dir=folder))).name
            yield draft
            if not replaced:
                require_empty(folder, but_for=draft)  # someone else may have written there since
            _move_in(draft, folder, replaced)
    except OSError as error:
        if error.errno in DENIED + NO_ROOM:
            raise cannot_write(folder, error) from error
        refuse(f"cannot write the case: {error.strerror or error}", folder)


def _move_in(draft: Path, folder: Path, replaced: Sequence[Path]) -> None:
    aside = Path(mkdtemp(prefix="replaced-", dir=folder))
    try:
        with ExitStack() as undo:
            for path in replaced:
                _move(path, aside, undo)
            for path in list(draft.iterdir()):
                if (companion := folder / path.name).is_file():
                    _move(companion, aside, undo)
                _move(path, folder, undo)
            undo.pop_all()
    except BaseException:
        _remove_if_empty(aside)
        if aside.exists():
            refuse("the case could be neither replaced nor put back; its missing files are here", aside)
        raise
    shutil.rmtree(aside)


def _move(path: Path, into: Path, undo: ExitStack) -> None:
    goal = into / path.name
    undo.callback(lambda: os.path.lexists(path) or goal.rename(path))  # first, as Ctrl-C may come between the two
    path.rename(goal)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
