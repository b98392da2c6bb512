"""A portfolio's whole study."""

from dataclasses import dataclass, field, replace

from mcsim.studies.portfolio.active_passive import strategies
from mcsim.studies.portfolio.book import Plan
from mcsim.studies.portfolio.inputs import Inputs
from mcsim.studies.portfolio.rolling import Auction, roll
from mcsim.studies.portfolio.sequential import offer
from mcsim.studies.portfolio.tree import equally_likely
from mcsim.studies.portfolio.units import Renewable

TOGETHER = "together"


@dataclass(frozen=True, eq=False)
class Study:
    inputs: Inputs
    plans: dict[str, Plan]  # by strategy
    apart: dict[str, Plan] = field(default_factory=dict)  # by unit
    auctions: list[Auction] = field(default_factory=list)

    @property
    def gain(self) -> float:
        """In expected profit, from bidding together."""
        return self.plans[TOGETHER].expected_profit - sum(plan.expected_profit for plan in self.apart.values())

    @property
    def named(self) -> dict[str, Plan]:
        """Every plan that was solved, under its name in the tables."""
        rolled = [plan for auction in self.auctions for plan in (auction.plan, auction.settled)]
        return {plan.name: plan for plan in (*self.plans.values(), *self.apart.values(), *rolled)}


def carry_out(inputs: Inputs) -> Study:
    units, tree, settings = inputs.units, inputs.tree, inputs.settings
    if settings.model == "active-passive":
        return Study(inputs, strategies(units, tree, settings))
    together, outturn = offer(TOGETHER, units, tree, settings), inputs.weather.outturn
    calm = replace(tree, weather=equally_likely(tree.weather.values[:1]))  # the weather is nothing to the others
    apart = {
        name: offer(f"{name} alone", {name: unit}, tree if isinstance(unit, Renewable) else calm, settings)
        for name, unit in units.items()
        if len(units) > 1
    }
    return Study(inputs, {TOGETHER: together}, apart, [] if outturn is None else roll(inputs, together, outturn))
