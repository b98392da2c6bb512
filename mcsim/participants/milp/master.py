"""The master problem: commitment, the day-ahead position, and the cuts so far."""

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.participants.milp.estimates import ESTIMATES, Risk, add_above
from mcsim.participants.milp.plant import PricedPlant
from mcsim.participants.milp.recourse import Cuts, Planes
from mcsim.participants.risk import risk_objective
from mcsim.solvers.backends import Backend
from mcsim.solvers.interface import TOLERANCE, Options, Solution, Status
from mcsim.solvers.model import ABSENT, Model, Terms


class Master:
    """Its first `width` columns are the first stage."""

    def __init__(self, plant: PricedPlant, form: str, backend: Backend) -> None:
        stages, scenarios = plant.model.stages, len(plant.probability)
        self.plant, self.backend, self.width = plant, backend, stages.first.width
        self.on = stages.place[plant.model.commitment.on]

        def first_stage(terms: Terms) -> Terms:
            return [(factor, np.where(columns == ABSENT, ABSENT, stages.place[columns])) for factor, columns in terms]

        model = Model(stages.first)
        model.minimise(first_stage(plant.loss.certain))
        closed = Model(plant.model.matrices)
        self._buy_back = model.columns(scenarios, closed.least(plant.loss.buy_back))
        model.extend(model.rows([(-1, self._buy_back)], 0, 0)[:, None], first_stage(plant.loss.buy_back))
        least = closed.least(plant.loss.buy_back + plant.loss.dispatch)
        risk = Risk(plant.probability, plant.alpha, plant.beta, self._buy_back, least)
        risk.charge(model, [(plant.probability, self._buy_back)], [])
        self._estimate = ESTIMATES[form](model, risk)
        self._planes = [Planes(np.full(scenarios, least), np.zeros((scenarios, self.width)))]
        self.matrices = model.matrices()
        self._relaxation = backend(self.matrices.relaxed())

    def add(self, cuts: Cuts, x: Floats) -> int:
        """Add the cuts that were made at `x`, and return the number of new rows."""
        model = Model(self.matrices)
        if cuts.feasibility:
            add_above(model, [], cuts.feasibility)
        if planes := cuts.optimality:
            new = planes.at(x) > np.max([earlier.at(x) for earlier in self._planes], axis=0) + TOLERANCE / 10
            self._estimate.cut(model, planes, new)
            self._planes.append(Planes(np.where(new, planes.level, -np.inf), planes.slope))
        added, self.matrices = model.height - self.matrices.height, model.matrices()
        self._relaxation.grow(self.matrices)
        return added

    def relax(self, options: Options) -> Solution:
        return self._relaxation.solve(options)

    def branch(self, options: Options) -> Solution:
        return self.backend(self.matrices).solve(options)

    def complete(self, on: Bools) -> Solution:
        """The rest of the first stage for a given commitment, if that keeps the master's rows."""
        low, high = self.matrices.low[self.on], self.matrices.high[self.on]
        if ((on < low) | (on > high)).any():
            return Solution(Status.INFEASIBLE)
        self._relaxation.limit_columns(self.on, 1.0 * on, 1.0 * on)
        solution = self._relaxation.solve()
        self._relaxation.limit_columns(self.on, low, high)
        return solution

    def objective(self, values: Floats, dispatch: Floats) -> float:
        """The true risk objective of a solution, given its scenarios' dispatch costs."""
        plant, loss = self.plant, dispatch + values[self._buy_back]
        uncertain = risk_objective(loss[None], plant.probability, np.array([plant.alpha]), np.array([plant.beta]))
        return float(self.matrices.cost[: self.width] @ values[: self.width] + uncertain[0])
