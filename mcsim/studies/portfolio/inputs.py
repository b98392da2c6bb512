"""A portfolio file, read into units and a tree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from mcsim import limits
from mcsim.case.assembly import assemble
from mcsim.case.hourly import read_hourly_columns, read_levels
from mcsim.case.stamps import to_hour
from mcsim.case.tables import tables_of
from mcsim.errors import Finding, InputError, refuse
from mcsim.findings import Findings
from mcsim.participants.fleet import build_fleet
from mcsim.participants.state import initial_state
from mcsim.studies.portfolio.prices import own_branches, read_price_forecast, run_branches
from mcsim.studies.portfolio.settings import Settings, load_settings
from mcsim.studies.portfolio.sources import Sources
from mcsim.studies.portfolio.tree import Tree, grow
from mcsim.studies.portfolio.units import Load, Plant, Renewable, Storage, Unit
from mcsim.studies.portfolio.weather import Weather, read_weather


@dataclass(frozen=True, eq=False)
class Inputs:
    settings: Settings
    units: dict[str, Unit]
    tree: Tree
    weather: Weather
    first_hour: int | None  # from 1970; None if nothing in the file has a date
    files: list[Path]  # the CSV files that were read
    reading: Sequence[str]  # the options by which they were
    warnings: tuple[Finding, ...]


def read_inputs(file: Path, overrides: Mapping[str, Any], reading: Sequence[str] = ()) -> Inputs:
    settings = load_settings(file, overrides)
    try:
        sources = Sources(file, to_hour(settings.start) if settings.start else None, settings.hours, reading)
    except ValueError as error:
        raise InputError([Finding(f"start {error}", str(file))]) from None
    if settings.run:
        prices = run_branches(sources, settings, settings.run)
    else:
        day_ahead, second = (read_price_forecast(sources, settings, s) for s in ("day_ahead", settings.second_market))
    weather, loads = read_weather(sources, settings), _loads(sources, settings)
    sources.findings.raise_faults()
    assert weather
    if not settings.run:
        assert day_ahead
        assert second
        prices = own_branches(settings, day_ahead, second)

    renewables = {
        name: Renewable(place, given.capacity_mw, given.curtail_cost_eur_mwh)
        for place, (name, given) in enumerate(settings.renewables.items())
    }
    storages = {name: Storage(given) for name, given in settings.storages.items()}
    units: dict[str, Unit] = {**renewables, **_plants(settings), **storages, **loads}
    tree = grow(*prices, weather.forecast.branches())
    if prod(tree.shape) * len(units) > limits.PORTFOLIO_CELLS.most:  # a larger model would fill the memory
        size = " x ".join(map(str, tree.shape[:-1]))
        advice = f"set count in [day_ahead], [{settings.second_market}] or [weather]"
        refuse(f"{size} scenarios are too many for the limit of {limits.PORTFOLIO_CELLS}; {advice}", file)
    return Inputs(settings, units, tree, weather, sources.first, sources.files, reading, sources.findings.warnings())


def _loads(sources: Sources, settings: Settings) -> dict[str, Load]:
    loads = {}
    for name, given in settings.loads.items():
        keys = "load_mw", "up_mw", "down_mw"
        load, up, down = (sources.path(f"loads.{name}.{key}", getattr(given, key)) for key in keys)
        if len(hours := np.flatnonzero(down > load)):
            sources.fault(f"loads.{name}: down_mw is above load_mw in hour {hours[0]}")
        loads[name] = Load(load, up, down, given.shift_mwh)
    return loads


def _plants(settings: Settings) -> dict[str, Plant]:
    """By way of a case, so that a plant has the same defaults and rules as in a run."""
    if not settings.plants:
        return {}
    plants: list[dict[str, object]] = []
    segments: list[dict[str, object]] = []
    for k, given in enumerate(settings.plants.values()):
        plants.append({"plant": k, "zone": "any"} | given.model_dump(exclude_none=True))
        segments += [{"plant": k, "above_mw": mw, "variable_cost_eur_mwh": cost} for mw, cost in given.segments]
    findings, hours = Findings(), range(settings.hours)
    tables = tables_of({"zones": [{"zone": "any", "load_mw": 0}], "plants": plants, "segments": segments}, findings)
    findings.raise_faults()
    case = assemble(tables, read_hourly_columns(tables, hours), read_levels(tables["storages"], hours), hours)
    fleet = build_fleet(case, slice(0, len(hours)), initial_state(case, 1), settings.risk)
    return {
        name: Plant(fleet, k, given.p_max_mw, given.commitment == "real-time")
        for k, (name, given) in enumerate(settings.plants.items())
    }
