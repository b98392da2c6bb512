"""A complete run's slices, each posed again from the state that its store shows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from mcsim.analysis.blocks import read_block
from mcsim.arrays import Bools
from mcsim.case.model import Case, Hourly, Scenarios
from mcsim.config import Settings
from mcsim.market.problem import Problem
from mcsim.participants.fleet import Fleet, build_fleet
from mcsim.participants.state import next_state
from mcsim.simulation.slices import Goal, State, cut, first_state, pose
from mcsim.store.layout import allows_any_spill
from mcsim.store.reader import read_values

ROUNDING = 1e-6  # of a plant's size; a stored output is single precision, so a ramp from it may be out of reach
LEAD_IN = 24  # hours; a window that began with the slice would take the ramps and water before it as sunk


@dataclass(frozen=True, eq=False)
class Replayed:
    hours: slice
    fleet: Fleet  # over these hours
    window: slice  # with a lead-in and the look-ahead, as are the next two
    problem: Problem
    on: Bools

    @property
    def kept(self) -> slice:
        """The slice's hours within the window."""
        return slice(self.hours.start - self.window.start, self.hours.stop - self.window.start)


def replay(settings: Settings, case: Case, results: xr.Dataset) -> Iterator[Replayed]:
    scenarios, end = _stored_scenarios(case, results), len(case.time)
    earlier, state = slice(0, 0), first_state(case, scenarios)
    for hours in cut(end, settings.slices):
        window = slice(max(hours.start - LEAD_IN, earlier.start), min(hours.stop + settings.slices.overlap, end))
        goal = Goal.at(case.storages.last_level)
        if window.stop < end:
            goal = Goal(None, _at(results, "level", window.stop), _at(results, "level_da", window.stop)[:, None])
        before = _after(case, results, slice(earlier.start, window.start), state)
        problem = pose(case, scenarios, settings, window, before, goal, allows_any_spill(results.attrs))
        if window.start:
            problem = replace(problem, fleet=_with_leeway(problem.fleet))
        earlier, state = hours, _after(case, results, earlier, state)
        fleet = build_fleet(case, hours, state.plants, settings.risk)
        yield Replayed(hours, fleet, window, problem, read_block(results, "on", window) == 1)


def _after(case: Case, results: xr.Dataset, hours: slice, before: State) -> State:
    if hours.start == hours.stop:
        return before
    names = "output", "plant_reserve", "level", "level_da"
    output, held, level, level_da = (_at(results, name, hours.stop) for name in names)
    on, up = read_block(results, "on", hours) == 1, held[:, case.products.up].sum(axis=1)
    return State(next_state(case, hours, before.plants, on, output, up), level, level_da[:, None])


def _at(results: xr.Dataset, name: str, instant: int) -> np.ndarray:
    """In the hour that ends then."""
    return np.ascontiguousarray(read_block(results, name, slice(instant - 1, instant))[..., 0])


def _with_leeway(fleet: Fleet) -> Fleet:
    """The stored commitment has kept the rules that link it to the slice before."""
    leeway, always = ROUNDING * fleet.size[:, None], np.ones_like(fleet.may_stop)
    low, high = np.maximum(fleet.first_low - leeway, 0), np.minimum(fleet.first_high + leeway, fleet.span[:, :1])
    return fleet._replace(first_low=low, first_high=high, may_stop=always)


def _stored_scenarios(case: Case, results: xr.Dataset) -> Scenarios:
    load, available = (read_block(results, name, slice(None)) for name in ("load", "renewable_available"))
    profile = available / np.maximum(case.renewables.capacity, 1e-9)[:, None, None]
    outturns = (Hourly(rows, np.arange(len(rows))) for rows in (load, profile))
    return Scenarios(tuple(results.indexes["scenario"]), read_values(results["probability"]), *outturns)
