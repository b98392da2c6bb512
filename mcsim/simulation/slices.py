"""Cut a run into slices, pose each one's problem, and hand its state on."""

from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.model import Case, Scenarios
from mcsim.config import Settings, SliceSettings
from mcsim.market.problem import Grid, Problem, Schedule, Stage
from mcsim.participants.fleet import build_fleet
from mcsim.participants.state import PlantState, initial_state, next_state
from mcsim.participants.storage import build_ends, build_reservoirs


@dataclass(frozen=True)
class Window:
    settled: slice  # the hours that go to the store
    optimised: slice  # those and the look-ahead

    @property
    def length(self) -> int:
        return self.settled.stop - self.settled.start


@dataclass(frozen=True, eq=False)
class State:
    """What a slice starts from."""

    plants: PlantState
    level: Floats  # (storage, scenario)
    level_da: Floats  # (storage, 1)


def cut(hours: int, slices: SliceSettings) -> list[Window]:
    return [
        Window(
            slice(first, min(first + slices.hours, hours)),
            slice(first, min(first + slices.hours + slices.overlap, hours)),
        )
        for first in range(0, hours, slices.hours)
    ]


def first_state(case: Case, scenarios: Scenarios) -> State:
    level = case.storages.first_level[:, None].astype(np.float64)
    count = len(scenarios.names)
    return State(initial_state(case, count), np.repeat(level, count, axis=1), level)


def hand_on(case: Case, window: Window, state: State, schedule: Schedule) -> State:
    length = window.length
    on, output = schedule.on[:, :length], schedule.physical.output[..., :length]
    return State(
        next_state(case, window.settled, state.plants, on, output),
        schedule.physical.level[..., length - 1],
        schedule.day_ahead.level[..., length - 1],
    )


def pose(
    case: Case, scenarios: Scenarios, settings: Settings, hours: slice, state: State, last_level: Floats
) -> Problem:
    """The market over `hours`, after which each storage should hold `last_level`."""
    reservoirs = build_reservoirs(case, hours, settings.risk)
    capacity = case.renewables.capacity[:, None, None]
    return Problem(
        fleet=build_fleet(case, hours, state.plants, settings.risk),
        reservoirs=reservoirs,
        grid=build_grid(case, hours, settings.market.intraday_trade),
        renewable_zone=case.renewables.zone.astype(np.int64),
        curtail_cost=case.renewables.curtail_cost,
        probability=np.array(scenarios.probability, np.float64),
        day_ahead=Stage(
            case.zones.load.window(hours)[:, None],
            capacity * case.renewables.profile.window(hours)[:, None],
            build_ends(reservoirs, state.level_da, last_level),
        ),
        physical=Stage(
            scenarios.load.window(hours),
            capacity * scenarios.profile.window(hours),
            build_ends(reservoirs, state.level, last_level),
        ),
        price_cap=settings.market.price_cap,
        price_floor=settings.market.price_floor,
        free_bids=settings.market.day_ahead_bids == "free",
    )


def build_grid(case: Case, hours: slice, intraday_trade: bool) -> Grid:
    borders = case.borders
    tied = ~(borders.intraday & intraday_trade)
    return Grid(borders.source.astype(np.int64), borders.sink.astype(np.int64), borders.ntc.window(hours), tied)
