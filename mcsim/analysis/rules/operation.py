"""The limits of plants, renewables, storages and borders, and the balance of each zone."""

import numpy as np

from mcsim.analysis.rules.block import STAGES, Block, column
from mcsim.analysis.violations import ABSOLUTE_TOLERANCE, tolerance
from mcsim.arrays import Floats
from mcsim.case.model import Case, Hourly, Storages


def initial_state(case: Case, first_on: Floats) -> dict[str, Floats]:
    """The hour before the run. A free plant was as it is in the first hour; an output that does not bind is NaN."""
    plants, output = case.plants, case.plants.initial_output
    availability = plants.availability.window(slice(0, 1))[:, 0]
    in_range = (plants.p_min * availability <= output) & (output <= plants.p_max * availability)
    return {
        "on": column(np.where(plants.initial_hours == 0, first_on, plants.initial_hours > 0)),
        "output": column(np.where((plants.initial_hours > 0) & in_range, output, np.nan)),
        "level": column(case.storages.first_level),
        "level_da": column(case.storages.first_level),
    }


def check_plant_ranges(block: Block) -> None:
    plants = block.run.case.plants
    share = block.given(plants.availability) * (block["on"] == 1)
    for stage in STAGES:
        block.within("plant output range", f"output{stage}", column(plants.p_min) * share, column(plants.p_max) * share)


def check_ramps(block: Block) -> None:
    plants = block.run.case.plants
    on, was_on = block["on"] == 1, block.previous("on") == 1
    output, last_output = block["output"], block.previous("output")
    availability = block.given(plants.availability)
    steady = availability == _an_hour_earlier(plants.availability, block.hours)
    lowest, scale = column(plants.p_min) * availability, column(plants.p_max)
    rise = output - last_output
    limits = [
        ("ramp up", on & was_on & steady, rise, column(plants.ramp_up)),
        ("ramp down", on & was_on & steady, -rise, column(plants.ramp_down)),
        ("start limit", on & ~was_on, output, np.maximum(column(plants.start_limit), lowest)),
        ("stop limit", was_on & ~on & steady, last_output, np.maximum(column(plants.stop_limit), lowest)),
    ]
    for rule, applies, value, limit in limits:
        block.limit(rule, "output", value - np.where(applies, limit, np.inf), scale)


def check_renewables(block: Block) -> None:
    renewables = block.run.case.renewables
    forecast = column(renewables.capacity) * block.given(renewables.profile)
    block.within("renewable output range", "renewable_output_da", 0, forecast)
    block.within("renewable output range", "renewable_output", 0, block["renewable_available"])


def check_storages(block: Block) -> None:
    storages = block.run.case.storages
    for stage in STAGES:
        turbine, pump, level = f"turbine{stage}", f"pump{stage}", f"level{stage}"
        block.within("storage power range", turbine, 0, column(storages.turbine))
        block.within("storage power range", pump, 0, column(storages.pump))
        block.within("storage level range", level, 0, column(storages.energy))
        filled = block.previous(level) + block.given(storages.inflow) + column(storages.efficiency) * block[pump]
        spill = filled - block[turbine] - block[level]
        highest = np.maximum.accumulate(filled, axis=2)  # its rounding is carried into emptier hours
        block.limit("storage energy balance", level, _overdraft(spill, highest), highest)


def check_end_levels(block: Block) -> None:
    case, storages = block.run.case, block.run.case.storages
    if block.hours.stop == len(case.time):
        target = column(np.minimum(storages.last_level, _highest_end_level(storages)))
        is_last = case.time[block.hours] == case.time[-1]
        for stage in STAGES:
            block.within("storage end level", f"level{stage}", np.where(is_last, target, -np.inf), np.inf)


def check_borders(block: Block) -> None:
    borders = block.run.case.borders
    for stage in STAGES:
        block.within("border capacity", f"flow{stage}", 0, block.given(borders.ntc))
    tied = ~(borders.intraday & block.run.settings.market.intraday_trade)
    change = np.abs(block["flow"] - block["flow_da"])
    block.limit("tied flow", "flow", change * tied[:, None, None], block["flow"])


def check_balances(block: Block) -> None:
    case = block.run.case
    for stage, rule, load in [
        ("_da", "day-ahead balance", block.given(case.zones.load)),
        ("", "physical balance", block["load"]),
    ]:
        terms = [
            block.by_zone(case.plants.zone, block[f"output{stage}"]),
            block.by_zone(case.renewables.zone, block[f"renewable_output{stage}"]),
            block.by_zone(case.storages.zone, block[f"turbine{stage}"]),
            -block.by_zone(case.storages.zone, block[f"pump{stage}"]),
            block.by_zone(case.borders.sink, block[f"flow{stage}"]),
            -block.by_zone(case.borders.source, block[f"flow{stage}"]),
            block[f"unserved{stage}"],
            -block[f"surplus{stage}"],
            -load,
        ]
        imbalance, turnover = np.abs(np.sum(terms, axis=0)), np.abs(terms).sum(axis=0)
        block.limit(rule, f"unserved{stage}", imbalance, turnover, subject="balance")
        for name in ("unserved", "surplus"):
            block.within("unserved and surplus are not negative", f"{name}{stage}", 0, np.inf)


def _an_hour_earlier(series: Hourly, hours: slice) -> Floats:
    """The hour before the run counts as equal to its first."""
    earlier = np.maximum(np.arange(hours.start, hours.stop) - 1, 0)
    return series.rows[:, earlier][series.index][:, None]


def _overdraft(spill: Floats, level: Floats) -> Floats:
    """Energy from nowhere, summed over hours until it is reported.

    A large reservoir's level is rounded to several MWh, behind which a small gain in every hour could hide.
    """
    overdraft, carried, allowed = np.empty_like(spill), np.zeros(spill.shape[:2]), tolerance(level)
    for hour in range(spill.shape[2]):
        overdraft[..., hour] = owed = carried - spill[..., hour]
        carried = np.where(owed <= allowed[..., hour], np.maximum(owed - ABSOLUTE_TOLERANCE, 0), 0)
    return overdraft


def _highest_end_level(storages: Storages) -> Floats:
    level = storages.first_level
    for inflow in storages.inflow.window().T:
        level = np.minimum(level + inflow + storages.efficiency * storages.pump, storages.energy)
    return level
