"""The settings that settle what a file leaves open: `reading.toml` in its folder, and the option `--read`."""

import json
import re
import shlex
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import BeforeValidator, Field, ValidationError, field_validator

from mcsim.errors import Finding, InputError
from mcsim.sections import Section, explain, read_toml
from mcsim.syntax import parse_toml
from mcsim.tabular.names import table_stem, unpacked_name
from mcsim.tabular.zones import time_zone

SETTINGS_FILE = "reading.toml"
OPTION = "--read"

DateOrder = Literal["day-first", "month-first"]
Headers = Annotated[list[str], BeforeValidator(lambda one: [one] if isinstance(one, str) else one), Field(min_length=1)]


class Conventions(Section):
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: DateOrder | None = None
    time_zone: str | None = None
    sheet: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            b"text".decode(name, "ignore")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is no known encoding; Windows uses cp1252 in western Europe") from None
        return name

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if time_zone(name) is None:
            raise ValueError(f"{name!r} is no time zone such as Europe/Berlin, UTC or UTC+1")
        return name


class FileSettings(Conventions):
    columns: dict[str, Headers] = Field(default_factory=dict)
    divide_by: dict[str, Annotated[float, Field(ge=1e-9)]] = Field(default_factory=dict)


class FolderSettings(Conventions):
    format_version: Literal[1] = 1
    files: dict[str, FileSettings] = Field(default_factory=dict)


@dataclass(frozen=True)
class TableFile:
    """A file to read, with its settings."""

    path: Path
    label: str  # its name in messages
    section: str  # its name in the settings file
    has_option: bool = False  # whether the command takes --read
    defaults: Mapping[str, Any] = field(default_factory=dict)
    own: Mapping[str, Any] = field(default_factory=dict)

    @property
    def stem(self) -> str:
        return table_stem(self.path.name)

    @property
    def settings(self) -> FileSettings:
        return FileSettings.model_construct(**{**self.defaults, **self.own})

    def laid_out(self, conventions: Mapping[str, str | None]) -> Self:
        """A known layout's conventions go before a folder's defaults, but not before what is set for this very file."""
        return replace(self, defaults={**self.defaults, **conventions})

    def advice(self, key: str, *choices: str | float) -> str:
        """The very words that set a key for this file, to any one of the choices."""
        lines = " or ".join(f"{key} = {_toml(choice)}" for choice in choices)
        written = f"write {lines} under [files.{_toml(self.section)}] in {SETTINGS_FILE}"
        options = " or ".join(f"{OPTION} {_for_shell(f'{key}={choice}')}" for choice in choices)
        return f"add {options}, or {written} beside the file" if self.has_option else written


def subkey(table: str, name: str) -> str:
    return f"{table}.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _toml(name)}"


def files_in(root: Path, paths: Iterable[Path]) -> list[TableFile]:
    """Files in `root` or a folder of it. The settings of a file's own folder go before those of `root`."""
    files, settings_of = [], cache(_read_folder)
    for path in paths:
        label = path.relative_to(root).as_posix()
        folders = {folder: settings_of(folder) for folder in (root, path.parent)}
        files.append(_with_folders(TableFile(path, label, label), folders))
    return files


def loose_file(path: Path, options: Sequence[str] | None = None) -> TableFile:
    """A file by itself. `options` are the KEY=VALUE of --read, and None where there is no such option."""
    file = _with_folders(
        TableFile(path, str(path), path.name, options is not None), {path.parent: _read_folder(path.parent)}
    )
    return replace(file, own=_merged(file.own, _parse_options(options or ())))


def write_settings(file: TableFile, folder: Path) -> None:
    """For a copy of the file in `folder` to be read as the file is."""
    if settings := {**file.defaults, **({"files": {file.path.name: file.own}} if file.own else {})}:
        (folder / SETTINGS_FILE).write_text(tomli_w.dumps({"format_version": 1} | settings), encoding="utf-8")


def _with_folders(file: TableFile, folders: Mapping[Path, FolderSettings]) -> TableFile:
    for folder, settings in folders.items():
        defaults = settings.model_dump(exclude_unset=True, include=set(Conventions.model_fields))
        file = replace(file, defaults=_merged(file.defaults, defaults))
        for pattern, own in settings.files.items():
            if _matches(pattern, file.path.relative_to(folder)):
                file = replace(file, own=_merged(file.own, own.model_dump(exclude_unset=True)))
    return file


def _read_folder(folder: Path) -> FolderSettings:
    try:
        if not (folder / SETTINGS_FILE).exists():
            return FolderSettings()
    except OSError:  # reading the table itself will tell why
        return FolderSettings()
    toml = read_toml(folder / SETTINGS_FILE, "settings")
    settings = toml.validated(FolderSettings, {})
    # A misspelt name would leave its file to be read by other conventions, without a word.
    present = [path.relative_to(folder) for depth in ("*", "*/*") for path in folder.glob(depth) if settings.files]
    if idle := [pattern for pattern in settings.files if not any(_matches(pattern, path) for path in present)]:
        raise InputError(Finding(f"[files.{_toml(pattern)}] matches no file", str(toml.path)) for pattern in idle)
    return settings


def _matches(pattern: str, path: Path) -> bool:
    """Packing a file does not take it out of its section."""
    names, pattern = [path.as_posix().casefold(), path.name.casefold()], pattern.casefold()
    names += [unpacked_name(name) for name in names]
    return any(name == pattern or fnmatchcase(name, pattern) for name in names)


def _parse_options(options: Sequence[str]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for option in options:
        table = _merged(table, _parse_option(option))
    try:
        return FileSettings.model_validate(table).model_dump(exclude_unset=True)
    except ValidationError as error:
        raise InputError(Finding(explain(fault, FileSettings), OPTION) for fault in error.errors()) from None


def _parse_option(option: str) -> dict[str, Any]:
    """A value is text without quotation marks too, even the sheet 2016."""
    key, equals, text = (part.strip() for part in option.partition("="))
    is_toml = key.startswith("divide_by") or text.startswith(('"', "'", "["))
    for value in [text] * is_toml + [_toml(text)] if equals else []:
        try:
            return parse_toml(f"{key} = {value}", OPTION)
        except tomllib.TOMLDecodeError:
            continue
    raise InputError([Finding(f"{option!r} is not KEY=VALUE, as in time_zone=Europe/Berlin", OPTION)])


def _merged(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    tables = (key for key in later if isinstance(later[key], dict) and isinstance(earlier.get(key), dict))
    return {**earlier, **later} | {key: earlier[key] | later[key] for key in tables}


def _for_shell(text: str) -> str:
    """A decimal mark is quoted too, or it would pass for the sentence's own."""
    return f"'{text}'" if text.endswith(("=.", "=,")) else shlex.quote(text)


def _toml(value: str | float) -> str:
    return json.dumps(value, ensure_ascii=False)
