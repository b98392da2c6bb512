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
        "plant_reserve": np.zeros((len(first_on), len(case.products.names), 1)),
        "level": column(case.storages.first_level),
        "level_da": column(case.storages.first_level),
    }


def check_plant_ranges(block: Block) -> None:
    plants = block.run.case.plants
    (low, high), on = plants.output_range(block.hours), block["on"] == 1
    for stage in STAGES:
        block.within("plant output range", f"output{stage}", low[:, None] * on, high[:, None] * on)


def check_ramps(block: Block) -> None:
    """They hold for the output with its reserve, and give way to a minimum output that moves faster."""
    plants = block.run.case.plants
    on, was_on = block["on"] == 1, block.previous("on") == 1
    output, last_output = block["output"], block.previous("output")
    availability = block.given(plants.availability)
    steady = availability == _an_hour_earlier(plants.availability, block.hours)
    earlier = slice(max(block.hours.start - 1, 0), block.hours.stop)
    lowest, scale = plants.output_range(earlier)[0][:, None], column(plants.p_max)
    if block.hours.start == 0:
        lowest = np.dstack([column(plants.p_min) * availability[..., :1], lowest])
    lowest, lowest_before, (up, down) = lowest[..., 1:], lowest[..., :-1], block.reserve("plant")
    up_before = block.previous("plant_reserve")[:, block.run.case.products.up].sum(axis=1, keepdims=True)
    rise, lift, stops = output - last_output, lowest - lowest_before, was_on & ~on & steady
    limits = [
        ("ramp up", on & was_on & steady, rise + up, np.maximum(column(plants.ramp_up), lift)),
        ("ramp down", on & was_on & steady, down - rise, np.maximum(column(plants.ramp_down), -lift)),
        ("start limit", on & ~was_on, output + up, np.maximum(column(plants.start_limit), lowest)),
        ("stop limit", stops, last_output, np.maximum(column(plants.stop_limit), lowest_before)),
    ]
    if block.run.case.products.names:
        most = np.maximum(column(plants.stop_reserve_limit), lowest_before)
        limits.append(("stop limit with reserve", stops, last_output + up_before, most))
    for rule, applies, value, limit in limits:
        block.limit(rule, "output", value - np.where(applies, limit, np.inf), scale)


def check_renewables(block: Block) -> None:
    renewables = block.run.case.renewables
    forecast = column(renewables.capacity) * block.given(renewables.profile)
    least = column(renewables.capacity) * block.given(renewables.min_profile)
    for name, most in (("renewable_output_da", forecast), ("renewable_output", block["renewable_available"])):
        block.within("renewable output range", name, np.minimum(least, most), most)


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
