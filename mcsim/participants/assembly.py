"""The engines that a run file asks for, put together."""

from collections.abc import Callable

import numpy as np

from mcsim.arrays import Bools
from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import Answer, Engines, PlantEngine, Quote
from mcsim.participants.fleet import Fleet, subset
from mcsim.participants.rules import rule_values
from mcsim.participants.selection import milp_plants


class ByPlant:
    """The `chosen` plants, by number, go to the MILP engine, and the others to the dynamic programme."""

    slow = True

    def __init__(self, chosen: Bools, milp: PlantEngine) -> None:
        self.chosen, self.milp = chosen, milp

    def offer(self, fleet: Fleet, quote: Quote) -> Bools:
        on, chosen = DynamicProgramme().offer(fleet, quote), self.chosen[fleet.number]
        on[chosen] = self.milp.offer(subset(fleet, chosen), quote.subset(chosen))
        return on

    def solve(self, fleet: Fleet, quote: Quote) -> Answer:
        answer, chosen = DynamicProgramme().solve(fleet, quote), self.chosen[fleet.number]
        answer.on[chosen], answer.bound[chosen] = self.milp.solve(subset(fleet, chosen), quote.subset(chosen))
        return answer


def build_engines(case: Case, settings: Settings, new_milp: Callable[[], PlantEngine]) -> Engines:
    """The engines of one slice. A plant under an added rule is never left to the dynamic programme."""
    solver, chosen = settings.solver, milp_plants(case, settings)
    if not chosen.any():
        return Engines(DynamicProgramme(), DynamicProgramme())
    milp = new_milp()

    def engine_for(plants: Bools) -> PlantEngine:
        return milp if plants.all() else ByPlant(plants, milp) if plants.any() else DynamicProgramme()

    if solver.last_rounds is None:
        return Engines(engine_for(chosen), engine_for(chosen))
    ruled = np.isfinite(rule_values(case)).sum(axis=1) > 0
    return Engines(engine_for(ruled), engine_for(chosen), solver.last_rounds)
