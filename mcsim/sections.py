"""TOML files that users write, read into frozen models. Each fault names its key and line."""

import difflib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from mcsim.errors import Finding, InputError


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


@dataclass(frozen=True)
class TomlFile:
    path: Path
    text: str
    table: dict[str, Any]

    def finding(self, fault: Mapping[str, Any], model: type[Section]) -> Finding:
        """One of pydantic's faults in the user's terms."""
        key = key_of(fault)
        if fault["type"] == "extra_forbidden":
            keys = _known_keys(model)
            same_leaf = [known for known in keys if known.split(".")[-1] == fault["loc"][-1]]
            close = same_leaf or difflib.get_close_matches(key, keys, n=1)
            message = f"unknown key {key}" + (f"; did you mean {close[0]}?" if close else "")
        elif fault["type"] == "missing":
            message = f"the key {key} is missing"
        elif fault["type"] == "value_error":
            message = f"{key}: {fault['ctx']['error']}" if key else str(fault["ctx"]["error"])
        elif fault["type"] == "model_type":
            message = f"{key} must be a section, written [{key}]"
        else:
            message = f"{key} = {fault['input']!r}: {fault['msg'].replace('Input should', 'it should')}"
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
    """`kind` is what the user calls the file."""
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return TomlFile(path, text, tomllib.loads(text))
    except OSError as error:
        fault = Finding(f"cannot read the {kind}: {error.strerror}", str(path))
    except UnicodeDecodeError as error:
        fault = Finding("not UTF-8 text; save the file as UTF-8", str(path), raw.count(b"\n", 0, error.start) + 1)
    except tomllib.TOMLDecodeError as error:
        hint = "; write paths with / instead of \\" if "\\" in text else ""
        fault = Finding(f"not valid TOML: {error}{hint}", str(path))
    raise InputError([fault])


def key_of(fault: Mapping[str, Any]) -> str:
    """The dotted key. A fault in a list belongs to the list's key."""
    return ".".join(part for part in fault["loc"] if isinstance(part, str))


def _known_keys(model: type[Section]) -> list[str]:
    keys = list(model.model_fields)
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            keys += [f"{name}.{leaf}" for leaf in field.annotation.model_fields]
    return keys
