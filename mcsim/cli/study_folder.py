"""The folder to which a study writes its tables, with a record that marks it as that study's."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from mcsim.cli.tables import table_text
from mcsim.errors import Finding, InputError
from mcsim.store.files import replacing, require_writable, writing


class StudyFiles:
    """Files that are being written. None replaces an earlier one until all are whole."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self._folder, self._stack = folder, stack
        self.streams: dict[str, BinaryIO] = {}

    def stream(self, file: str) -> BinaryIO:
        if file not in self.streams:
            self.streams[file] = self._stack.enter_context(replacing(self._folder / file))
        return self.streams[file]

    def append(self, name: str, table: pd.DataFrame) -> None:
        """A long table may come in parts."""
        text = table_text(_for_file(table), header=f"{name}.csv" not in self.streams)
        self.stream(f"{name}.csv").write(text.encode())


@dataclass(frozen=True)
class StudyFolder:
    path: Path
    kind: str
    format_version: int

    @property
    def record_name(self) -> str:
        return f"{self.kind}.json"

    def require_free(self, overwrite: bool) -> None:
        if (self.path / self.record_name).is_file():
            fault = "" if overwrite else "this folder already holds a study; name another, or add --overwrite"
        elif self.path.is_dir():
            taken = any(not entry.name.startswith(".") for entry in self.path.iterdir())
            fault = f"this folder is not empty and holds no {self.kind} study; name a new or empty one" * taken
        else:
            fault = "this is a file; name a new or empty folder" * self.path.exists()
        if fault:
            raise InputError([Finding(fault, str(self.path))])
        require_writable(self.path)

    @contextmanager
    def filled(self, record: Mapping[str, object], optional: Iterable[str] = ()) -> Iterator[StudyFiles]:
        """An earlier study's `optional` files are removed unless they are written anew."""
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            yield (files := StudyFiles(self.path, stack))
            # Entered last, it is in place first: the folder is known as a study's wherever the writing stops.
            whole = {"format_version": self.format_version, "mcsim_version": version("mcsim"), **record}
            files.stream(self.record_name).write(json.dumps(whole, indent=2).encode() + b"\n")
        for file in set(optional) - files.streams.keys():
            (self.path / file).unlink(missing_ok=True)


def _for_file(table: pd.DataFrame) -> pd.DataFrame:
    decimals = {name: 8 if name.endswith("_share") else 4 for name in table.select_dtypes(float)}
    table = table.assign(**{name: table[name].round(places) + 0.0 for name, places in decimals.items()})  # no -0.0
    if "time" in table:
        table["time"] = np.datetime_as_string(table["time"].to_numpy(), "s", "UTC")
    return table
