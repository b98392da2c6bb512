"""Finds the files of a case folder, and points out those that will not be read."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from mcsim import limits
from mcsim.case.columns import DOMAIN, TABLES
from mcsim.errors import Finding, InputError
from mcsim.findings import Findings, closest
from mcsim.tabular.names import (
    SUFFIXES,
    UNREAD_TABLES,
    UNREAD_WORKBOOKS,
    is_packed,
    is_table,
    table_stem,
    unpacked_name,
)
from mcsim.tabular.settings import SETTINGS_FILE, TableFile, files_in

TABLE_NAMES = (*TABLES, DOMAIN)
SUBFOLDERS = ("series", "scenarios")
MISSPELLING_CUTOFF = 0.75  # takes plant.csv for plants.csv, but not prices.csv
COMPANION = re.compile(r"(?:note|readme|licen[cs]e).*|.*\.(?:md|py|r|ipynb|sh|toml)|thumbs\.db|desktop\.ini")


@dataclass(frozen=True)
class CaseFolder:
    root: Path
    entries: dict[str, Path]  # by name in lower case, so that a case reads alike on every file system
    tables: dict[str, Path]
    without: Collection[Path] = ()  # files that count as absent

    def table(self, name: str) -> TableFile | None:
        return files_in(self.root, [self.tables[name]])[0] if name in self.tables else None

    def files(self, subfolder: str, findings: Findings) -> list[TableFile]:
        paths = (
            _to_read(self.entries[subfolder], self.root, self.without, findings) if subfolder in self.entries else []
        )
        limits.CASE_FILES.require(len(paths), subfolder)
        by_stem: dict[str, Path] = {}
        for path in paths:
            if path.is_dir():
                findings.warn(
                    f"this is not read, since it is a folder; move its files to {subfolder}/", self._label(path)
                )
            elif is_table(path.name):
                if (first := by_stem.setdefault(table_stem(path.name), path)) != path:
                    findings.fault(f"there is also {first.name}; keep one of them", self._label(path))
            elif not COMPANION.fullmatch(path.name.lower()):
                findings.warn(f"this is not read, since it is none of {', '.join(SUFFIXES)}", self._label(path))
        return files_in(self.root, by_stem.values())

    def _label(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()


def open_folder(root: Path, findings: Findings, without: Collection[Path] = ()) -> CaseFolder:
    paths, found = _to_read(root, root, without, findings), dict[str, Path]()
    for path in paths:
        if (role := _role(path)) and (first := found.setdefault(role, path)) != path:
            findings.fault(f"there is also {first.name}; keep one of them", path.name)
    absent = [role for role in (*(f"{name}.csv" for name in TABLE_NAMES), *SUBFOLDERS) if role not in found]
    for path in (path for path in paths if not _role(path)):
        _check_stray(path, absent, findings)
    if "zones.csv" not in found:
        findings.fault("this is not a case folder: it has no zones.csv", str(root))
    if "scenarios" in found and "scenarios.csv" in absent:
        findings.warn("this is not read, since there is no scenarios.csv to list its files", found["scenarios"].name)
    tables = {name: found[f"{name}.csv"] for name in TABLE_NAMES if f"{name}.csv" in found}
    return CaseFolder(root, {path.name.lower(): path for path in paths}, tables, without)


def source_files(root: Path) -> list[Path]:
    """All on which a reading of the case may depend."""
    paths = _to_read(root, root, (), Findings())
    folders = [path for path in paths if path.name.lower() in SUBFOLDERS and path.is_dir()]
    inner = [path for folder in folders for path in _to_read(folder, root, (), Findings())]
    tables = [path for path in paths if _role(path) or path.suffix.lower() in SUFFIXES]  # and no backup.zip
    tables += [path for path in inner if is_table(path.name)]
    return sorted(path for path in [*tables, *(p for p in paths + inner if p.name == SETTINGS_FILE)] if path.is_file())


def packed_copies(root: Path) -> list[Path]:
    """Of a case's tables, beside the plain ones."""
    return [path for path in _plain_beside(_listing(root)) if _role(path)]


def _plain_beside(paths: list[Path]) -> dict[Path, Path]:
    """For each packed table that also stands unpacked, that file."""
    tables = {path: table_stem(path.name).lower() for path in paths if is_table(path.name)}
    plain = {stem: path for path, stem in tables.items() if not is_packed(path.name)}
    return {path: plain[stem] for path, stem in tables.items() if is_packed(path.name) and stem in plain}


def _to_read(folder: Path, root: Path, without: Collection[Path], findings: Findings) -> list[Path]:
    """An archive often stays beside what was unpacked from it, and edits go to the latter."""
    paths = [path for path in _listing(folder) if path not in without]
    copies = {path: plain for path, plain in _plain_beside(paths).items() if folder != root or _role(path)}
    for path, plain in copies.items():
        findings.warn(f"this is not read, since there is also {plain.name}", path.relative_to(root).as_posix())
    return [path for path in paths if path not in copies]


def _role(path: Path) -> str | None:
    """What the entry of a case folder stands for, as `plants.csv` or `series`."""
    if is_table(name := path.name.lower()):
        return f"{table_stem(name)}.csv" if table_stem(name) in TABLE_NAMES else None
    return name if name in SUBFOLDERS else None


def _listing(folder: Path) -> list[Path]:
    try:
        # Office and macOS leave lock and metadata files beside the real ones.
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError([Finding(f"cannot open the folder: {error.strerror}", str(folder))]) from None
    except ValueError:
        raise InputError([Finding("not a valid folder name", repr(str(folder)))]) from None


def _check_stray(path: Path, absent: list[str], findings: Findings) -> None:
    name = unpacked_name(path.name.lower())
    stem, suffix = name.partition(".")[0], Path(name).suffix
    is_data = suffix in SUFFIXES + UNREAD_TABLES
    candidates = {role.removesuffix(".csv"): role for role in absent if role.endswith(".csv") == bool(suffix)}
    if suffix in UNREAD_WORKBOOKS and f"{stem}.csv" in absent:
        findings.fault(f"this kind of workbook is not read; save it as {stem}.xlsx or {stem}.csv", path.name)
    elif path.name != SETTINGS_FILE and "toml" in name and closest(stem, ["reading"], MISSPELLING_CUTOFF):
        findings.warn(f"this is not read; did you mean {SETTINGS_FILE}?", path.name)
    elif COMPANION.fullmatch(name) or name == "scenarios.json":  # that may be a model of forecast errors
        return
    elif (is_data or suffix in (".txt", "")) and (match := closest(stem, candidates, MISSPELLING_CUTOFF)):
        findings.warn(f"this is not read; did you mean {candidates[match]}?", path.name)
    elif f"{stem}.csv" in absent:
        findings.warn(f"this is not read; did you mean {stem}.csv?", path.name)
    elif is_data:
        message = "this is not read, since it is no table of a case; series belong in series/"
        findings.warn(f"{message}, and a name that starts with note gets no warning", path.name)
