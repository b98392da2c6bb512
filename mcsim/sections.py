"""Files of settings that users write, read into frozen models. Each fault names its key and line."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from mcsim import limits
from mcsim.errors import Finding, InputError
from mcsim.syntax import check_values, parse_json, parse_toml, slip_at, toml_fault

PLAIN_VALUES = {"bool_type": "true|false", "int_type": r"0|-?[1-9]\d*", "float_type": r"-?(0|[1-9]\d*)(\.\d+)?"}
TABLE_FAULTS = ("model_type", "dict_type")
MOST_FAULTS = 50  # that are listed; each takes a search of the file and of the known keys
LONGEST_VALUE = 200  # characters that a message repeats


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
            raise InputError(self.findings(error, model, overrides)) from None

    def overridden(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """A copy of the table, with other values under some dotted keys."""
        check_values(dict(overrides), "--set", limits.SETTINGS_VALUES)
        table = deepcopy(self.table)
        for key, value in overrides.items():
            *sections, leaf = key.split(".")
            limits.NESTING.require(len(sections) + 1, "--set")
            target = table
            for section in sections:
                if not isinstance(target.get(section), dict):
                    target[section] = {}
                target = target[section]
            target[leaf] = value
        return table

    def findings(self, error: ValidationError, model: type[Section], overrides: Mapping[str, Any]) -> list[Finding]:
        listed = [self._finding(fault, model, overrides) for fault in error.errors()[:MOST_FAULTS]]
        rest = error.error_count() - len(listed)
        return listed + [Finding(f"and {rest:,} more faults", str(self.path))] * bool(rest)

    def _finding(self, fault: Mapping[str, Any], model: type[Section], overrides: Mapping[str, Any]) -> Finding:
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
    text = read_text(path, kind, limits.SETTINGS_BYTES)
    try:
        return TomlFile(path, text, parse_toml(text, path))
    except tomllib.TOMLDecodeError as error:
        raise InputError([toml_fault(error, text, path)]) from None


def read_json(path: Path, kind: str, limit: limits.Limit = limits.SETTINGS_BYTES) -> Any:
    return parse_json(read_text(path, kind, limit), path)


def read_text(path: Path, kind: str, limit: limits.Limit) -> str:
    """`kind` is what the user calls the file."""
    try:
        raw = limits.read_within(path, limit)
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
    value, wanted = repr(fault["input"]), fault["msg"].replace("Input should", "it should")
    shown = value if len(value) <= LONGEST_VALUE else f"{value[:LONGEST_VALUE]}..."
    return f"{key} = {shown}: {wanted}{_cause(fault)}"


def _cause(fault: Mapping[str, Any]) -> str:
    """An option's value that is no TOML arrives as text."""
    if not isinstance(text := fault["input"], str):
        return ""
    if (plain := PLAIN_VALUES.get(fault["type"])) and re.fullmatch(plain, text):
        return "; write it without quotation marks"
    cause = slip_at(text, 0) if plain or not text.isascii() else None
    return f"; {cause}" if cause else ""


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
    if isinstance(value, Iterable) and not isinstance(value, str):
        items = list(islice(value, limits.SETTINGS_VALUES.most + 1))  # it may have no end
        limits.SETTINGS_VALUES.require(len(items))
        return list(map(as_in_toml, items))
    return value
