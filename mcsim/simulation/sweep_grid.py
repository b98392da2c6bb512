"""A sweep's grid, from a run file's `[sweep]` table and the command line, with the settings of each point checked."""

import json
import logging
import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from mcsim import limits
from mcsim.config import Settings, parse_overrides, settings_of
from mcsim.errors import Finding, InputError
from mcsim.hours import STAMP_FORMAT
from mcsim.sections import TomlFile, flattened, read_toml
from mcsim.simulation.footprint import Footprint, footprint, together
from mcsim.simulation.idle_settings import idle_in_all
from mcsim.simulation.inputs import read_inputs
from mcsim.store.layout import OTHER_NAMES, VARIABLES
from mcsim.store.sweeps import Label
from mcsim.syntax import parse_toml

MANY_RUNS = 100

log = logging.getLogger(__name__)


class Axis(NamedTuple):
    key: str  # of the run file, or the name of a group of variants
    labels: list[Label]
    overrides: list[dict[str, Any]]
    group: bool = False


@dataclass(frozen=True)
class SweepGrid:
    axes: dict[str, list[Label]]  # by dimension
    settings: list[Settings]  # the last axis varies fastest
    warnings: tuple[Finding, ...]
    footprint: Footprint


def describes_sweep(run_file: Path) -> bool:
    return "sweep" in read_toml(run_file, "run file").table


def parse_variations(items: Iterable[str]) -> dict[str, list[Any]]:
    """Turn `risk.beta=0,1` into a key and its values."""
    variations = {}
    for item in items:
        key, equals, text = item.partition("=")
        if not equals or not key.strip():
            raise InputError([Finding(f"{item!r} is not KEY=VALUE,VALUE, as in risk.beta=0,1", "--vary")])
        try:
            variations[key.strip()] = parse_toml(f"values = [{text}]", "--vary")["values"]
        except tomllib.TOMLDecodeError:
            variations[key.strip()] = [parse_overrides([f"value={part}"])["value"] for part in text.split(",")]
    return variations


def read_grid(run_file: Path, variations: Mapping[str, list[Any]], overrides: Mapping[str, Any]) -> SweepGrid:
    """`variations` add or replace axes. An override of an axis holds it fixed."""
    file = read_toml(run_file, "run file")
    table = file.table.pop("sweep", {})
    if not isinstance(table, dict):
        raise InputError([Finding("sweep must be a section, written [sweep]", str(run_file), file.line_of("sweep"))])
    if both := variations.keys() & overrides.keys():
        raise InputError([Finding(f"{min(both)} is given to both --vary and --set")])
    by_key, overrides = _axes(table, file), dict(overrides)
    for key, values in variations.items():
        by_key[key] = (
            _variants(by_key[key], values) if key in by_key and by_key[key].group else _of_values(key, values, file)
        )
    for axis in [by_key.pop(key) for key in list(overrides) if key in by_key]:
        if axis.group:
            overrides = _variants(axis, [overrides.pop(axis.key)]).overrides[0] | overrides
    axes = list(by_key.values())
    if not axes:
        raise InputError([Finding("nothing is varied; add a [sweep] section, or --vary risk.beta=0,1", str(run_file))])
    runs = math.prod(len(axis.labels) for axis in axes)
    limits.SWEEP_RUNS.require(runs, run_file, cause=f"the axes make {runs:,} runs" if runs < 10**18 else "")
    _check_axes(axes, overrides, file)
    if runs > MANY_RUNS:
        log.info("checking the inputs of %s runs", f"{runs:,}")
    return SweepGrid({_dimension(axis.key): axis.labels for axis in axes}, *_checked_points(file, axes, overrides))


def _axes(table: dict[str, Any], file: TomlFile) -> dict[str, Axis]:
    axes = {}
    for name, entry in table.items():
        tables = isinstance(entry, dict) and all(isinstance(variant, dict) for variant in entry.values())
        if tables and name.partition(".")[0] not in Settings.model_fields:
            axes[name] = Axis(name, list(entry), [flattened(variant) for variant in entry.values()], group=True)
        else:
            axes |= {key: _of_values(key, values, file) for key, values in flattened({name: entry}).items()}
    return axes


