"""The state that one slice hands to the next for each plant."""

from dataclasses import dataclass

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


def initial_state(case: Case, scenarios: int) -> PlantState:
    plants = case.plants
    linked_output = np.repeat(plants.initial_output[:, None], scenarios, axis=1)
    return PlantState(plants.initial_hours.astype(np.int64), linked_output, np.ones(len(plants.names), np.bool_))


def next_state(case: Case, hours: slice, before: PlantState, on: Bools, output: Floats) -> PlantState:
    """The state after `hours`, given commitment and physical output over them. The run must go on after them."""
    availability = case.plants.availability.window(slice(hours.start, hours.stop + 1))
    length, is_on = on.shape[1], on[:, -1]
    differs = on[:, ::-1] != is_on[:, None]
    lasted = np.where(differs.any(axis=1), differs.argmax(axis=1), length)
    unbroken = (lasted == length) & ((before.hours == 0) | ((before.hours > 0) == is_on))
    began_by_outage = availability[np.arange(len(on)), length - lasted] == 0
    lasted = lasted + unbroken * np.where(before.hours == 0, FOR_EVER, np.abs(before.hours))
    linked = is_on & (availability[:, -1] == availability[:, -2])
    return PlantState(
        hours=np.where(is_on, lasted, -lasted),
        output=np.where(linked[:, None], output[:, :, -1], np.nan),
        waivable=np.where(unbroken, before.waivable, began_by_outage),
    )
