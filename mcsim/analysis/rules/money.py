"""The rules on prices, and the cost of a block."""

from typing import NamedTuple

import numpy as np

from mcsim.analysis.rules.block import Block, column
from mcsim.analysis.violations import tolerance
from mcsim.arrays import Floats


def check_prices(block: Block) -> None:
    market = block.run.settings.market
    for name in ("price_da", "price_id"):
        block.within("price limits", name, market.price_floor, market.price_cap)
    if market.day_ahead_bids == "free":
        premium = block["price_da"] - block.expected(block["price_id"])
        scale = block.expected(np.abs(block["price_id"]))
        block.limit("free bids: day-ahead price is the expected intraday price", "price_da", np.abs(premium), scale)


def forecast_bid_regret(block: Block) -> Floats:
    """By hour, what renewables, load and surplus lose against their bids at the day-ahead price, beyond rounding."""
    renewables, market, price = block.run.case.renewables, block.run.settings.market, block["price_da"]
    forecast = column(renewables.capacity) * block.given(renewables.profile)
    sold, local_price = block["renewable_output_da"], price[renewables.zone]
    chosen = sold - np.minimum(column(renewables.capacity) * block.given(renewables.min_profile), forecast)
    margin = local_price + column(renewables.curtail_cost)
    volumes_and_margins = [
        (_beyond_rounding(forecast - sold, forecast), _beyond_rounding(margin, local_price)),
        (_beyond_rounding(chosen, sold - chosen), _beyond_rounding(-margin, local_price)),
        (_beyond_rounding(block["unserved_da"], 0), _beyond_rounding(market.price_cap - price, price)),
        (_beyond_rounding(block["surplus_da"], 0), _beyond_rounding(price - market.price_floor, price)),
    ]
    return np.sum([(volume * loss).sum(axis=(0, 1)) for volume, loss in volumes_and_margins], axis=0)


class CostTerms(NamedTuple):
    """The parts of the expected cost without starts, each by unit and hour."""

    plants: list[Floats]
    renewables: list[Floats]
    zones: list[Floats]


def cost_terms(block: Block) -> CostTerms:
    case, market = block.run.case, block.run.settings.market
    curtail_cost = column(case.renewables.curtail_cost)
    fuel = case.marginal_cost(block.hours)[:, None] * block.expected(block["output"])
    fuel += (case.segment_costs(block.hours)[1] * output_in_segments(block)).sum(axis=1, keepdims=True)
    price = np.zeros(block["reserve_shortfall"].shape[:2])
    price[case.needs.home, case.needs.product] = case.needs.shortfall_price
    return CostTerms(
        plants=[case.no_load_costs(block.hours)[:, None] * block["on"], fuel],
        renewables=[
            curtail_cost * block.expected(block["renewable_available"]),
            -curtail_cost * block.expected(block["renewable_output"]),
        ],
        zones=[
            market.price_cap * block.expected(block["unserved"]),
            -market.price_floor * block.expected(block["surplus"]),
            (price[..., None] * block["reserve_shortfall"]).sum(axis=1, keepdims=True),
        ],
    )


def output_in_segments(block: Block) -> Floats:
    """By plant, segment and hour, the expected output above the segment's beginning."""
    above = block.run.case.segment_costs(block.hours)[0]
    beyond = np.empty(above.shape)
    for j in range(above.shape[1]):
        beyond[:, j] = block.expected(np.maximum(block["output"] - above[:, j, None], 0))[:, 0]
    return beyond


def running_costs(block: Block) -> tuple[Floats, Floats]:
    """By hour, the expected cost without starts, and the size of the terms whose rounding can move it."""
    by_unit = np.concatenate([term for terms in cost_terms(block) for term in terms])[:, 0]
    return by_unit.sum(axis=0), np.abs(by_unit).sum(axis=0)


def _beyond_rounding(amount: Floats, scale: Floats | float) -> Floats:
    return np.maximum(amount - tolerance(scale), 0)
