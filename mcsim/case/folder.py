"""Finds the files of a case folder, and points out those that will not be read."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mcsim.case.columns import DOMAIN, TABLES
from mcsim.errors import Finding, InputError
from mcsim.findings import Findings, closest

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
SUBFOLDERS = ("series", "scenarios")
MISSPELLING_CUTOFF = 0.75  # takes plant.csv for plants.csv, but leaves prices.csv alone


@dataclass(frozen=True)
class CaseFolder:
    root: Path
    entries: dict[str, Path]  # by name in lower case, so that a case reads alike on every file system

    def table(self, name: str) -> Path | None:
        return self.entries.get(f"{name}.csv")

    def csv_files(self, subfolder: str, findings: Findings) -> list[Path]:
        paths = _listing(self.entries[subfolder]) if subfolder in self.entries else []
        files = [path for path in paths if path.suffix.lower() == ".csv"]
        stems = {path.stem for path in files}
        for path in paths:
            if path.suffix.lower() in WORKBOOK_SUFFIXES + TEXT_SUFFIXES and path.stem not in stems:
                findings.warn("only .csv files are read; save this one as CSV UTF-8", self.label(path))
        return files

    def label(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()


def open_folder(root: Path, findings: Findings) -> CaseFolder:
    entries: dict[str, Path] = {}
    wanted = [*SUBFOLDERS, *(f"{name}.csv" for name in [*TABLES, DOMAIN])]
    for path in _listing(root):
        first = entries.setdefault(path.name.lower(), path)
        if first != path and path.name.lower() in wanted:
            findings.fault(f"there is also {first.name}; keep one of them", path.name)
    for name, path in entries.items():
        if name not in wanted:
            _check_stray(path, [name for name in wanted if name not in entries], findings)
    if "zones.csv" not in entries:
        findings.fault("this is not a case folder: it has no zones.csv", str(root))
    return CaseFolder(root, entries)


def require_empty(folder: Path) -> None:
    """Where a case is to be written."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError([Finding("this exists and is not an empty folder; choose another name", str(folder))])


@contextmanager
def all_or_nothing(folder: Path) -> Iterator[None]:
    """Makes the new or empty folder, and empties it again if filling it fails."""
    require_empty(folder)  # even if the caller has checked: a failure empties it
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for path in folder.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        raise


def _listing(folder: Path) -> list[Path]:
    try:
        # Office and macOS leave lock and metadata files beside the real ones.
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError([Finding(f"cannot open the folder: {error.strerror}", str(folder))]) from None
    except ValueError:
        raise InputError([Finding("not a valid folder name", repr(str(folder)))]) from None


def _check_stray(path: Path, absent: list[str], findings: Findings) -> None:
    stem, suffix = path.name.lower().partition(".")[0], path.suffix.lower()
    if suffix in WORKBOOK_SUFFIXES and f"{stem}.csv" in absent:
        findings.fault(f"workbooks are not read; save this one as {stem}.csv (CSV UTF-8)", path.name)
    elif suffix in TEXT_SUFFIXES or not suffix:
        candidates = {name.removesuffix(".csv"): name for name in absent if name.endswith(".csv") == bool(suffix)}
        if match := closest(stem, candidates, MISSPELLING_CUTOFF):
            findings.warn(f"this is not read; did you mean {candidates[match]}?", path.name)
