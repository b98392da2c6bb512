"""Pose one plant's problem against a run's prices or a file's, and solve it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mcsim.case.changes import changed
from mcsim.case.model import Case
from mcsim.case.prices import ZonePrices, read_prices
from mcsim.case.reader import read_case
from mcsim.config import Settings, load_settings
from mcsim.errors import Finding, refuse
from mcsim.findings import did_you_mean, quoted
from mcsim.hours import hour_text
from mcsim.participants.alone import Response, respond
from mcsim.participants.engine import plain_quote
from mcsim.participants.fleet import build_fleet, subset
from mcsim.participants.selection import check_engines
from mcsim.participants.state import PlantState, initial_state, next_state
from mcsim.store.folder import changed_case_files, read_run_settings, unread_case_files
from mcsim.store.reader import open_results, read_values
from mcsim.store.stored_case import UNREAD
from mcsim.tabular.settings import TableFile, loose_file

CaseOver = Callable[[pd.DatetimeIndex], Case]


@dataclass(frozen=True, eq=False)
class PlantStudy:
    name: str
    zone: str
    alpha: float
    beta: float
    settings: Settings
    prices: ZonePrices
    response: Response
    warnings: tuple[Finding, ...]

    def hourly(self) -> pd.DataFrame:
        response, prices = self.response, self.prices
        columns = {"on": response.on.astype(int), "price_da": prices.day_ahead, "output_da": response.position}
        for name, values in (("price_id", prices.intraday), ("physical", response.output)):
            columns |= {f"{name}_{scenario}": row for scenario, row in zip(prices.scenarios, values, strict=True)}
        return pd.DataFrame(columns, prices.time.rename("time"))


class _Posed(NamedTuple):
    case: Case  # over the prices' hours, or more
    k: int
    prices: ZonePrices
    state: PlantState  # before the prices' first hour


def study_plant(
    source: Path,
    name: str,
    prices_from: Path | None,
    probabilities: str | None,
    overrides: Mapping[str, Any],
    reading: Sequence[str] = (),
) -> PlantStudy:
    """`source` is a run folder or a run file. The overrides `start` and `hours` pick hours from the prices."""
    settings = _settings(source, overrides)
    if prices_from is None and not source.is_dir():
        refuse("a run file has no prices; add --prices with a CSV file or a run folder", source)
    unread = unread_case_files(source, settings.case) if source.is_dir() else []
    case_over = partial(_case_over, settings, name, unread)
    if prices_from and not prices_from.is_dir():
        case, k, prices, state = _against_file(
            settings, name, case_over, loose_file(prices_from, reading), probabilities
        )
    elif reading:
        refuse("this is for prices from a file", "--read")
    elif probabilities is not None:
        refuse("a run has its own; these are for prices from a CSV file", "--probabilities")
    else:
        case, k, prices, state = _against_run(settings, name, case_over, prices_from or source, own=prices_from is None)
    check_engines(case, settings, only=k)

    first = case.time.get_loc(prices.time[0])
    fleet = build_fleet(case, slice(first, first + len(prices.time)), state, settings.risk)
    plant = subset(fleet, [k])._replace(zone=np.zeros(1, np.int64))
    quote = plain_quote(plant, prices.probability, prices.intraday[None])
    quote = quote._replace(price_da=prices.day_ahead[None], price_id=prices.intraday[None])  # in full precision
    response = respond(plant, quote, settings, case.plants.names)
    zone, alpha, beta = case.zones.names[case.plants.zone[k]], float(plant.alpha[0]), float(plant.beta[0])
    return PlantStudy(name, zone, alpha, beta, settings, prices, response, tuple(_doubts(source, case, k, overrides)))


def _settings(source: Path, overrides: Mapping[str, Any]) -> Settings:
    """`start` and `hours` are None unless they are overridden."""
    load = read_run_settings if source.is_dir() else load_settings
    # A run's choice of plants and rounds means nothing here, and would be refused beside the dp engine.
    to_dp = overrides.get("solver.engine") == "dp"
    settings = load(source, {**overrides, "solver.engine": "extensive"} if to_dp else overrides)
    solver = settings.solver.model_copy(update={"engine": "dp"} if to_dp else {})
    return settings.model_copy(update={"solver": solver} | dict.fromkeys({"start", "hours"} - overrides.keys()))


def _case_over(settings: Settings, name: str, unread: list[Path], time: pd.DatetimeIndex) -> Case:
    """Its warnings are only those about the changes, and about the files that a stored run left `unread`."""
    case = read_case(settings.case, time[0].to_pydatetime(), len(time), without=unread)
    warnings = tuple(Finding(UNREAD, str(file)) for file in unread)
    return changed(replace(case, warnings=warnings), settings.changes, only=name)


def _against_file(
    settings: Settings, name: str, case_over: CaseOver, file: TableFile, probabilities: str | None
) -> _Posed:
    prices = read_prices(file, settings.start, settings.hours, probabilities)
    case = case_over(prices.time)
    return _Posed(case, _number(case, name), prices, initial_state(case, len(prices.scenarios)))


def _against_run(settings: Settings, name: str, case_over: CaseOver, path: Path, own: bool) -> _Posed:
    """A run's `own` plant goes on from the run's past, and sees must-run hours beyond the window as the run did."""
    with open_results(path) as results:
        window = _window(results, path, settings)
        time = results.indexes["time"][slice(None) if own else window]
        case = case_over(time)
        k = _number(case, name)
        prices = _zone_prices(results.isel(time=window), case.zones.names[case.plants.zone[k]], path)
        state = initial_state(case, len(prices.scenarios))
        if own and window.start:
            state = _state_after(results.isel(time=slice(window.start)), case, k, state, path)
    return _Posed(case, k, prices, state)


def _doubts(source: Path, case: Case, k: int, overrides: Mapping[str, Any]) -> Iterator[Finding]:
    for file in changed_case_files(source) if source.is_dir() else ():
        yield Finding("this file has changed since the run", file)
    yield from case.warnings
    if case.products.names:
        yield Finding("the plant answers the prices of energy alone, and holds no reserve here", "reserves.csv")
    for key in overrides:
        if key.startswith(("scenarios.", "market.")):
            yield Finding(f"{key} has no effect, because the prices and their scenarios are given", "--set")
    for key, own in (("alpha", case.plants.risk_alpha[k]), ("beta", case.plants.risk_beta[k])):
        if f"risk.{key}" in overrides and not np.isnan(own):
            yield Finding(f"risk.{key} has no effect, because the plant has its own risk_{key} of {own:g}", "--set")


def _number(case: Case, name: str) -> int:
    if name not in case.plants.names:
        refuse(f"there is no plant {quoted(name)}{did_you_mean(name, case.plants.names)}", "plants.csv")
    return case.plants.names.index(name)


def _window(results: xr.Dataset, path: Path, settings: Settings) -> slice:
    time, start, hours = results.indexes["time"], settings.start, settings.hours
    usual = settings.slices.hours + settings.slices.overlap
    first = 0 if start is None else (start.replace(tzinfo=None) - time[0]) // pd.Timedelta(hours=1)
    stop = first + hours if hours else min(first + usual, len(time))
    if not 0 <= first < stop <= len(time):
        refuse(f"the run has prices only from {hour_text(time[0])} to {hour_text(time[-1])}", path)
    return slice(first, stop)


def _zone_prices(results: xr.Dataset, zone: str, path: Path) -> ZonePrices:
    if zone not in results.indexes["zone"]:
        refuse(f"the run has no prices for the plant's zone {quoted(zone)}", path)
    day_ahead, intraday = (read_values(results[name].sel(zone=zone)) for name in ("price_da", "price_id"))
    if np.isnan(day_ahead).any() or np.isnan(intraday).any():
        refuse("the run has not stored these hours yet; choose earlier or fewer with --start and --hours", path)
    scenarios = tuple(results.indexes["scenario"])
    return ZonePrices(results.indexes["time"], scenarios, read_values(results["probability"]), day_ahead, intraday)


def _state_after(past: xr.Dataset, case: Case, k: int, first: PlantState, path: Path) -> PlantState:
    """Only plant `k`'s state is of use."""
    name, hours = case.plants.names[k], past.sizes["time"]
    if name not in past.indexes.get("plant", ()):
        refuse(f"the run has no plant {quoted(name)}; give its run file, and the run as --prices", path)
    on, output = np.zeros((len(first.hours), hours), np.bool_), np.zeros(first.output.shape)
    on[k] = read_values(past["on"].sel(plant=name)) > 0
    # Rounding to float32 must not lift an output above the limit from which the plant stopped.
    output[k] = read_values(past["output"].sel(plant=name).isel(time=-1)) * (1 - np.finfo(np.float32).eps)
    return next_state(case, slice(0, hours), first, on, output, np.zeros(len(on)))
