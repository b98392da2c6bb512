"""The public surface as lines of text, each a fact that a user's program may rely on.

`make surface` renews `surface.txt`. A release keeps a copy of that file under its commit.
"""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import mcsim
from mcsim import config
from mcsim.case import columns
from mcsim.farm.cluster import KINDS
from mcsim.scenarios.model import ModelFile
from mcsim.simulation.sweep_grid import read_grid
from mcsim.store import layout
from mcsim.studies.portfolio import settings as portfolio
from mcsim.studies.report import catalogue
from mcsim.tabular.settings import FolderSettings
from tests.cli.calls import TOP
from tests.cli.calls import mcsim as command
from tests.releases.make import unpack

FOLDER = Path(__file__).parent
REQUIRES = " requires "
SWEEP = """case = "case"
hours = 2
[sweep]
risk.beta = [0, 1]
[sweep.policy]
today = {}
alone = { market.intraday_trade = false }
"""


def surface():
    files = {"run": config.Settings, "portfolio": portfolio.Settings, "reading": FolderSettings, "model": ModelFile}
    facts = [*python_names(), *commands("mcsim", TOP), *case_tables(), *results(), *observed()]
    for name, model in (files | {f"{kind}-cluster": model for kind, model in KINDS.items()}).items():
        schema = model.model_json_schema()
        facts += keys(f"{name}-file", schema, schema.get("$defs", {}))
    return sorted(set(facts))


def breaches(released, today):
    """What has gone or changed, and what is newly required of something that was there. A requirement may go."""
    gone = [f"gone: {fact}" for fact in released if fact not in today and REQUIRES not in fact]
    new = (fact for fact in today if REQUIRES in fact and fact not in released)
    return gone + [f"new: {fact}" for fact in new if fact.partition(REQUIRES)[0] in released]


def python_names():
    for name in mcsim.__all__:
        thing, name = getattr(mcsim, name), f"python mcsim.{name}"
        yield from members(name, thing) if inspect.isclass(thing) else arguments(name, thing)
    yield from members("python InputError.findings[]", mcsim.Finding)


def members(name, kind):
    yield name
    yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-1])
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (f"{name}.{field}" for field in fields if not field.startswith("_"))
    if inspect.isfunction(kind.__init__) and not any(field.startswith("_") for field in fields):
        yield from arguments(f"{name}.__init__", kind.__init__)
    for member, value in inspect.getmembers(kind):
        if not member.startswith("_") and not hasattr(Exception, member):
            yield from arguments(f"{name}.{member}", value) if inspect.isfunction(value) else [f"{name}.{member}"]


def arguments(name, function):
    yield f"{name}()"
    for place, each in enumerate(
        each for each in inspect.signature(function).parameters.values() if each.name != "self"
    ):
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{name}({each.name}) by keyword"
        if each.kind != each.KEYWORD_ONLY:
            yield f"{name}({each.name}) at place {place}"
        required = each.default is each.empty
        yield f"{name}(){REQUIRES}{each.name}" if required else f"{name}({each.name}) defaults to {each.default!r}"


def commands(words, called):
    yield (name := f"command {words}")
    types = get_type_hints(called.callback) if called.callback else {}
    places = [each for each in called.params if each.param_type_name == "argument"]
    for each in called.params:
        for spelling in [f"<{places.index(each) + 1}>"] if each in places else each.opts + each.secondary_opts:
            yield (option := f"{name} {spelling}") + (" is a flag" if getattr(each, "is_flag", 0) else " has a value")
            yield from (f"{option} takes {choice}" for choice in choices_in(types.get(each.name)))
            if each.multiple or each.nargs == -1:
                yield f"{option} repeats"
            yield f"{name}{REQUIRES}{spelling}" if each.required else f"{option} defaults to {each.default}"
    for word, inner in getattr(called, "commands", {}).items():
        yield from commands(f"{words} {word}", inner)  # also hidden ones, which queued job scripts call


def choices_in(hint):
    inner = get_args(hint)
    return inner if get_origin(hint) is Literal else [choice for each in inner for choice in choices_in(each)]


def keys(name, schema, definitions):
    """Of a JSON schema."""
    yield name
    inner = definitions[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    if "default" in schema and "properties" not in inner:
        yield f"{name} defaults to {json.dumps(schema['default'])}"
    for variant in inner.get("anyOf", ()):
        yield from keys(name, variant, definitions)
    if choices := inner.get("enum", [inner["const"]] if "const" in inner else []):
        yield from (f"{name} takes {json.dumps(choice)}" for choice in choices)
    elif inner.get("type", "null") != "null":
        yield f"{name} takes any {inner['type']}"
    yield from (f"{name}{REQUIRES}{key}" for key in inner.get("required", ()))
    parts = inner.get("properties", {}) | {"*": inner.get("additionalProperties") or inner.get("items")}
    for key, part in parts.items():
        if isinstance(part, dict):
            yield from keys(f"{name}.{key}", part, definitions)


def case_tables():
    for table, kinds in columns.TABLES.items():
        yield (file := f"case {table}.csv")
        for column, kind in kinds.items():
            yield (name := f"{file} {column}")
            yield from (f"{name} takes {choice}" for choice in getattr(kind, "choices", ()))
            if isinstance(kind, columns.Varying):
                yield f"{name} takes a series"
            if columns.is_required(kind):
                yield f"{file}{REQUIRES}{column}"
            elif hasattr(kind, "default"):
                yield f"{name} defaults to {kind.default if isinstance(kind.default, str) else float(kind.default)}"


def results():
    yield from (f"store {name} by {', '.join(each.dims)} in {each.units}" for name, each in layout.VARIABLES.items())
    yield from (f"store {name}" for name in layout.OTHER_NAMES)
    yield from (f"report table {name}" for name in get_args(catalogue.TableName))
    yield from (f"report plot {name}" for name in get_args(catalogue.PlotName))
    yield from (f"preset {name}" for name in config.PRESETS)


def observed():
    """What is declared nowhere, and shows only in use."""
    with tempfile.TemporaryDirectory() as folder:
        old = unpack(FOLDER / "19df3db.tar.xz", Path(folder))
        yield from (f"status --json {key}" for key in json.loads(command("status", old / "complete", "--json").stdout))
        report = mcsim.open_report(old / "complete")
        for name in report.tables:
            table = report.table(name)
            yield f"report table {name} is indexed by {', '.join(map(str, table.index.names))}"
            yield from (f"report table {name} has {column}" for column in table)
        (old / "sweep.toml").write_text(SWEEP)
        axes = read_grid(old / "sweep.toml", {}, {}).axes
        yield from (f"sweep-file gives the dimension {name} = {labels}" for name, labels in axes.items())


if __name__ == "__main__":
    (FOLDER / "surface.txt").write_text("\n".join(surface()) + "\n", "utf-8")
