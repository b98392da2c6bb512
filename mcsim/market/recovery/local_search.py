"""Improve a commitment one change at a time, each judged with its effect on everyone else's dispatch.

At marginal prices a plant overrates a change, since it does not see that it moves them. So its answers to those
prices are only proposals, and the network tells what each one really saves.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import maximum_filter1d

from mcsim.arrays import Bools, Floats
from mcsim.market import tuning
from mcsim.market.gap import risk_costs
from mcsim.market.network.links import Costs
from mcsim.market.network.routed import Network
from mcsim.market.network.trials import Change, try_change
from mcsim.market.problem import Problem
from mcsim.market.solution import Draft, Prices
from mcsim.participants.commitment import commitment_costs, headroom_range
from mcsim.participants.engine import PlantEngine, plain_quote
from mcsim.participants.fleet import SLACK, risk_neutral, subset
from mcsim.participants.valuation import hourly_costs


@dataclass(frozen=True)
class Proposal:
    plant: int
    first_hour: int
    on: tuple[bool, ...]  # from the first hour that it switches to the last
    promise: float = field(compare=False)  # EUR that it may save, per MWh of capacity that it switches

    @property
    def hours(self) -> slice:
        return slice(self.first_hour, self.first_hour + len(self.on))


class LocalSearch:
    def __init__(self, problem: Problem, prices: Prices, engine: PlantEngine) -> None:
        self.problem, self.prices, self.engine = problem, prices, engine
        self._barred = np.zeros(problem.fleet.span.shape, np.bool_)
        self._tried: set[Proposal] = set()
        self._no_prices = np.zeros(problem.shape, np.float32)
        self._risk = risk_costs(problem, prices)

    def keep_reserve(self, awards: Floats) -> None:
        """A plant's commitment stays as it is in and beside the hours in which it holds some."""
        self._barred = maximum_filter1d(awards[: len(self._barred)].any(axis=1), 3)

    def improve(self, network: Network, tolerance: float = 0.0) -> tuple[Network, float]:
        """Try the proposals, the most promising first. Return the network after that, and the saving.

        The pass ends once a spell of work has saved next to nothing of `tolerance`.
        """
        problem, fleet, first_on = network.problem, network.fleet, network.on
        proposals = sorted(dict.fromkeys(self._proposals(network)), key=lambda proposal: -proposal.promise)
        reserved = np.zeros_like(first_on)
        for proposal in proposals:
            reserved[proposal.plant, proposal.hours] = True
        draft = Draft.of(fleet, first_on, network.operation())
        network = Network(problem, problem.physical, fleet, Costs(fleet.marginal_cost), draft, reserved)

        saved, before, visits, work = 0.0, 0.0, 0, network.router.search.work
        for proposal in proposals:
            k, hours = proposal.plant, proposal.hours
            if visits > max(tuning.SEARCH_SPELL * problem.cells, tuning.LEAST_SEARCH_SPELL):
                if saved - before <= tuning.WORTHWHILE * tolerance:
                    break
                before, visits = saved, 0
            self._tried.add(proposal)
            if (network.on[k, hours] == first_on[k, hours]).all() and (change := self._change(network, proposal)):
                work[0] = 0
                saving = try_change(network.router, problem.probability, change)
                saved, visits = saved + saving, visits + work[0]
                if saving > 0:
                    network.on[k] = change.on
        return network, saved

    def _proposals(self, network: Network) -> Iterator[Proposal]:
        """Each stretch in which a plant's answer to the marginal prices differs, at several degrees of caution."""
        problem, fleet, on, typical = self.problem, self.problem.fleet, network.on, self.problem.typical_price
        more, less = network.marginal_prices()
        # A spike that the convex-hull prices lack rests on a few MW, and would call up every plant in reach.
        less = np.minimum(less, self.prices.intraday + tuning.MOST_MARKUP * typical)
        to_buy, to_sell = (plain_quote(fleet, problem.probability, price) for price in (more, less))
        selling = hourly_costs(fleet, to_sell)
        hourly = np.where(on, hourly_costs(fleet, to_buy), selling) + self._risk
        impact = tuning.IMPACT * typical * fleet.size / problem.by_zone(fleet.zone, fleet.size)[fleet.zone]
        for caution in tuning.CAUTION:
            inertia = caution * typical * fleet.size[:, None] * np.where(on, -1.0, 1.0)
            offers = self.engine.offer(risk_neutral(fleet), to_sell._replace(surcharge=hourly - selling + inertia))
            for k in np.flatnonzero((offers != on).any(axis=1)).tolist():
                differs = np.flatnonzero(offers[k] != on[k])
                apart = np.flatnonzero(np.diff(differs) > min(fleet.min_up[k], fleet.min_down[k]))
                for stretch in np.split(differs, apart + 1):
                    if self._barred[k, stretch].any():
                        continue
                    trial = on[k].copy()
                    trial[stretch] = offers[k, stretch]
                    cost = self._switching_cost(k, on[k], trial, hourly[k] - fleet.no_load_cost[k])
                    promise = -cost / (fleet.size[k] * len(stretch)) - impact[k]
                    proposal = Proposal(k, int(stretch[0]), tuple(trial[stretch[0] : stretch[-1] + 1]), promise)
                    if promise > tuning.LEAST_PROMISE * typical and proposal not in self._tried:
                        yield proposal

    def _change(self, network: Network, proposal: Proposal) -> Change | None:
        """None if the proposal breaks a rule. Only the engine knows them all, so it is paid to offer the schedule."""
        problem, k = self.problem, proposal.plant
        plant, on = risk_neutral(subset(problem.fleet, [k])), network.on[k : k + 1].copy()
        on[0, proposal.hours] = proposal.on
        quote = plain_quote(plant, problem.probability, self._no_prices)
        surcharge = np.where(on, -1.0, 1.0) * problem.compulsion(plant)
        if not np.array_equal(self.engine.offer(plant, quote._replace(surcharge=surcharge)), on):
            return None
        (low, high), minimum = headroom_range(network.fleet, k, on[0]), network.fleet.minimum[k]
        if (low > high + SLACK).any():  # reserve has taken a ramp that the outputs beyond the window need
            return None
        at_minimum = minimum * plant.marginal_cost[0] + self._risk[k]
        cost = self._switching_cost(k, network.on[k], on[0], at_minimum)
        return Change(network.layout.source_of[k], on[0], minimum, high, low, cost)

    def _switching_cost(self, k: int, before: Bools, after: Bools, hourly: Floats) -> float:
        """The change in no-load and start costs, and in a further cost for each hour on."""
        costs = commitment_costs(subset(self.problem.fleet, [k, k]), np.array([before, after]))
        return float(costs[1] - costs[0] + hourly[after].sum() - hourly[before].sum())
