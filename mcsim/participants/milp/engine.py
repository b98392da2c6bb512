"""The engine around the plants' solves: what it keeps between rounds, and the hybrid rule."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mcsim.arrays import Bools
from mcsim.config import BendersSettings, SolverSettings
from mcsim.errors import SolveError
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import Answer, Quote, Tally
from mcsim.participants.fleet import Fleet, subset
from mcsim.participants.milp.benders import Decomposition
from mcsim.participants.milp.extensive import ClosedModel
from mcsim.participants.milp.plant import PlantModel, priced
from mcsim.participants.milp.recourse import Planes
from mcsim.participants.milp.search import Search
from mcsim.solvers.backends import open_backend

KEPT_ENTRIES = 20_000_000  # of the kept models' matrices, about 1 GB; further plants are built anew in each round
KEPT_CUTS = 20  # iterations' worth of feasibility cuts; older ones would only slow the master


@dataclass
class Memory:
    """All that a plant's earlier rounds in a slice pass to its next one. It is plain data, with no solver in it."""

    on: Bools | None = None
    closed: bool = False
    feasibility_cuts: list[Planes] = field(default_factory=list)


class Models:
    """The plants' programmes in one slice. It is a pure cache."""

    def __init__(self) -> None:
        self._kept: dict[int, PlantModel] = {}
        self._entries = 0

    def of(self, plant: Fleet) -> PlantModel:
        number = int(plant.number[0])
        if number in self._kept:
            return self._kept[number]
        model = PlantModel(plant, 0)
        if self._entries < KEPT_ENTRIES:
            self._kept[number] = model
            self._entries += model.matrices.matrix.nnz
        return model


class MilpEngine:
    """It serves one slice, and knows the plants and their `names` by their numbers in the case."""

    slow = True

    def __init__(
        self, solver: SolverSettings, benders: BendersSettings, names: Sequence[str] | Mapping[int, str], tally: Tally
    ) -> None:
        self.solver, self.benders, self.names, self.tally = solver, benders, names, tally
        self.backend = open_backend(solver.backend)
        self.memories: dict[int, Memory] = defaultdict(Memory)
        self.models = Models()

    def offer(self, fleet: Fleet, quote: Quote) -> Bools:
        return self.solve(fleet, quote).on

    def solve(self, fleet: Fleet, quote: Quote) -> Answer:
        """Optimal under each plant's own CVaR, whatever the quote's weights."""
        on, bound = np.zeros(fleet.span.shape, np.bool_), np.empty(len(fleet.number))
        for k in range(len(on)):
            search = self.search(fleet, quote, k)
            on[k], bound[k] = search.schedule, search.bound
        return Answer(on, bound)

    def search(self, fleet: Fleet, quote: Quote, k: int) -> Search:
        """One plant's solve, which ends with a schedule."""
        try:
            return self._search(subset(fleet, [k]), quote.subset([k]))
        except SolveError as error:
            raise SolveError(f"plant {self.names[fleet.number[k]]}: {error}") from error

    def _search(self, plant: Fleet, quote: Quote) -> Search:
        memory = self.memories[int(plant.number[0])]
        starts = self._starts(plant, quote, memory)
        search = Search(priced(self.models.of(plant), plant, quote, 0), self.solver)
        decomposed = self.solver.engine == "benders" and not memory.closed
        if decomposed:
            memory.closed = not Decomposition(search, self.benders, self.backend, memory.feasibility_cuts).solve(starts)
            del memory.feasibility_cuts[:-KEPT_CUTS]
            self.tally.benders_iterations += search.iterations
            self.tally.hybrid_switches += memory.closed
        if not decomposed or memory.closed or search.on is None:
            try:
                ClosedModel(search.plant, self.backend).solve(search, starts)
            except SolveError as error:
                if not memory.closed:
                    raise
                hint = "The hybrid rule chose the closed model; a higher benders.gamma avoids that"
                raise SolveError(f"{error}. {hint}") from error
        if search.timed_out:  # the solver may have no bound yet
            search.lower = max(search.lower, DynamicProgramme().solve(plant, quote).bound[0] / search.plant.size)
        self.tally.milp_solves += 1
        self.tally.time_limited_solves += search.timed_out
        memory.on = search.on
        return search

    def _starts(self, plant: Fleet, quote: Quote, memory: Memory) -> list[Bools]:
        """Schedules worth trying. They need not be valid."""
        starts = [DynamicProgramme().solve(plant, quote).on[0]] if self.solver.dp_start else []
        if memory.on is not None:
            starts.append(memory.on)
        if self.solver.time_limit:  # a search that is cut short should do no worse than staying off
            starts.append(plant.must_run[0])
        return list({start.tobytes(): start for start in starts}.values())
