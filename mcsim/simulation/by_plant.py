"""The grain of plants: the coordinator keeps prices and clearing, and a farm solves the plants' MILPs."""

import hashlib
import uuid
from collections import defaultdict

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.farm.tasks import Farm, InProcess, Task
from mcsim.participants.engine import Answer, Quote, Tally
from mcsim.participants.fleet import Fleet, subset
from mcsim.participants.milp.engine import Memory
from mcsim.participants.rules import RULES
from mcsim.simulation.batches import FIRST_GUESS, Batch, Dealer, Round, solve_batch
from mcsim.simulation.journal import Entry, Journal
from mcsim.simulation.progress import Tracker
from mcsim.simulation.slices import Window

USUAL_ROUNDS = 40  # in a window; this serves the progress bar only


class PlantFarm:
    """What lasts from window to window. It decides only where and when a plant is solved, never with what result."""

    def __init__(self, case: Case, settings: Settings, farm: Farm, tracker: Tracker) -> None:
        self.names, self.settings, self.farm, self.tracker = case.plants.names, settings, farm, tracker
        self.seconds = np.full(len(self.names), FIRST_GUESS)
        self.homes = np.full(len(self.names), -1)
        self.workers: dict[str, int] = {}


class FarmedEngine:
    """A MILP engine for one window."""

    slow = True

    def __init__(self, plants: PlantFarm, window: Window, journal: Journal, tally: Tally) -> None:
        self.plants, self.window, self.journal, self.tally = plants, window, journal, tally
        self._memories: dict[int, Memory] = defaultdict(Memory)
        self._token, self._rounds = uuid.uuid4().hex, 0

    def offer(self, fleet: Fleet, quote: Quote) -> Bools:
        """While prices are sought, any earlier offer will do. It may stem from a processor that rounds otherwise."""
        return self._answer(fleet, quote, exact=bool(quote.surcharge.any())).on

    def solve(self, fleet: Fleet, quote: Quote) -> Answer:
        return self._answer(fleet, quote, exact=True)

    def _answer(self, fleet: Fleet, quote: Quote, exact: bool) -> Answer:
        if not len(fleet.number):
            return Answer(np.empty(fleet.span.shape, np.bool_), np.empty(0))
        self._rounds += 1
        terms = (quote.price_da, quote.price_id, quote.weights, quote.surcharge, quote.reserve_price) if exact else ()
        question = _digest(fleet.number, fleet.beta, *terms)
        if entry := self.journal.replay(question):
            self.plants.tracker.replayed(self.window, self._share(1.0))
        else:
            entry = self._ask(question, fleet, quote)
            self.journal.record(entry)
        self._memories.update(zip(fleet.number.tolist(), entry.memories, strict=True))
        self.tally.add(entry.tally)
        return Answer(np.array([memory.on for memory in entry.memories]), entry.bound.copy())

    def _ask(self, question: str, fleet: Fleet, quote: Quote) -> Entry:
        plants, settings, number = self.plants, self.plants.settings, fleet.number
        farm = plants.farm if len(number) > 1 else InProcess()  # sending one plant would only add a wait
        prices = quote.price_da, quote.price_id, quote.probability, quote.reserve_price
        shared = Round(self._token, settings.solver, settings.benders, tuple(RULES), *prices)
        dealer, dealt = Dealer(plants.seconds[number], plants.homes[number]), dict[Task, Ints]()

        def next_task(worker: str) -> Task | None:
            home = plants.workers.setdefault(worker, len(plants.workers))
            if not len(rows := dealer.deal(home, max(farm.workers, 1))):
                return None
            plants.homes[number[rows]] = home
            label = f"a batch of {len(rows)} plant(s) with {plants.names[number[rows[0]]]}"
            task = Task(label, solve_batch, (self._batch(fleet, quote, rows),))
            dealt[task] = rows
            return task

        bound, memories, tally = np.empty(len(number)), dict[int, Memory](), Tally()
        for task, reply in farm.run(next_task, (shared,)):
            rows = dealt.pop(task)
            bound[rows], plants.seconds[number[rows]] = reply.bound, reply.seconds
            memories |= reply.memories
            tally.add(reply.tally)
            step = f"round {self._rounds}, {len(memories)}/{len(number)} plants"
            plants.tracker.window(self.window, step, self._share(len(memories) / len(number)), None)
        return Entry(question, bound, [memories[plant] for plant in number.tolist()], tally)

    def _share(self, of_round: float) -> float:
        """Of the window's work, which is nearly all in the rounds."""
        last = self.plants.settings.solver.last_rounds
        return 0.95 * min((self._rounds - 1 + of_round) / (USUAL_ROUNDS if last is None else last + 1), 1)

    def _batch(self, fleet: Fleet, quote: Quote, rows: Ints) -> Batch:
        numbers = fleet.number[rows].tolist()
        names, memories = {n: self.plants.names[n] for n in numbers}, {n: self._memories[n] for n in numbers}
        terms = quote.weights[rows], quote.surcharge[rows], quote.reserve_shift[rows]
        return Batch(subset(fleet, rows), *terms, names, memories)


def _digest(*arrays: Floats | Ints) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
