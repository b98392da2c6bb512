"""A run's checkpoints: named trees of arrays, each in one NumPy archive that holds no pickle."""

import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mcsim.errors import Finding, InputError
from mcsim.sections import flattened
from mcsim.store.files import read_fresh, replacing, writing
from mcsim.store.layout import CHECKPOINTS_NAME, FORMAT_VERSION, require_known_format

SUFFIX = ".checkpoint.npz"  # so that removing them all spares a user's files

Tree = dict[str, Any]


class Checkpoints:
    def __init__(self, run_folder: Path) -> None:
        self.folder = run_folder / CHECKPOINTS_NAME
        self.saves = 0

    def save(self, name: str, tree: Mapping[str, Any]) -> None:
        """The leaves are arrays, numbers or text."""
        with writing(self.folder):
            self.folder.mkdir(exist_ok=True)
        with replacing(self._file(name)) as stream:
            np.savez(stream, allow_pickle=False, format_version=FORMAT_VERSION, **flattened(tree, "/"))
        self.saves += 1

    def load(self, name: str) -> Tree | None:
        file, tree = self._file(name), Tree()
        try:
            arrays = read_fresh(file, lambda: _arrays_in(file))
        except FileNotFoundError:
            return None
        except (OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile) as error:
            message = f"this checkpoint is damaged ({error}); restore it, or start anew with --overwrite"
            raise InputError([Finding(message, str(file))]) from error
        for path, array in arrays.items():
            *branches, leaf = path.split("/")
            node = tree
            for branch in branches:
                node = node.setdefault(branch, {})
            node[leaf] = array if array.ndim else array.item()
        require_known_format(tree.pop("format_version", None), file)
        return tree

    def names(self, prefix: str = "") -> list[str]:
        return sorted(file.name.removesuffix(SUFFIX) for file in self.folder.glob(f"{prefix}*{SUFFIX}"))

    def remove(self, *names: str) -> None:
        with writing(self.folder):
            for name in names:
                self._file(name).unlink(missing_ok=True)

    def clear(self) -> None:
        """The others are of no use without the position, so that goes first."""
        self.remove("position", *self.names())
        with suppress(OSError):
            for partial in self.folder.glob(f".*{SUFFIX}.partial"):
                partial.unlink()
            self.folder.rmdir()

    def _file(self, name: str) -> Path:
        return self.folder / f"{name}{SUFFIX}"


def _arrays_in(file: Path) -> dict[str, Any]:
    with file.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
        return dict(archive)
