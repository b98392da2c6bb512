"""Files of settings that users write, read into frozen models. Each fault names its key and line."""

import difflib
import json
import os
import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from mcsim.errors import Finding, InputError

TABLE_FAULTS = ("model_type", "dict_type")


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=Section)


@dataclass(frozen=True)
class TomlFile:
    path: Path
    text: str
    table: dict[str, Any]

    def validated(self, model: type[Model], overrides: Mapping[str, Any]) -> Model:
        try:
            return model.model_validate(self.overridden(overrides))
        except ValidationError as error:
            raise InputError(self.finding(fault, model, overrides) for fault in error.errors()) from None

    def overridden(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """A copy of the table, with other values under some dotted keys."""
        table = deepcopy(self.table)
        for key, value in overrides.items():
            *sections, leaf = key.split(".")
            target = table
            for section in sections:
                if not isinstance(target.get(section), dict):
                    target[section] = {}
                target = target[section]
            target[leaf] = value
        return table

    def finding(self, fault: Mapping[str, Any], model: type[Section], overrides: Mapping[str, Any]) -> Finding:
        key = key_of(fault)
        section = fault["type"] in TABLE_FAULTS
        message = f"{key} must be a section, written [{key}]" if section else explain(fault, model)
        if any(name == key or name.startswith(f"{key}.") for name in overrides):
            return Finding(message, "--set")
        return Finding(message, str(self.path), self.line_of(key) if key else None)

    def line_of(self, key: str) -> int | None:
        section = ""
        for number, line in enumerate(self.text.splitlines(), start=1):
            if line.lstrip().startswith("["):
                section = line.partition("[")[2].partition("]")[0].strip()
                found = section
            else:
                found = f"{section}.{line.partition('=')[0].strip()}".lstrip(".")
            if found == key:
                return number
        return None


def read_toml(path: Path, kind: str) -> TomlFile:
    text = read_text(path, kind)
    try:
        return TomlFile(path, text, tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        hint = "; write paths with / instead of \\" if "\\" in text else ""
        raise InputError([Finding(f"not valid TOML: {error}{hint}", str(path))]) from None


def read_json(path: Path, kind: str) -> Any:
    try:
        return json.loads(read_text(path, kind), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        fault = Finding(f"not valid JSON: {error.msg} (character {error.colno})", str(path), error.lineno)
    except (ValueError, RecursionError) as error:
        fault = Finding(f"not usable JSON: {error}", str(path))
    raise InputError([fault])


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key} stands twice in one place")
        table[key] = value
    return table


def read_text(path: Path, kind: str) -> str:
    """`kind` is what the user calls the file."""
    try:
        raw = path.read_bytes()
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        fault = Finding(f"cannot read the {kind}: {error.strerror}", str(path))
    except UnicodeDecodeError as error:
        fault = Finding("not UTF-8 text; save the file as UTF-8", str(path), raw.count(b"\n", 0, error.start) + 1)
    raise InputError([fault])


def explain(fault: Mapping[str, Any], model: type[Section]) -> str:
    """One of pydantic's faults in the user's terms."""
    key = key_of(fault)
    if fault["type"] == "extra_forbidden":
        keys = known_keys(model, fault["loc"][1] if len(fault["loc"]) > 2 else "NAME")
        same_leaf = [known for known in keys if known.split(".")[-1] == fault["loc"][-1]]
        close = difflib.get_close_matches(key, same_leaf, n=1, cutoff=0) or difflib.get_close_matches(key, keys, n=1)
        return f"unknown key {key}" + (f"; did you mean {close[0]}?" if close else "")
    if fault["type"] == "missing":
        return f"the key {key} is missing"
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}" if key else str(fault["ctx"]["error"])
    if fault["type"] in TABLE_FAULTS:
        return f"{key} must be a table of keys"
    return f"{key} = {fault['input']!r}: {fault['msg'].replace('Input should', 'it should')}"


def key_of(fault: Mapping[str, Any]) -> str:
    """The dotted key. A fault in a list belongs to the list's key."""
    return ".".join(part for part in fault["loc"] if isinstance(part, str))


def known_keys(model: type[Section], chosen: str = "NAME") -> list[str]:
    """The dotted keys of all sections and values. `chosen` stands for a section that the user names."""
    keys = list(model.model_fields)
    for name, field in model.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Section):
                section = f"{name}.{chosen}" if get_origin(field.annotation) is dict else name
                keys += [f"{section}.{key}" for key in known_keys(kind)]
    return keys


def flattened(tree: Mapping[str, Any], joint: str = ".") -> dict[str, Any]:
    """The leaves of nested tables, under their joined keys."""
    leaves: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, Mapping):
            leaves |= {key + joint + inner: leaf for inner, leaf in flattened(value, joint).items()}
        else:
            leaves[key] = value
    return leaves


def as_in_toml(value: Any) -> Any:
    """Settings from Python as a file would give them: paths as text, NumPy's numbers plain, and sequences as lists."""
    if isinstance(value, Mapping):
        return {key: as_in_toml(inner) for key, inner in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[s]").item()
    if isinstance(value, np.generic):
        return value.item()
    return list(map(as_in_toml, value)) if isinstance(value, Iterable) and not isinstance(value, str) else value
