"""Finds the files of a case folder, and points out those that will not be read."""

from dataclasses import dataclass
from pathlib import Path

from mcsim.case.columns import DOMAIN, TABLES
from mcsim.errors import Finding, InputError
from mcsim.findings import Findings, closest
from mcsim.tabular.settings import SETTINGS_FILE, SUFFIXES, TableFile, files_in

UNREAD_WORKBOOKS = (".xlsm", ".xlsb", ".xls", ".ods")
TABLE_NAMES = (*TABLES, DOMAIN)
SUBFOLDERS = ("series", "scenarios")
MISSPELLING_CUTOFF = 0.75  # takes plant.csv for plants.csv, but leaves prices.csv alone


@dataclass(frozen=True)
class CaseFolder:
    root: Path
    entries: dict[str, Path]  # by name in lower case, so that a case reads alike on every file system
    tables: dict[str, Path]

    def table(self, name: str) -> TableFile | None:
        return files_in(self.root, [self.tables[name]])[0] if name in self.tables else None

    def files(self, subfolder: str, findings: Findings) -> list[TableFile]:
        paths = _listing(self.entries[subfolder]) if subfolder in self.entries else []
        by_stem: dict[str, Path] = {}
        for path in (path for path in paths if path.suffix.lower() in SUFFIXES):
            if (first := by_stem.setdefault(path.stem, path)) != path:
                findings.fault(f"there is also {first.name}; keep one of them", self._label(path))
        for path in paths:
            if path.suffix.lower() in (*UNREAD_WORKBOOKS, ".txt", ".zip") and path.stem not in by_stem:
                findings.warn(f"this is not read, since it is none of {', '.join(SUFFIXES)}", self._label(path))
        return files_in(self.root, by_stem.values())

    def _label(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()


def open_folder(root: Path, findings: Findings) -> CaseFolder:
    paths, found = _listing(root), dict[str, Path]()
    wanted = {f"{name}{suffix}": f"{name}.csv" for name in TABLE_NAMES for suffix in SUFFIXES}
    wanted |= {name: name for name in SUBFOLDERS}
    for path in (path for path in paths if path.name.lower() in wanted):
        if (first := found.setdefault(wanted[path.name.lower()], path)) != path:
            findings.fault(f"there is also {first.name}; keep one of them", path.name)
    for path in (path for path in paths if path.name.lower() not in wanted):
        _check_stray(path, [name for name in wanted.values() if name not in found], findings)
    if "zones.csv" not in found:
        findings.fault("this is not a case folder: it has no zones.csv", str(root))
    tables = {name: found[f"{name}.csv"] for name in TABLE_NAMES if f"{name}.csv" in found}
    return CaseFolder(root, {path.name.lower(): path for path in paths}, tables)


def source_files(root: Path) -> list[Path]:
    """All on which a reading of the case may depend."""
    paths = _listing(root)
    paths += [inner for path in paths if path.name.lower() in SUBFOLDERS and path.is_dir() for inner in _listing(path)]
    return sorted(
        path for path in paths if (path.suffix.lower() in SUFFIXES or path.name == SETTINGS_FILE) and path.is_file()
    )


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
    if suffix in UNREAD_WORKBOOKS and f"{stem}.csv" in absent:
        findings.fault(f"this kind of workbook is not read; save it as {stem}.xlsx or {stem}.csv", path.name)
    elif path.name != SETTINGS_FILE and "toml" in path.name.lower() and closest(stem, ["reading"], MISSPELLING_CUTOFF):
        findings.warn(f"this is not read; did you mean {SETTINGS_FILE}?", path.name)
    elif suffix in (*SUFFIXES, ".txt", ""):
        candidates = {name.removesuffix(".csv"): name for name in absent if name.endswith(".csv") == bool(suffix)}
        if match := closest(stem, candidates, MISSPELLING_CUTOFF):
            findings.warn(f"this is not read; did you mean {candidates[match]}?", path.name)