def _variants(group: Axis, names: list[Any]) -> Axis:
    known = dict(zip(group.labels, group.overrides, strict=True))
    if unknown := [name for name in map(str, names) if name not in known]:
        raise InputError([Finding(f"{group.key} has no variant {unknown[0]!r}, only {', '.join(map(str, known))}")])
    return group._replace(labels=list(map(str, names)), overrides=[known[str(name)] for name in names])


def _of_values(key: str, values: Any, file: TomlFile) -> Axis:
    if not isinstance(values, list):
        raise InputError([Finding(f"sweep: {key} needs a list of values, as in [0, 1]", str(file.path))])
    labels: list[Label] = values
    if key == "start":
        starts = (settings_of(replace(file, table={"case": "."}), {key: value}).start for value in values)
        labels = [f"{start:{STAMP_FORMAT}}" for start in starts]
    elif not any(all(type(value) in kinds for value in values) for kinds in ((bool,), (int, float))):
        labels = [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]
    return Axis(key, labels, [{key: value} for value in values])


def _dimension(key: str) -> str:
    """Without dots, it can be a keyword of xarray's `sel`."""
    return key.replace(".", "_")


def _check_axes(axes: list[Axis], overrides: Mapping[str, Any], file: TomlFile) -> None:
    faults, taken, setters = [], {*VARIABLES, *OTHER_NAMES}, dict.fromkeys(overrides, "--set")
    for axis in axes:
        if not axis.labels:
            faults.append(f"{axis.key} has no values")
        elif len(set(axis.labels)) < len(axis.labels):
            faults.append(f"{axis.key} has a value twice")
        if _dimension(axis.key) in taken:
            faults.append(f"the results already have something called {_dimension(axis.key)}; choose another name")
        taken.add(_dimension(axis.key))
        for key in {key for variant in axis.overrides for key in variant}:
            if (other := setters.setdefault(key, axis.key)) != axis.key:
                faults.append(f"{key} is set by both {other} and {axis.key}")
    if faults:
        raise InputError(Finding(f"sweep: {fault}", str(file.path)) for fault in faults)


def _checked_points(
    file: TomlFile, axes: list[Axis], overrides: Mapping[str, Any]
) -> tuple[list[Settings], tuple[Finding, ...], Footprint]:
    """A fault is told once, for the first point that has it."""
    points, warnings, faults = [], dict[Finding, None](), dict[Finding, Finding]()
    spans: dict[str, dict[str, Any]] = {}
    needs: dict[str, Footprint] = {}
    in_order = []
    for point in product(*(zip(axis.labels, axis.overrides, strict=True) for axis in axes)):
        given = {**overrides, **{key: value for _, own in point for key, value in own.items()}}
        try:
            settings = settings_of(file, given)
            if (but_for_risk := settings.model_dump_json(exclude={"risk"})) not in spans:  # that needs no other reading
                whole, case = read_inputs(file.path, given, load=lambda _, own: settings_of(file, own))
                spans[but_for_risk] = {"start": whole.start, "hours": whole.hours}
                needs[but_for_risk] = footprint(case, whole)
                warnings |= dict.fromkeys(case.warnings)
            points.append(settings.model_copy(update=spans[but_for_risk]))
            in_order.append(needs[but_for_risk])
        except InputError as error:
            where = ", ".join(f"{axis.key}={label}" for axis, (label, _) in zip(axes, point, strict=True))
            for fault in error.findings:
                place = None if fault.file == "--set" else fault.file
                faults.setdefault(fault, replace(fault, message=f"{fault.message} (first at {where})", file=place))
    if faults:
        raise InputError(faults.values())
    return points, idle_in_all(warnings, points), together(in_order)
