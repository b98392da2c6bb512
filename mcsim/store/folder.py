"""The run folder: the store, the settings that made it, and a record of the case that was read."""

import hashlib
import json
import shutil
import tomllib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from mcsim.case.folder import source_files
from mcsim.config import Settings, load_settings
from mcsim.errors import Finding, InputError, refuse
from mcsim.sections import flattened
from mcsim.store.checkpoints import Checkpoints
from mcsim.store.files import read_json, write_whole, writing
from mcsim.store.layout import (
    FORMAT_VERSION,
    PRIVATE_NAME,
    RECORD_NAME,
    REPORT_NAME,
    SETTINGS_NAME,
    STORE_NAME,
    SWEEP_NAME,
    require_known_format,
    run_folder_of,
)
from mcsim.tabular.names import is_packed
from mcsim.tabular.settings import SETTINGS_FILE

DOMAIN_KEY = "market.domain"
READS_PACKED = "reads_packed_files"  # older records lack it


def require_free(path: Path, overwrite: bool = False) -> None:
    """Raise the error with which `create_run_folder` would refuse `path`. Nothing is changed."""
    try:
        if (path / RECORD_NAME).exists():
            _require_replaceable(path, overwrite)
        elif path.exists() and not path.is_dir():
            refuse("this is a file; name a new or empty folder", path)
        elif path.exists() and any(not entry.name.startswith(".") for entry in path.iterdir()):
            refuse("this folder is not empty and holds no run of mcsim; name a new or empty folder", path)
    except OSError as error:
        refuse(f"cannot use this folder: {error.strerror}", path)


def create_run_folder(path: Path, settings: Settings, *, overwrite: bool = False) -> None:
    """Write a new run's settings and record. With `overwrite`, an earlier run's own files go, and no others."""
    require_free(path, overwrite)
    text = tomli_w.dumps(settings.model_dump(exclude_none=True) | {"case": str(settings.case.resolve())})
    record = {
        "format_version": FORMAT_VERSION,
        "mcsim_version": version("mcsim"),
        "settings": text,
        "case_sha256": _case_digests(settings.case),
        READS_PACKED: True,
        "model_sha256": {key: _file_digest(key, file) for key, file in settings.files.items()},
    }
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
    remove_run(path, keep_record=True)
    # The record comes first, so that a folder is known as a run's wherever the writing stops.
    _write_record(path, record)
    write_whole(path / SETTINGS_NAME, text)


def record_software(path: Path, software: Sequence[Mapping[str, str]]) -> None:
    """Each set of versions that has worked on the run, in order."""
    _write_record(path, read_record(path) | {"software": software})


def software_text(record: Mapping[str, Any]) -> str:
    """A line for each set of versions. An older record names only that of mcsim."""
    used = record.get("software") or [{"mcsim": record.get("mcsim_version")}]
    return "\n".join(", ".join(f"{name} {value}" for name, value in each.items()) for each in used)


def _write_record(path: Path, record: Mapping[str, Any]) -> None:
    write_whole(path / RECORD_NAME, json.dumps(record, indent=2) + "\n")


def remove_run(path: Path, *, keep_record: bool) -> None:
    """A run's own files but the logs. Without its record, the folder goes too if nothing else is in it."""
    with writing(path):
        Checkpoints(path).clear()
        remove_store(path)
        remove_report(path)
        (path / SETTINGS_NAME).unlink(missing_ok=True)
        if not keep_record:
            (path / RECORD_NAME).unlink(missing_ok=True)
            shutil.rmtree(path / PRIVATE_NAME, ignore_errors=True)
            with suppress(OSError):
                path.rmdir()


def remove_store(path: Path) -> None:
    store = path / STORE_NAME
    with writing(store):
        if store.is_symlink():
            store.unlink()
        elif store.exists():
            (store / "zarr.json").unlink(missing_ok=True)  # first, so that a half-removed store never opens
            shutil.rmtree(store)


def is_report(file: Path) -> bool:
    """Whether mcsim wrote this page."""
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return b'<meta name="generator" content="mcsim ' in stream.read(512)


def remove_report(path: Path) -> None:
    """It would pass for the report of the results that take this folder next."""
    if is_report(path / REPORT_NAME):
        (path / REPORT_NAME).unlink()


def holds_results(path: Path) -> bool:
    return (path / STORE_NAME).exists()


def store_attributes(path: Path) -> dict[str, Any]:
    """Those of a run folder's store, if it has one. This needs no numerical library."""
    file = path / STORE_NAME / "zarr.json"
    try:
        return read_json(file)["attributes"]
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError) as error:
        refuse(f"the store is damaged: {error!r}", file)


def require_complete(path: Path) -> None:
    """`path` is a run folder or its store."""
    if not store_attributes(run_folder_of(path)).get("complete"):
        refuse("this run is not complete; go on with mcsim resume", path)


def require_run(path: Path) -> None:
    read_record(path)


def require_no_sweep(path: Path) -> None:
    """For a command that wants one run."""
    if (path / SWEEP_NAME).exists():
        runs = sorted(record.parent for record in path.glob(f"*/{RECORD_NAME}"))
        refuse("this is a sweep; name one of its runs" + (f", such as {runs[0]}" if runs else ""), path)


