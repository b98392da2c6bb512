"""The renewables' forecast and outturn."""

from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.ranges import Range
from mcsim.studies.portfolio.copula import Copula, Quantiles
from mcsim.studies.portfolio.forecasts import Forecast, read_quantiles, weighted
from mcsim.studies.portfolio.settings import Renewable, Settings
from mcsim.studies.portfolio.sources import Sources

ANY_LEVELS = np.array([0.25, 0.75])  # for a certain output, whose quantiles are all the same


@dataclass(frozen=True, eq=False)
class Weather:
    forecast: Forecast
    outturn: Floats | None  # by renewable and hour


def read_weather(sources: Sources, settings: Settings) -> Weather | None:
    """None after a fault."""
    paths, faults = {}, sources.findings.faults
    for name, unit in settings.renewables.items():
        values = sources.paths(f"renewables.{name}.output_mw", unit.output_mw, _range(unit), bool(unit.quantiles))
        if values is not None:
            paths[name] = values
    outturn = _outturn(sources, settings, paths)
    if sources.findings.faults > faults or len(paths) < len(settings.renewables):
        return None
    drawn = any(unit.quantiles for unit in settings.renewables.values())
    known = _copula(sources, settings, paths) if drawn else _side_by_side(sources, settings, paths)
    pool = weighted(sources, "weather", known, settings.weather)
    return Weather(Forecast("weather", pool, settings.weather.count, settings.sampling), outturn)


def _range(unit: Renewable) -> Range:
    return Range(f"between 0 and capacity_mw, {unit.capacity_mw:g}", 0, unit.capacity_mw)


def _copula(sources: Sources, settings: Settings, paths: dict[str, Floats]) -> Copula:
    forecasts = []
    for name, values in paths.items():
        key, unit = f"renewables.{name}.output_mw", settings.renewables[name]
        if unit.quantiles:
            forecasts.append(read_quantiles(sources, key, values, unit.quantiles, _range(unit)))
        elif len(values) == 1:
            forecasts.append(Quantiles(ANY_LEVELS, np.repeat(values, 2, axis=0), 0, unit.capacity_mw))
        else:
            sources.fault(f"{key} has scenarios, but another renewable has quantiles; give the same kind for all")
    return Copula(forecasts, settings.sampling.correlation_hours, settings.weather.correlation)


def _side_by_side(sources: Sources, settings: Settings, paths: dict[str, Floats]) -> Floats:
    """The renewables' first scenarios happen together, as do their second ones, and so on."""
    count = max(map(len, paths.values()), default=1)
    if settings.weather.correlation:
        sources.fault("weather.correlation is for quantiles; scenarios go together in the order that they are given")
    joint = np.zeros((count, len(paths), settings.hours))
    for unit, (name, values) in enumerate(paths.items()):
        if len(values) in (1, count):
            joint[:, unit] = values
        else:
            sources.fault(f"renewables.{name}.output_mw has {len(values)} scenarios, but another renewable has {count}")
    return joint


def _outturn(sources: Sources, settings: Settings, paths: dict[str, Floats]) -> Floats | None:
    units = settings.renewables
    if len(settings.intraday.auctions) == 1 and all(unit.outturn_mw is None for unit in units.values()):
        return None
    outturn = np.zeros((len(units), settings.hours))
    for row, (name, unit) in zip(outturn, units.items(), strict=True):
        key = f"renewables.{name}.outturn_mw"
        if unit.outturn_mw is not None:
            row[:] = sources.path(key, unit.outturn_mw, _range(unit))
        elif name in paths and len(paths[name]) == 1:
            row[:] = paths[name][0]
        elif name in paths:
            sources.fault(f"the key {key} is missing; later auctions and the settlement need every uncertain outturn")
    return outturn
