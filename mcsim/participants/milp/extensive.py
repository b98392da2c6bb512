"""The closed model: all scenarios in one MILP."""

from dataclasses import replace

from mcsim.arrays import Bools, Floats
from mcsim.errors import SolveError
from mcsim.participants.formulation import add_risk_objective
from mcsim.participants.milp.plant import PricedPlant
from mcsim.participants.milp.search import Search, is_whole
from mcsim.solvers.backends import Backend
from mcsim.solvers.interface import Options, Solution, Status
from mcsim.solvers.model import Model, summed, times

ANY_GAP = 1e30


class ClosedModel:
    def __init__(self, plant: PricedPlant, backend: Backend) -> None:
        model = Model(plant.model.matrices)
        self.cvar_rows = add_risk_objective(model, plant.loss, plant.probability, plant.alpha, plant.beta)
        self.plant, self.backend = plant, backend
        self.matrices, self.on = model.matrices(), plant.model.commitment.on

    def operate(self, on: Bools) -> Solution:
        """The best position and output under a commitment, if that keeps the rules."""
        return self._fixed(on, self.matrices.cost)

    def dispatch(self, on: Bools) -> Floats:
        """All columns under a valid commitment. A scenario of probability 0 is still operated at least cost."""
        unlikely = times(1.0 * (self.plant.probability == 0)[:, None], self.plant.loss.dispatch)
        solution = self._fixed(on, self.matrices.cost + summed(unlikely, self.matrices.width))
        if not solution.found:
            raise SolveError("no output keeps the plant's rules under its commitment")
        return solution.values

    def solve(self, search: Search, starts: list[Bools]) -> None:
        """The formulation is so tight that its LP mostly has a whole solution, which spares the search's overhead."""
        relaxed = self.backend(self.matrices.relaxed()).solve(search.lp_options())
        search.bound_by(relaxed)
        if relaxed.found and is_whole(relaxed.values[self.matrices.integer]):
            self._propose(search, relaxed)
        else:
            for start in starts:
                self._propose(search, self.operate(start))
            if not (search.settled or search.timed_out):
                self._branch(search, search.milp_options(self.on, search.on, relaxed))
            if search.on is None:  # the time is up, but there must be a schedule
                self._branch(search, Options(absolute_gap=ANY_GAP))
        search.record("closed")

    def _fixed(self, on: Bools, cost: Floats) -> Solution:
        low, high, integer = self.matrices.low.copy(), self.matrices.high.copy(), self.matrices.integer.copy()
        if ((on < low[self.on]) | (on > high[self.on])).any():
            return Solution(Status.INFEASIBLE)
        low[self.on], high[self.on], integer[self.on] = on, on, False
        return self.backend(replace(self.matrices, cost=cost, low=low, high=high, integer=integer)).solve()

    def _branch(self, search: Search, options: Options) -> None:
        solution = self.backend(self.matrices).solve(options)
        search.bound_by(solution)
        self._propose(search, solution)

    def _propose(self, search: Search, solution: Solution) -> None:
        if solution.found:
            search.propose(solution.values[self.on], solution.objective)
