"""Keeps compiled kernels on disk.

Numba's own cache ignores what a read-only install holds, fails if no folder is writable, and misses a change in a
kernel of another file. Its shared index can also mix up the code of unlike nodes that write at the same time.
"""

import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from numbers import Number
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import is_jitted

log = logging.getLogger(__name__)


class KernelCache:
    """One file for each signature and kind of processor. It is read from any of the folders, and written to one."""

    def __init__(self, function: Callable[..., Any], role: str) -> None:
        self._module, self._name = function.__module__, f"{function.__module__}.{function.__qualname__}.{role}"
        self._folders = _folders(Path(function.__code__.co_filename).parent)
        self.cache_path = str(self._folders[0])
        _source(self._module)  # now, as the file may be edited before the kernel is first called

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name, stamp = self._file(signature, context.codegen()), _stamp(self._module)
        for folder in self._folders:
            with suppress(OSError):
                saved = (folder / name).read_bytes()
                if saved[: len(stamp)] == _digest(stamp, code := saved[len(stamp) :]):
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        name, code = self._file(signature, result.codegen), dumps(result._reduce())
        for folder in self._folders:
            draft = folder / f"{name}.{uuid.uuid4().hex}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_digest(_stamp(self._module), code) + code)
                draft.replace(folder / name)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()
        _warn_once()

    def _file(self, signature: Any, codegen: Any) -> str:
        build = codegen.magic_tuple(), sys.implementation.cache_tag, numba.config.BOUNDSCHECK, int(numba.config.OPT)
        key = repr((signature, _fields(signature), build))
        return f"{self._name}.{_digest(key.encode()).hex()[:16]}.kernel"


def _fields(kinds: Any) -> list[Any]:
    """The field names of all tuples among the types, however deep. A signature shows only the fields' types."""
    return [(getattr(kind, "fields", ()), _fields(kind)) for kind in kinds if isinstance(kind, numba.types.BaseTuple)]


def _folders(source: Path) -> list[Path]:
    """Outside the install, each has a folder of its own, so that two versions do not overwrite each other's code."""
    own = Path("mcsim", _digest(os.fsencode(source)).hex()[:16])
    chosen = [Path(numba.config.CACHE_DIR) / own] if numba.config.CACHE_DIR else []
    folders = [*chosen, source / "__pycache__"]
    with suppress(RuntimeError):  # a batch job's user may have no home
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / own)
    return folders


@cache
def _stamp(module: str) -> bytes:
    """Of all that goes into a module's kernels: its source, and the kernels, tuples and numbers that it names."""
    parts = [_COMPILER, _source(module)]
    for value in vars(sys.modules[module]).values():
        if is_jitted(value) and value.__module__ != module:
            parts.append(_stamp(value.__module__))
        elif isinstance(value, Number) or (isinstance(value, type) and issubclass(value, tuple)):
            parts.append(repr(getattr(value, "_fields", value)).encode())
    return _digest(*parts)


@cache
def _source(module: str) -> bytes:
    return _digest(Path(str(sys.modules[module].__file__)).read_bytes())


@cache
def _warn_once() -> None:
    log.warning("compiled code cannot be kept, so every run compiles anew; set NUMBA_CACHE_DIR to a writable folder")


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()


_COMPILER = _digest(numba.__version__.encode(), *map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))
