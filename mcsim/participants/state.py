"""What links a plant's windows: the state that one hands on, and the goal that a later one sets."""

from dataclasses import dataclass, replace

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.model import Case

FOR_EVER = 10**15  # hours; how long a freely chosen first state counts as having lasted


@dataclass(frozen=True)
class PlantState:
    """Where each plant stands before a window's first hour."""

    hours: Ints  # +n on, -n off, 0 free
    output: Floats  # (plant, scenario); NaN where no limit links it to the first hour
    waivable: Bools  # whether a must-run hour may cut the present pause short
    held: Floats  # upward reserve in the hour before


@dataclass(frozen=True)
class PlantGoal:
    """Where each plant must stand in a window's last hour, so that a schedule which is already fixed can follow."""

    hours: Ints  # +n on for at least the last n hours, -n off, 0 free
    low: Floats  # (plant, scenario): the range of output, if on
    high: Floats
    top: Floats  # by plant: most output with upward reserve


def free_state(plants: int, scenarios: int) -> PlantState:
    unlinked = np.full((plants, scenarios), np.nan)
    return PlantState(np.zeros(plants, np.int64), unlinked, np.ones(plants, np.bool_), np.zeros(plants))


def free_goal(plants: int, scenarios: int) -> PlantGoal:
    any_output = np.zeros((plants, scenarios)), np.full((plants, scenarios), np.inf)
    return PlantGoal(np.zeros(plants, np.int64), *any_output, np.full(plants, np.inf))


def initial_state(case: Case, scenarios: int) -> PlantState:
    plants = case.plants
    linked_output = np.repeat(plants.initial_output[:, None], scenarios, axis=1)
    free = free_state(*linked_output.shape)
    return replace(free, hours=plants.initial_hours.astype(np.int64), output=linked_output)


def next_state(case: Case, hours: slice, before: PlantState, on: Bools, output: Floats, up: Floats) -> PlantState:
    """The state after `hours`, given the commitment over them, and output and upward reserve in the last.

    The run must go on.
    """
    availability = case.plants.availability.window(slice(hours.start, hours.stop + 1))
    spell = hours_after(before.hours, on)
    began = on.shape[1] - np.abs(spell)
    began_by_outage = availability[np.arange(len(on)), np.maximum(began, 0)] == 0
    linked = on[:, -1] & (availability[:, -1] == availability[:, -2])
    return PlantState(
        hours=spell,
        output=np.where(linked[:, None], output, np.nan),
        waivable=np.where(began < 0, before.waivable, began_by_outage),
        held=up * linked,
    )


def hours_after(before: Ints, on: Bools) -> Ints:
    """For how many hours each plant is on (+) or off (-) after a commitment, given the same before it."""
    is_on = on[:, -1]
    lasted = _first_spell(on[:, ::-1], is_on)
    unbroken = (lasted == on.shape[1]) & ((before == 0) | ((before > 0) == is_on))
    lasted = lasted + unbroken * np.where(before == 0, FOR_EVER, np.abs(before))
    return np.where(is_on, lasted, -lasted)


def goal_before(case: Case, first: int, assumed: Ints, on: Bools, output: Floats, held: Floats) -> PlantGoal:
    """What the hours before `first` must leave for the commitment `on` from then, with `output` in its first hour.

    `held` is that hour's upward and downward reserve. The schedule took each plant to have been on or off for `assumed`
    hours. Only as many of them are asked for as the minimum time needs.
    """
    plants, was_on = case.plants, assumed > 0
    before, now = plants.availability.window(slice(first - 1, first + 1)).T
    lacking = np.where(was_on, plants.min_up, plants.min_down) - _first_spell(on, was_on)
    hours = np.sign(assumed) * np.clip(lacking, 1, np.abs(assumed))

    linked, goes_on = (was_on & (before == now))[:, None], on[:, :1]
    least, least_now = plants.output_range(slice(first - 1, first + 1))[0].T
    stop_limit = np.maximum(plants.stop_limit, least)[:, None]
    rise = np.maximum(plants.ramp_up, least_now - least) - held[0]
    fall = np.maximum(plants.ramp_down, least - least_now) - held[1]
    return PlantGoal(
        hours=hours * _has_memory(case),
        low=np.where(linked & goes_on, np.maximum(output - rise[:, None], 0), 0.0),
        high=np.where(linked, np.where(goes_on, output + fall[:, None], stop_limit), np.inf),
        top=np.where((linked & ~goes_on)[:, 0], plants.stop_reserve_limit, np.inf),
    )


def _first_spell(on: Bools, state: Bools) -> Ints:
    """For how many of its first hours each plant is in the given state."""
    return np.logical_and.accumulate(on == state[:, None], axis=1).sum(axis=1)


def _has_memory(case: Case) -> Bools:
    """Whether any rule or cost links a plant's hours."""
    plants = case.plants
    return (
        (plants.starts.cost[:, -1] > 0)
        | (plants.start_fuel > 0)
        | (np.maximum(plants.min_up, plants.min_down) > 1)
        | (np.minimum(plants.ramp_up, plants.ramp_down) < plants.p_max - plants.p_min)
        | (np.minimum(plants.start_limit, plants.stop_limit) < plants.p_max)
    )
