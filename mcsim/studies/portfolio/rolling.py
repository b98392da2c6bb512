"""The intraday auctions in turn, as the day's weather becomes known."""

from dataclasses import dataclass, replace

import numpy as np

from mcsim.arrays import Floats
from mcsim.studies.portfolio.book import Plan
from mcsim.studies.portfolio.inputs import Inputs
from mcsim.studies.portfolio.sequential import Traded, offer
from mcsim.studies.portfolio.tree import equally_likely
from mcsim.studies.portfolio.units import Plant

LEAD_HOURS = 1  # from an auction's gate to its first delivery


@dataclass(frozen=True, eq=False)
class Auction:
    first_hour: int
    trade: Floats  # its own, by price scenario and hour
    plan: Plan  # on the forecast at its gate
    settled: Plan  # at the outturn, had it been the last auction

    @property
    def spread(self) -> float:
        """The standard deviation of the renewables' output in MW, as a mean over the hours that it delivers."""
        weather = self.plan.tree.weather
        total = weather.values[..., self.first_hour :].sum(axis=1)
        return float(np.sqrt(weather.probability @ (total - weather.probability @ total) ** 2).mean())


def roll(inputs: Inputs, plan: Plan, outturn: Floats) -> list[Auction]:
    """From the `plan` for the day-ahead market and the first auction."""
    settings, units = inputs.settings, dict(inputs.units)
    for name, unit in units.items():
        if isinstance(unit, Plant) and not unit.in_real_time:
            units[name] = replace(unit, committed=plan.on[name] > 0)
    # With all positions fixed, each leaf is a small problem of its own and has no risk to weigh.
    neutral, exact = settings.risk.model_copy(update={"beta": 0}), settings.solver.model_copy(update={"gap": 0})
    settling = settings.model_copy(update={"risk": neutral, "solver": exact})
    real = replace(inputs.tree, weather=equally_likely(outturn[None]))
    traded = Traded(plan.day_ahead, np.zeros(plan.second.shape), np.zeros(1))
    auctions, updates = [], 0
    for number, first in enumerate(settings.intraday.auctions, start=1):
        if first:
            seen = outturn[:, : first - LEAD_HOURS]
            updates += bool(seen.size)
            weather = inputs.weather.forecast.branches(0, seen, updates)
            plan = offer(f"at auction {number}", units, replace(inputs.tree, weather=weather), settings, traded, first)
        trade = plan.second - traded.intraday
        traded = Traded(traded.day_ahead, plan.second, traded.volume + np.abs(trade).sum(axis=-1, keepdims=True))
        settled = offer(f"settled after auction {number}", units, real, settling, traded, settings.hours)
        auctions.append(Auction(first, trade, plan, settled))
    return auctions
