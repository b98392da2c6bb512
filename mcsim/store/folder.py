"""The run folder: the store, the settings that made it, and a record of the case that was read."""

import hashlib
import json
import shutil
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

import tomli_w

from mcsim.case.reader import read_case
from mcsim.config import Settings, load_settings
from mcsim.errors import Finding, InputError
from mcsim.store.layout import FORMAT_VERSION, RECORD_NAME, SETTINGS_NAME, STORE_NAME, require_known_format, writing

CASE_FILES = ("*", "series/*", "scenarios/*")


def require_free(path: Path, overwrite: bool = False) -> None:
    """Raise the error with which `create_run_folder` would refuse `path`. Nothing is changed."""
    try:
        if (path / RECORD_NAME).exists():
            _require_replaceable(path, overwrite)
        elif path.exists() and not path.is_dir():
            _refuse(path, "this is a file; name a new or empty folder")
        elif path.exists() and any(not entry.name.startswith(".") for entry in path.iterdir()):
            _refuse(path, "this folder is not empty and holds no run of mcsim; name a new or empty folder")
    except OSError as error:
        _refuse(path, f"cannot use this folder: {error.strerror}")


def create_run_folder(path: Path, settings: Settings, *, overwrite: bool = False) -> None:
    """Write a new run's settings and record. With `overwrite`, an earlier run's own files go, and no others."""
    require_free(path, overwrite)
    settings = _resolved(settings)
    text = tomli_w.dumps(settings.model_dump(exclude_none=True) | {"case": str(settings.case)}).encode()
    record = {
        "format_version": FORMAT_VERSION,
        "mcsim_version": version("mcsim"),
        "settings_sha256": hashlib.sha256(text).hexdigest(),
        "case_sha256": _case_digests(settings.case),
    }
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        _remove_results(path)
        # The record comes first, so that a folder is known as a run's wherever the writing stops.
        _write_whole(path / RECORD_NAME, json.dumps(record, indent=2).encode() + b"\n")
        _write_whole(path / SETTINGS_NAME, text)


def read_run_settings(path: Path, overrides: Mapping[str, Any] | None = None) -> Settings:
    """The settings of the run in a run folder."""
    _read_record(path)
    return load_settings(path / SETTINGS_NAME, overrides)


def changed_case_files(path: Path) -> tuple[str, ...]:
    """The case's files that were edited, added or removed since the run in a run folder began."""
    then, now = _read_record(path)["case_sha256"], _case_digests(read_run_settings(path).case)
    return tuple(sorted(name for name in then | now if then.get(name) != now.get(name)))


def _refuse(path: Path, message: str) -> NoReturn:
    raise InputError([Finding(message, str(path))]) from None


def _require_replaceable(path: Path, overwrite: bool) -> None:
    record = _read_record(path)
    if not overwrite:
        _refuse(path, "this folder already holds a run; name another folder, or add --overwrite to replace the run")
    run_file = path / SETTINGS_NAME
    if run_file.exists() and _digest(run_file) != record["settings_sha256"]:
        _refuse(run_file, "this file was edited after the run, and --overwrite would lose it; rename it first")


def _read_record(path: Path) -> dict[str, Any]:
    file = path / RECORD_NAME
    try:
        record = json.loads(file.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        _refuse(path, f"this is not a run folder: it has no {RECORD_NAME}" if path.exists() else "no such folder")
    except OSError as error:
        _refuse(file, f"cannot read the run's record: {error.strerror}")
    except ValueError:
        _refuse(file, "the run's record is not valid JSON")
    require_known_format(record.get("format_version") if isinstance(record, dict) else None, file)
    if "settings_sha256" not in record or not isinstance(record.get("case_sha256"), dict):
        _refuse(file, "the run's record lacks its checksums")
    return record


def _resolved(settings: Settings) -> Settings:
    """The same run, with nothing left that depends on the working folder or on the length of the series."""
    values = dict(settings) | {"case": settings.case.resolve()}
    if settings.start is None or settings.hours is None:
        time = read_case(settings.case, settings.start, settings.hours, with_scenarios=False).time
        values |= {"start": time[0].to_pydatetime(), "hours": len(time)}
    return Settings.model_validate(values)


def _case_digests(case: Path) -> dict[str, str]:
    tables = (file for pattern in CASE_FILES for file in case.glob(pattern) if file.suffix.lower() == ".csv")
    files = sorted(file for file in tables if file.is_file() and not file.name.startswith("."))
    return {file.relative_to(case).as_posix(): _digest(file) for file in files}


def _digest(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        _refuse(file, f"cannot read the file: {error.strerror}")


def _remove_results(path: Path) -> None:
    store = path / STORE_NAME
    if store.is_symlink():
        store.unlink()
    elif store.exists():
        (store / "zarr.json").unlink(missing_ok=True)  # first, so that a half-removed store never opens as complete
        shutil.rmtree(store)
    (path / SETTINGS_NAME).unlink(missing_ok=True)


def _write_whole(file: Path, content: bytes) -> None:
    partial = file.with_name(f".{file.name}.partial")
    partial.write_bytes(content)
    partial.replace(file)
