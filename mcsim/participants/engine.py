"""What the coordinator asks of a plant engine."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from mcsim.arrays import Bools, Floats
from mcsim.participants.fleet import Fleet


class Quote(NamedTuple):
    """The prices that plants answer, and the coordinator's estimates of each plant's own multipliers.

    An engine that solves the whole plant problem may ignore the estimates.
    """

    price_da: Floats  # (zone, hour)
    price_id: Floats  # (zone, scenario, hour)
    probability: Floats
    weights: Floats  # (plant, scenario): the probabilities, tilted towards the plant's worst scenarios
    ramp_price: Floats  # (plant, scenario, hour + 1): above 0 where the rise into the hour binds, below for the fall
    ramp_priced: Bools  # (plant, scenario): whether to read that row of `ramp_price`
    reserve_price: Floats  # (zone, product, hour); with no products, plants hold no reserve
    reserve_shift: Floats  # (plant, product or none, hour): added to that; it sums to 0 over a holder's block
    surcharge: Floats  # (plant, hour): EUR added to an hour on, which steers the rounding
    asked: Bools  # by plant; an engine need make no offer for the others

    def subset(self, plants: ArrayLike) -> "Quote":
        rows = np.asarray(plants)
        by_plant = ("weights", "ramp_price", "ramp_priced", "reserve_shift", "surcharge", "asked")
        return self._replace(**{name: getattr(self, name)[rows] for name in by_plant})


def plain_quote(fleet: Fleet, probability: Floats, price_id: Floats) -> Quote:
    """Intraday prices alone: no day-ahead premium, no risk, no ramp prices, no reserve and no surcharge."""
    (plants, hours), price_id = fleet.span.shape, price_id.astype(np.float32)
    return Quote(
        price_da=probability.astype(np.float32) @ price_id,
        price_id=price_id,
        probability=probability,
        weights=np.tile(probability, (plants, 1)),
        ramp_price=np.zeros((plants, len(probability), hours + 1), np.float32),
        ramp_priced=np.zeros((plants, len(probability)), np.bool_),
        reserve_price=np.empty((len(price_id), 0, hours), np.float32),
        reserve_shift=np.empty((plants, 0, hours), np.float32),
        surcharge=np.zeros((plants, hours)),
        asked=np.ones(plants, np.bool_),
    )


class Answer(NamedTuple):
    on: Bools  # (plant, hour)
    bound: Floats  # by plant: no schedule has a lower risk objective, surcharges included


class PlantEngine(Protocol):
    slow: bool  # whether a round of offers costs far more than the coordinator's own steps

    def offer(self, fleet: Fleet, quote: Quote) -> Bools:
        """A good commitment for each plant, within all its rules. This is asked many times."""

    def solve(self, fleet: Fleet, quote: Quote) -> Answer:
        """The best commitment that the engine can find, and a proven bound. The gap rests on it."""


class Engines(NamedTuple):
    usual: PlantEngine
    last: PlantEngine  # it proves the gap, after so many further rounds of pricing
    last_rounds: int = 0


@dataclass
class Tally:
    """The MILP engines' work in a run. The store has an attribute for each count."""

    milp_solves: int = 0
    benders_iterations: int = 0
    hybrid_switches: int = 0
    time_limited_solves: int = 0

    @classmethod
    def stored_in(cls, attributes: Mapping[str, Any]) -> Self:
        """A run of the dp engine alone stores none."""
        return cls(*(attributes.get(count.name, 0) for count in fields(cls)))

    def add(self, other: "Tally") -> None:
        for name, count in vars(other).items():
            setattr(self, name, getattr(self, name) + count)
