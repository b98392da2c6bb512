"""Commit further plants where a rounded schedule leaves load unserved and serving it pays."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse
from scipy.ndimage import maximum_filter1d

from mcsim.arrays import Bools, Floats, Ints
from mcsim.market import tuning
from mcsim.market.gap import risk_costs
from mcsim.market.problem import Problem
from mcsim.market.recovery.lacks import Lacks
from mcsim.market.solution import Prices
from mcsim.participants.commitment import commitment_costs, rooms
from mcsim.participants.engine import PlantEngine, Quote, plain_quote
from mcsim.participants.fleet import Fleet, risk_neutral, subset
from mcsim.participants.valuation import hourly_costs

Outcome = TypeVar("Outcome")


class Covers(NamedTuple):
    """Schedules that add hours to a plant's own. A plant may have several."""

    plant: Ints
    on: Bools
    cost: Floats  # EUR, with the fuel for what it serves
    served: Floats  # (cover, lack), MWh if there were no end to the lack


def cover_shortages(
    problem: Problem,
    prices: Prices,
    engine: PlantEngine,
    on: Bools,
    outcome: Outcome,
    lacks_of: Callable[[Outcome], Lacks],
    redo: Callable[[Outcome, Bools], Outcome],
) -> tuple[Bools, Outcome]:
    """Add hours on in rounds, as long as a round serves energy that is worth more than it costs.

    `outcome` is some operation of `on`, and `redo` fits one to a commitment with more hours.
    """
    lacks = lacks_of(outcome)
    for _ in range(tuning.COVER_ROUNDS):
        more, cost = cover(problem, prices, engine, on, lacks)
        if not cost:
            break
        left = lacks_of(after := redo(outcome, more))
        if problem.price_cap * (lacks.weight @ lacks.energy - left.weight @ left.energy) < cost:
            break
        on, outcome, lacks = more, after, left
    return on, outcome


def cover(problem: Problem, prices: Prices, engine: PlantEngine, on: Bools, lacks: Lacks) -> tuple[Bools, float]:
    """The commitment with the hours that promise to serve the lacks most cheaply, and their cost."""
    plants = np.flatnonzero(np.isin(problem.fleet.zone, lacks.zone) & ~on.all(axis=1))
    if not len(plants):
        return on, 0.0
    fleet = risk_neutral(subset(problem.fleet, plants))
    # A spike would not last once the plant was on.
    calm = np.where(prices.intraday > tuning.CALM * problem.typical_price, problem.typical_price, prices.intraday)
    quote = plain_quote(fleet, problem.probability, calm)._replace(surcharge=risk_costs(problem, prices)[plants])
    offered = zip(*_offers(problem, fleet, quote, engine, on[plants], lacks), strict=True)
    covers = Covers(*map(np.concatenate, offered))
    chosen = _choose(covers, lacks.energy, lacks.weight * problem.price_cap)
    more = on.copy()
    more[plants[covers.plant[chosen]]] = covers.on[chosen]
    return more, float(covers.cost[chosen].sum())


def _offers(
    problem: Problem, fleet: Fleet, quote: Quote, engine: PlantEngine, on: Bools, lacks: Lacks
) -> Iterator[Covers]:
    """What the plants would add if they were paid for the lacks, at several rates."""
    hourly = hourly_costs(fleet, quote)
    loses = np.maximum(hourly, 0)  # a profit would not last once the plant moved the price
    worth = np.maximum(problem.price_cap - fleet.marginal_cost, 0)
    most, caps = fleet.minimum + fleet.span, np.column_stack([fleet.caps, np.full(len(on), np.inf)])
    relief = worth * _let_in(lacks, fleet.zone, most, caps, lacks.hour, on.shape[1], lacks.weight[lacks.lack])
    capacity, costs = fleet.minimum * on + rooms(fleet, on), commitment_costs(fleet, on)
    indifferent = quote.surcharge + loses - hourly + 1e-3 * fleet.size[:, None] - problem.compulsion(fleet) * on
    for rate, lead in tuning.COVER_OFFERS:
        surcharge = indifferent - rate * maximum_filter1d(relief, 2 * lead + 1, axis=1)
        offer = engine.offer(fleet, quote._replace(surcharge=surcharge))
        k = np.flatnonzero((offer >= on).all(axis=1) & (offer > on).any(axis=1))
        added = (fleet.minimum * offer + rooms(fleet, offer) - capacity)[k]
        served = _let_in(lacks, fleet.zone[k], added, caps[k], lacks.lack, len(lacks.energy), 1.0)
        hours = ((loses - fleet.no_load_cost) * (offer & ~on)).sum(axis=1)
        fuel = np.minimum(served, lacks.energy) @ lacks.weight * fleet.marginal_cost[k].mean(axis=1)
        yield Covers(k, offer[k], np.maximum((commitment_costs(fleet, offer) - costs + hours)[k] + fuel, 0.01), served)


def _let_in(
    lacks: Lacks, zone: Ints, power: Floats, caps: Floats, column: Ints, columns: int, weight: Floats | float
) -> Floats:
    """What the inlets take of each unit's hourly `power`, weighted and summed into each inlet's `column`.

    `caps` are by unit and product, with energy last.
    """
    total, weight = np.zeros((len(zone), columns)), np.broadcast_to(weight, column.shape)
    for z in np.intersect1d(zone, lacks.zone):
        units, inlets = zone == z, np.flatnonzero(lacks.zone == z)
        summing = sparse.csr_array((weight[inlets], (np.arange(len(inlets)), column[inlets])), (len(inlets), columns))
        most = np.minimum(caps[units][:, lacks.product[inlets]], lacks.width[inlets])
        total[units] = np.minimum(power[units][:, lacks.hour[inlets]], most) @ summing
    return total


def _choose(covers: Covers, energy: Floats, worth: Floats) -> list[int]:
    """Take the most worth per EUR while that pays, and then give back what the later ones have made needless."""
    chosen: list[int] = []
    left, open_ = energy, np.arange(len(covers.plant))
    while True:
        gain = np.minimum(covers.served[open_], left) @ worth / covers.cost[open_]
        if not (gain > 1).any():
            break
        chosen.append(best := open_[np.argmax(gain)])
        left = np.maximum(left - covers.served[best], 0)
        open_ = open_[(gain > 1) & (covers.plant[open_] != covers.plant[best])]
    for cover in sorted(chosen, key=lambda cover: -covers.cost[cover]):
        served = covers.served[chosen].sum(axis=0)
        lost = np.minimum(served, energy) - np.minimum(served - covers.served[cover], energy)
        if lost @ worth < covers.cost[cover]:
            chosen.remove(cover)
    return chosen
