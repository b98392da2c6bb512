"""One round of plant solves as tasks: which plants go together, and what a worker does with them."""

import math
import time
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from threadpoolctl import ThreadpoolController

from mcsim.arrays import Bools, Floats, Ints
from mcsim.config import BendersSettings, SolverSettings
from mcsim.participants.engine import Tally, plain_quote
from mcsim.participants.fleet import Fleet
from mcsim.participants.milp.engine import Memory, MilpEngine, Models
from mcsim.participants.rules import RULES, Rule

FIRST_GUESS = 0.05  # seconds for a plant that has not been timed
LONGEST_BATCH = 5.0  # seconds; so much is lost with a worker
HANDLING = 0.01  # seconds of the coordinator's time for one task


@dataclass(frozen=True, eq=False)
class Round:
    """What all the batches of a round share."""

    window: str  # unique; a worker keeps the plants' models while it stays the same
    solver: SolverSettings
    benders: BendersSettings
    rules: tuple[Rule, ...]
    price_da: Floats
    price_id: Floats
    probability: Floats
    reserve_price: Floats


@dataclass(frozen=True, eq=False)
class Batch:
    """Some plants with all that they remember, so that it does not matter which worker solves them."""

    fleet: Fleet
    weights: Floats
    surcharge: Floats
    reserve_shift: Floats
    names: dict[int, str]
    memories: dict[int, Memory]


@dataclass(frozen=True, eq=False)
class Reply:
    bound: Floats
    memories: dict[int, Memory]  # with the schedules
    tally: Tally
    seconds: Floats


def solve_batch(shared: Round, batch: Batch) -> Reply:
    RULES[:] = shared.rules  # a script may have added some
    engine = MilpEngine(shared.solver, shared.benders, batch.names, Tally())
    engine.memories, engine.models = batch.memories, _models(shared.window)
    plants = len(batch.names)
    quote = plain_quote(batch.fleet, shared.probability, shared.price_id)  # an exact solve needs no ramp prices
    quote = quote._replace(
        price_da=shared.price_da, price_id=shared.price_id, weights=batch.weights, surcharge=batch.surcharge
    )
    quote = quote._replace(reserve_price=shared.reserve_price, reserve_shift=batch.reserve_shift)
    bound, seconds = np.empty((2, plants))
    with _thread_pools().limit(limits=1):  # also on workers that mcsim did not start
        for k in range(plants):
            began = time.perf_counter()
            bound[k] = engine.search(batch.fleet, quote, k).bound
            seconds[k] = time.perf_counter() - began
    return Reply(bound, engine.memories, engine.tally, seconds)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@lru_cache(maxsize=1)
def _models(window: str) -> Models:
    return Models()


def forget_models() -> None:
    """For a coordinator that lives on, such as a notebook."""
    _models.cache_clear()


class Dealer:
    """Deals a round's plants to the workers as they come free.

    The slowest go first, and batches shrink as the round goes on, so that all workers end together. A worker is
    dealt the plants that it had before while there are any, since it still has their models.
    """

    def __init__(self, seconds: Floats, homes: Ints) -> None:
        """By plant: what its last solve took, and the number of the worker that did it."""
        self.seconds, self.homes = seconds, homes
        self._order = np.argsort(-seconds, kind="stable")
        self._left: Bools = np.ones(len(seconds), np.bool_)

    def deal(self, worker: int, workers: int) -> Ints:
        """Empty once all are dealt."""
        left = self._order[self._left[self._order]]
        # Shorter batches would come back faster than the coordinator can deal new ones.
        shortest = min(max(workers, 10) * HANDLING, math.sqrt(self.seconds.sum() * HANDLING))
        share = min(max(self.seconds[left].sum() / (2 * workers), shortest), LONGEST_BATCH)
        first = left[(self.homes[left] == worker) | (self.seconds[left] >= share / 2)]
        plants = first if len(first) else left
        plants = plants[: max(int(np.searchsorted(np.cumsum(self.seconds[plants]), share, side="right")), 1)]
        self._left[plants] = False
        return plants
