"""The windows of hours that are solved in one go, what they start from and end at, and each one's problem."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.model import Case, Scenarios
from mcsim.config import Settings, SliceSettings
from mcsim.market.problem import Problem, Stage
from mcsim.market.reserves import build_reserves
from mcsim.participants.fleet import build_fleet
from mcsim.participants.reservoirs import Ends, build_reservoirs
from mcsim.participants.state import PlantGoal, PlantState, initial_state
from mcsim.participants.storage import build_ends
from mcsim.simulation.coupling import build_grid


@dataclass(frozen=True)
class Window:
    """A `slice` goes on from the window before it, an `anchor` starts afresh, and a `bridge` leads to an anchor.

    A linear market is solved `whole`.
    """

    kind: Literal["slice", "anchor", "bridge", "whole"]
    slices: range  # whose hours it settles
    settled: range  # the hours that go to the store
    optimised: range  # those, the lead-in and the look-ahead

    @property
    def hours(self) -> slice:
        return slice(self.optimised.start, self.optimised.stop)

    @property
    def kept(self) -> slice:
        """The settled hours among the optimised ones."""
        return slice(self.settled.start - self.optimised.start, self.settled.stop - self.optimised.start)


@dataclass(frozen=True, eq=False)
class State:
    """What a window starts from."""

    plants: PlantState
    level: Floats  # (storage, scenario)
    level_da: Floats  # (storage, 1)

    @classmethod
    def of(cls, tree: dict[str, Any]) -> Self:
        return cls(PlantState(**tree["plants"]), tree["level"], tree["level_da"])


@dataclass(frozen=True, eq=False)
class Goal:
    """What a window must end with. The levels are by storage, and by scenario or for all."""

    plants: PlantGoal | None
    level: Floats
    level_da: Floats
    exact: bool = False  # whether the levels may not be higher either

    @classmethod
    def at(cls, level: Floats, exact: bool = False) -> Self:
        return cls(None, level[:, None], level[:, None], exact)


def cut(hours: int, slices: SliceSettings) -> list[slice]:
    """The hours of each slice."""
    return [slice(first, min(first + slices.hours, hours)) for first in range(0, hours, slices.hours)]


def state_at(plants: PlantState, level: Floats) -> State:
    """With the same levels in all scenarios."""
    level = level[:, None].astype(np.float64)
    return State(plants, np.repeat(level, plants.output.shape[1], axis=1), level)


def first_state(case: Case, scenarios: Scenarios) -> State:
    return state_at(initial_state(case, len(scenarios.names)), case.storages.first_level)


def pose(
    case: Case,
    scenarios: Scenarios,
    settings: Settings,
    hours: slice,
    state: State,
    goal: Goal,
    any_spill: bool = False,
) -> Problem:
    """`any_spill` is the storage rule of runs that were stored in format 1."""
    reservoirs = build_reservoirs(case, hours, settings.risk)
    if any_spill:
        reservoirs = reservoirs._replace(most_spill=np.full(reservoirs.inflow.shape, np.inf))
    return Problem(
        fleet=build_fleet(case, hours, state.plants, settings.risk, goal.plants),
        reservoirs=reservoirs,
        grid=build_grid(case, hours, settings.market.intraday_trade, settings.market.intuitive),
        renewable_zone=case.renewables.zone.astype(np.int64),
        curtail_cost=case.renewables.curtail_cost,
        probability=np.array(scenarios.probability, np.float64),
        day_ahead=build_stage(
            case,
            hours,
            case.zones.load.window(hours)[:, None],
            case.renewables.profile.window(hours)[:, None],
            build_ends(reservoirs, state.level_da, goal.level_da, goal.exact),
        ),
        physical=build_stage(
            case,
            hours,
            scenarios.load.window(hours),
            scenarios.profile.window(hours),
            build_ends(reservoirs, state.level, goal.level, goal.exact),
        ),
        price_cap=settings.market.price_cap,
        price_floor=settings.market.price_floor,
        free_bids=settings.market.day_ahead_bids == "free",
        reserves=build_reserves(case, hours),
    )


def build_stage(case: Case, hours: slice, load: Floats, profile: Floats, ends: Ends) -> Stage:
    """The feed-in that cannot be curtailed is taken off the load."""
    renewables, capacity = case.renewables, case.renewables.capacity[:, None, None]
    if not renewables.min_profile.rows.any():
        return Stage(load, capacity * profile, ends)
    forced, rest = capacity * np.minimum(profile, renewables.min_profile.window(hours)[:, None]), load.copy()
    np.subtract.at(rest, renewables.zone, forced)
    return Stage(rest, capacity * profile - forced, ends, forced=forced)
