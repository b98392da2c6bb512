"""The limits of plants, renewables and borders, and the balance of each zone."""

import numpy as np

from mcsim.analysis.rules.block import STAGES, Block, column
from mcsim.arrays import Floats
from mcsim.case.model import Case, Hourly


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
            -block[f"net_position{stage}"],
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
