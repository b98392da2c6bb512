"""The offer curves of a study: one point for each price that the tree holds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats
from mcsim.studies.portfolio.active_passive import PASSIVE
from mcsim.studies.portfolio.book import Plan
from mcsim.studies.portfolio.study import TOGETHER, Study

DECIMALS = 4  # of MWh; far coarser than the solvers' tolerance


@dataclass(frozen=True, eq=False)
class Curve:
    strategy: str
    market: str
    scenario: int | None  # the day-ahead scenario that it follows, from 1
    hour: int
    prices: Floats  # rising
    quantities: Floats


def offer_curves(study: Study) -> Iterator[Curve]:
    for name, plan in study.plans.items():
        for hour in range(plan.tree.shape[-1]):
            yield Curve(name, "day-ahead", None, hour, *_points(plan.tree.day_ahead, plan.day_ahead, hour))
        if plan.active is not None and name != PASSIVE:
            yield from _following(name, "regulation", plan, plan.second, plan.active)
    if TOGETHER in study.plans:
        plan = study.plans[TOGETHER]
        trades = [(auction.first_hour, auction.trade) for auction in study.auctions] or [(0, plan.second)]
        for number, (first, trade) in enumerate(trades, start=1):
            is_open = np.broadcast_to(np.arange(trade.shape[-1]) >= first, plan.day_ahead.shape)
            yield from _following(TOGETHER, f"intraday {number}", plan, trade, 1.0 * is_open)


def _following(strategy: str, market: str, plan: Plan, sold: Floats, offered: Floats) -> Iterator[Curve]:
    for day, hour in np.argwhere(offered[:, 0, 0]).tolist():
        yield Curve(strategy, market, day + 1, hour, *_points(plan.tree.second[day], sold[day], hour))


def _points(prices: Floats, sold: Floats, hour: int) -> tuple[Floats, Floats]:
    """An exchange would refuse a curve that falls by a rounding error."""
    distinct, first = np.unique(prices[..., hour], return_index=True)
    return distinct, np.maximum.accumulate(sold[..., hour].ravel()[first].round(DECIMALS)) + 0.0
