"""The folder to which a study writes its tables, with a record that marks it as that study's."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from mcsim.cli.tables import rounded, write_csv
from mcsim.errors import refuse
from mcsim.farm.software import provenance
from mcsim.store.files import drafting, read_json, require_writable, writing


class StudyFiles:
    """Files that are being written. None replaces an earlier one until all are whole."""

    def __init__(self, folder: Path, drafts: ExitStack, streams: ExitStack) -> None:
        self._folder, self._drafts, self._open = folder, drafts, streams
        self._streams: dict[str, BinaryIO] = {}
        self.names: list[str] = []

    def draft(self, file: str) -> Path:
        self.names.append(file)
        return self._drafts.enter_context(drafting(self._folder / file))

    def stream(self, file: str) -> BinaryIO:
        if file not in self._streams:
            self._streams[file] = self._open.enter_context(self.draft(file).open("wb"))
        return self._streams[file]

    def append(self, name: str, table: pd.DataFrame) -> None:
        """A long table may come in parts."""
        write_csv(rounded(table), self.stream(f"{name}.csv"))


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
            fault = "" if overwrite else f"this folder holds an earlier {self.kind}; name another, or add --overwrite"
        elif self.path.is_dir():
            taken = any(not entry.name.startswith(".") for entry in self.path.iterdir())
            fault = f"this folder is not empty and holds no earlier {self.kind}; name a new or empty one" * taken
        else:
            fault = "this is a file; name a new or empty folder" * self.path.exists()
        if fault:
            refuse(fault, self.path)
        require_writable(self.path)

    @contextmanager
    def filled(self, record: Mapping[str, object]) -> Iterator[StudyFiles]:
        """An earlier study's files are removed unless they are written anew."""
        earlier, new = self._recorded_files(), not self.path.exists()
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
        try:
            # The streams are closed first, since a full disk may show only then.
            with ExitStack() as drafts, writing(self.path), ExitStack() as streams:
                yield (files := StudyFiles(self.path, drafts, streams))
                versions = {"format_version": self.format_version, "mcsim_version": version("mcsim")}
                text = json.dumps({**versions, "software": [provenance()], **record, "files": files.names}, indent=2)
                # Entered last, it is in place first: the folder is known as a study's wherever the writing stops.
                files.stream(self.record_name).write(text.encode() + b"\n")
        finally:
            if new and not any(self.path.iterdir()):
                self.path.rmdir()
        for file in earlier - set(files.names):
            (self.path / file).unlink(missing_ok=True)

    def _recorded_files(self) -> set[str]:
        file = self.path / self.record_name
        if not file.is_file():
            return set()
        try:
            names = set(read_json(file).get("files", ()))
        except (ValueError, TypeError, AttributeError) as error:
            refuse(f"cannot read this record; name another folder: {error}", file)
        return {entry.name for entry in self.path.iterdir() if entry.name in names and entry.is_file()}