def moved_case(path: Path, settings: Settings) -> Finding:
    return Finding(f"the case is no longer at {settings.case}; if it has moved, edit case", str(path / SETTINGS_NAME))


def unchanged_settings(path: Path) -> Settings:
    """The settings to go on with a run. Its case and other files may have moved, but nothing else may have changed."""
    record, run_file = read_record(path), path / SETTINGS_NAME
    if not run_file.exists():
        write_whole(run_file, record["settings"])
    settings = load_settings(run_file)
    digests = record.get("model_sha256", {})
    files = {key: file for key, file in settings.files.items() if key in digests}
    faults = edited_settings(path, settings)
    for key, file in files.items():
        if not file.is_file():
            faults.append(Finding(f"the file is no longer at {file}; if it has moved, edit {key}", str(run_file)))
        elif _file_digest(key, file) != digests[key]:
            edited = f"this file, or {SETTINGS_FILE} beside it," if key == DOMAIN_KEY else "this file"
            faults.append(Finding(f"{edited} was edited after the run began", str(file)))
    if not settings.case.is_dir():
        faults.append(moved_case(path, settings))
    else:
        for name in changed_case_files(path):
            file = settings.case / name
            change = "added" if name not in record["case_sha256"] else "edited" if file.exists() else "removed"
            faults.append(Finding(f"this file was {change} after the run began", str(file)))
    if faults:
        raise InputError([*faults, Finding("a run can go on only as it began; undo this, or start a new run")])
    return settings


def edited_settings(path: Path, settings: Settings) -> list[Finding]:
    """Where `settings` differ from those that the run began with, but for the places of its case and other files."""
    record, run_file = read_record(path), path / SETTINGS_NAME
    movable = {"case", *(settings.files.keys() & record.get("model_sha256", {}))}
    then, now = (flattened(each.model_dump(mode="json")) for each in (first_settings(record), settings))
    return [
        Finding(f"{key} was changed from {json.dumps(then.get(key))} to {json.dumps(now.get(key))}", str(run_file))
        for key in then | now
        if key not in movable and then.get(key) != now.get(key)
    ]


def first_settings(record: Mapping[str, Any]) -> Settings:
    return Settings.model_validate(tomllib.loads(record["settings"]))


def read_run_settings(path: Path, overrides: Mapping[str, Any] | None = None) -> Settings:
    """The settings of the run in a run folder."""
    read_record(path)
    return load_settings(path / SETTINGS_NAME, overrides)


def changed_case_files(path: Path) -> tuple[str, ...]:
    """The case's files that were edited, added or removed since the run in a run folder began."""
    case = read_run_settings(path).case
    then, now = read_record(path)["case_sha256"], _case_digests(case, unread_case_files(path, case))
    return tuple(sorted(name for name in then | now if then.get(name) != now.get(name)))


def unread_case_files(path: Path, case: Path) -> list[Path]:
    """The packed files of its case, if the run in a run folder was begun by a version that read none."""
    if (record := read_record(path)).get(READS_PACKED) or not case.is_dir():
        return []
    packed = (file for file in source_files(case) if is_packed(file.name))
    return [file for file in packed if file.relative_to(case).as_posix() not in record["case_sha256"]]


def _require_replaceable(path: Path, overwrite: bool) -> None:
    record = read_record(path)
    if holds_results(path) and not overwrite:
        way_on = "" if store_attributes(path).get("complete") else "go on with mcsim resume, "
        refuse(f"this folder already holds a run; {way_on}name another folder, or add --overwrite to replace it", path)
    run_file = path / SETTINGS_NAME
    if run_file.exists() and run_file.read_bytes() != record["settings"].encode():
        refuse("this file was edited after the run, and --overwrite would lose it; rename it first", run_file)


def read_record(path: Path) -> dict[str, Any]:
    file = path / RECORD_NAME
    try:
        record = read_json(file)
    except (FileNotFoundError, NotADirectoryError):
        require_no_sweep(path)
        refuse(f"this is not a run folder: it has no {RECORD_NAME}" if path.exists() else "no such folder", path)
    except OSError as error:
        refuse(f"cannot read the run's record: {error.strerror}", file)
    except ValueError:
        refuse("the run's record is not valid JSON", file)
    require_known_format(record.get("format_version") if isinstance(record, dict) else None, file)
    if not isinstance(record.get("settings"), str) or not isinstance(record.get("case_sha256"), dict):
        refuse("the run's record lacks its settings or checksums", file)
    if not isinstance(used := record.get("software", []), list) or not all(isinstance(each, dict) for each in used):
        refuse("the run's record is damaged: software is not a list of versions", file)
    return record


def _case_digests(case: Path, without: Collection[Path] = ()) -> dict[str, str]:
    """Empty for a case that has moved away."""
    files = source_files(case) if case.is_dir() else []
    return {file.relative_to(case).as_posix(): _digest(file) for file in files if file not in without}


def _file_digest(key: str, file: Path) -> str:
    """A table counts together with the settings by which it is read."""
    beside = file.with_name(SETTINGS_FILE)
    return _digest(file) + (f"+{_digest(beside)}" if key == DOMAIN_KEY and beside.exists() else "")


def _digest(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        refuse(f"cannot read the file: {error.strerror}", file)
