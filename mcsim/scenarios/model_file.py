"""Reads and writes the JSON file of a model of forecast errors."""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mcsim.config import PRESETS
from mcsim.errors import Finding, InputError
from mcsim.findings import did_you_mean
from mcsim.scenarios.model import ModelFile
from mcsim.sections import explain, read_json

PRESET_FOLDER = Path(__file__).with_name("presets")
DIGITS = 10  # enough for roots that nearly cancel


def read_model(name: str) -> ModelFile:
    """A preset by its name, or a file by its path."""
    path = PRESET_FOLDER / f"{name}.json" if name in PRESETS else Path(name)
    if not path.suffix and not path.exists():
        advice = did_you_mean(path.name, PRESETS) or f"; the presets are {' and '.join(PRESETS)}"
        raise InputError([Finding(f"this is neither a model file nor a preset{advice}", name)])
    try:
        return ModelFile.model_validate(read_json(path, "model file"))
    except ValidationError as error:
        raise InputError(Finding(explain(fault, ModelFile), name) for fault in error.errors()) from None


def model_text(model: ModelFile) -> str:
    return _laid_out(model.model_dump(exclude_defaults=True), "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    """JSON with each innermost list or table on one line."""
    if not isinstance(value, dict | list):
        return json.dumps(float(f"{value:.{DIGITS}g}") if isinstance(value, float) else value, ensure_ascii=False)
    inner = indent + "  "
    if isinstance(value, dict):
        ends, members, labels = "{}", list(value.values()), [f"{json.dumps(key)}: " for key in value]
    else:
        ends, members, labels = "[]", value, [""] * len(value)
    items = [label + _laid_out(member, inner) for label, member in zip(labels, members, strict=True)]
    if any(isinstance(member, dict | list) for member in members):
        return f"{ends[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{ends[1]}"
    return ends[0] + ", ".join(items) + ends[1]
