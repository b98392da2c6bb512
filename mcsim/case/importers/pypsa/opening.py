"""Reads a network with PyPSA. No other module depends on that package."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcsim.case.importers.pypsa.clock import clock_of
from mcsim.case.importers.pypsa.component import INTEGRALITY, Component, Network
from mcsim.case.importers.pypsa.notes import Effect, Notes
from mcsim.case.importers.pypsa.size import require_loadable
from mcsim.case.importers.pypsa.values import without_rounding
from mcsim.errors import Finding, InputError, McsimError

CATALOGUES = ("LineType", "TransformerType", "SubNetwork")  # PyPSA fills these by itself
CAPACITIES = ("p_nom", "s_nom", "e_nom")


def open_network(path: Path, period: int | None, scenario: str | None) -> Network:
    if not path.exists():
        raise InputError([Finding("there is no such file or folder", str(path))])
    notes = Notes()
    with _pypsa(notes) as pypsa:
        source = _read(pypsa, path)
        if (scenario := _chosen("scenario", list(source.scenarios), scenario, notes)) is not None:
            source = source.get_scenario(scenario)
        period = _chosen("period", list(source.periods), period, notes)
        if len(source.periods) == 1 and (weight := source.investment_period_weightings["objective"].iloc[0]) != 1:
            reason = f"mcsim counts each hour once, while PyPSA multiplies all costs by {weight:.12g}"
            notes.add(Effect.LEFT_OUT, "Investment period weightings", reason)
        source.calculate_dependent_values()  # a transformer's type sets its s_nom
        weightings = source.snapshot_weightings if period is None else source.snapshot_weightings.loc[period]
        has_storages = any(len(source.components[kind].static) for kind in ("StorageUnit", "Store"))
        solved = bool(source.is_solved and np.isfinite(source.objective))
        network = Network(clock_of(weightings, notes, has_storages), solved, period is not None, notes, {})
        for table in source.components:
            if table.name not in CATALOGUES and not table.static.empty:
                _clear_rounding(table, notes)
                network.components[table.name] = _components(table, period, network)
        if solved:
            network.linearised = bool(getattr(source, "_linearized_uc", False)) or _has_partial_status(network)
            _note_investment(source, notes, is_whole=period is None and scenario is None)
    return network


@contextmanager
def _pypsa(notes: Notes) -> Iterator[Any]:
    """PyPSA, kept off the internet and the terminal. What it warns of is noted."""
    try:
        import pypsa
    except ImportError as error:
        advice = "In your clone of mcsim, run: pip install '.[pypsa]'"
        raise McsimError(f"reading a network needs the package pypsa ({error}). {advice}") from None
    root, log = logging.getLogger(), BufferingHandler(capacity=10_000)
    root.addHandler(log)  # which also keeps PyPSA from setting up the root logger
    try:
        with pypsa.option_context("general.allow_network_requests", False), warnings.catch_warnings(action="ignore"):
            yield pypsa
    finally:
        root.removeHandler(log)
    for record in log.buffer:
        if record.levelno >= logging.WARNING:
            notes.add(Effect.APPROXIMATED, "PyPSA warns", " ".join(record.getMessage().split()).rstrip("."))


def _read(pypsa: Any, path: Path) -> Any:
    require_loadable(path)
    try:
        source = pypsa.Network(path.resolve())
    except Exception as error:  # its readers let the errors of many libraries through
        raise InputError([Finding(f"PyPSA cannot read this: {type(error).__name__}: {error}", str(path))]) from None
    if source.components["Bus"].static.empty:
        raise InputError([Finding("this is no PyPSA network: it has no buses", str(path))])
    return source


def _chosen(option: str, choices: list[Any], choice: Any, notes: Notes) -> Any:
    """A case holds one investment period and one of PyPSA's scenarios."""
    if len(choices) <= 1 and choice in (None, *choices):
        return next(iter(choices), None)
    if choice not in choices:
        listed = f"choose one of the network's {option}s: {', '.join(map(str, choices))}"
        raise InputError([Finding(listed if choices else f"the network has no {option}s", f"--{option}")])
    reason = f"the case holds only {choice}, without its weight, so its cost is not PyPSA's objective"
    notes.add(Effect.LEFT_OUT, f"Other {option}s", reason, *(str(other) for other in choices if other != choice))
    return choice


def _inputs(table: Any) -> Any:
    return table.defaults[table.defaults["status"].str.startswith("Input")]


def _clear_rounding(table: Any, notes: Notes) -> None:
    def cleared(attribute: str, frame: pd.DataFrame) -> pd.DataFrame:
        given = frame.to_numpy(float)
        values = without_rounding(attribute, given)
        if (changed := (np.abs(values - given) > 0).any(axis=0)).any():
            reason = "values that miss 0 or 1 by a rounding error are taken as that"
            notes.add(Effect.RESTATED, f"{table.name} {attribute}", reason, *frame.columns[changed])
        return pd.DataFrame(values, frame.index, frame.columns)

    for attribute in _inputs(table).index:
        if attribute in table.static and table.static[attribute].dtype.kind == "f":
            table.static[attribute] = cleared(attribute, table.static[[attribute]].T).iloc[0]
        if attribute in table.dynamic and not table.dynamic[attribute].empty:
            table.dynamic[attribute] = cleared(attribute, table.dynamic[attribute])


def _has_partial_status(network: Network) -> bool:
    """Older files do not say how they were solved."""
    units = network.all("Generator", "Link", "Process")
    statuses = (unit.series["status"] for unit in units if unit.static["committable"] and "status" in unit.series)
    return any((np.abs(status - status.round()) > INTEGRALITY).any() for status in statuses)


def _components(table: Any, period: int | None, network: Network) -> list[Component]:
    rows = table.static.to_dict("index")
    components = {name: Component(table.name, name, row, {}, set(), network) for name, row in rows.items()}
    for attribute, frame in table.dynamic.items():
        if attribute in table.defaults.index:
            for name, values in (frame if period is None or frame.empty else frame.loc[period]).items():
                if name in components:  # PyPSA warns of the others
                    components[name].series[attribute] = values.to_numpy(float)
    for attribute, names in _changed_inputs(table):
        for name in components.keys() & set(names):
            components[name].unread.add(attribute)
    own = [name for name in [*table.static, *table.dynamic] if name not in table.defaults.index]
    if own:
        reason = "PyPSA does not define these columns, so only your own code can give them a meaning"
        network.notes.add(Effect.RESTATED, table.name, reason, *own)
    if "active" in table.static:
        for name in table.static.index[~table.get_active_assets(period)]:
            components.pop(name).leave_out("it is not active", Effect.RESTATED)
    return list(components.values())


def _changed_inputs(table: Any) -> Iterator[tuple[str, pd.Index]]:
    """Each input that PyPSA knows, and the components in which it differs from the default."""
    for attribute, default in _inputs(table)["default"].items():
        if attribute in table.static:
            yield attribute, table.static.index[_differs(table.static[attribute].astype(object), default)]
        if attribute in table.dynamic:
            yield attribute, table.dynamic[attribute].columns[_differs(table.dynamic[attribute], default).any()]
    for attribute, curves in table.piecewise.items():
        yield f"piecewise {attribute}", curves.dropna(how="all", axis=1).columns.get_level_values(0)


def _differs(values: Any, default: Any) -> Any:
    return values.notna() & (values != default)


def _note_investment(source: Any, notes: Notes, is_whole: bool) -> None:
    """`is_whole` says that the objective is that of the case's one period and scenario."""
    built, existing, curved = 0.0, 0.0, False
    for table in source.components:
        for size in (size for size in CAPACITIES if f"{size}_extendable" in table.static):
            if len(units := table.static.query(f"{size}_extendable and active")):
                cost = table.periodized_cost.to_pandas()[units.index]
                built, existing = built + (cost * units[f"{size}_opt"]).sum(), existing + (cost * units[size]).sum()
                curved |= table.has_piecewise("capital_cost")
    # What PyPSA took off for existing capacity: all of it, or nothing. The property would warn where a file lacks it.
    constant = pd.to_numeric(source._objective_constant) if existing else 0.0
    if curved or pd.isna(constant) or not is_whole:
        if built or existing or curved:
            reason = "PyPSA's objective includes investment, which no run counts; the file does not tell how much"
            notes.add(Effect.LEFT_OUT, "Capital costs", reason)
    elif cost := round(built - constant, 2):
        reason = f"{cost:.2f} of PyPSA's objective of {source.objective:.2f} are investment, which no run counts"
        notes.add(Effect.LEFT_OUT, "Capital costs", reason)
