"""The second stage: one LP for each scenario, whose duals give the cuts."""

from dataclasses import dataclass, replace

import numpy as np

from mcsim.arrays import Floats
from mcsim.errors import SolveError
from mcsim.participants.milp.plant import PricedPlant
from mcsim.solvers.backends import Backend
from mcsim.solvers.interface import TOLERANCE, Options, Solution, Solver
from mcsim.solvers.model import Matrices, Model, summed

NOISE = 1e-9  # smaller slopes are rounding, and the solvers would drop them


@dataclass(frozen=True, eq=False)
class Planes:
    """Affine functions `level + slope @ x` of the first stage."""

    level: Floats
    slope: Floats

    def at(self, x: Floats) -> Floats:
        return self.level + self.slope @ x


@dataclass(frozen=True, eq=False)
class Cuts:
    """What the scenarios answer to one first stage. Optimality cuts come only if all of them are feasible."""

    optimality: Planes | None  # by scenario: never above its dispatch cost, and equal to it at this first stage
    feasibility: Planes | None  # at most 0 wherever dispatch is possible, and above 0 at this first stage


class Recourse:
    def __init__(self, plant: PricedPlant, backend: Backend) -> None:
        self._stages, self._backend, self._size = plant.model.stages, backend, plant.size
        costs = summed(plant.loss.dispatch, plant.model.matrices.width)[plant.model.by_scenario]
        blocks = [replace(block, cost=cost) for block, cost in zip(self._stages.blocks, costs, strict=True)]
        self._programmes = [backend(block) for block in blocks]
        self._transposed = [link.T for link in self._stages.links]
        self._elastic: dict[int, Solver] = {}

    def cuts(self, x: Floats) -> Cuts:
        tangents, violations = [], []
        for s, programme in enumerate(self._programmes):
            solution = self._solve(programme, s, x)
            if not solution.found:
                elastic = self._solve(self._elastic_programme(s), s, x)
                if elastic.objective > 10 * TOLERANCE:
                    violations.append(self._tangent(elastic, s, x))
                    continue
                solution = self._forgive(programme, s, x, elastic)
            tangents.append(self._tangent(solution, s, x))
        return Cuts(None, _planes(violations)) if violations else Cuts(_planes(tangents), None)

    def _solve(self, programme: Solver, s: int, x: Floats, slack: Floats | float = 0.0) -> Solution:
        block, used = self._stages.blocks[s], self._stages.links[s] @ x + slack
        programme.limit_rows(block.row_low - used, block.row_high - used)
        return programme.solve(Options(presolve=False))

    def _elastic_programme(self, s: int) -> Solver:
        if s not in self._elastic:
            self._elastic[s] = self._backend(_with_slacks(self._stages.blocks[s], 1 / self._size))
        return self._elastic[s]

    def _forgive(self, programme: Solver, s: int, x: Floats, elastic: Solution) -> Solution:
        """No cut can remove a point that misses the rows by the master's own tolerance, so the rows give way."""
        block = self._stages.blocks[s]
        nearest = np.clip(elastic.values[: block.width], block.low, block.high)
        activity = block.matrix @ nearest + self._stages.links[s] @ x
        slack = np.clip(activity, block.row_low, block.row_high) - activity
        solution = self._solve(programme, s, x, slack)
        if not solution.found:
            raise SolveError("a scenario's LP is infeasible, yet no feasibility cut can be made")
        return replace(solution, objective=solution.objective + float(solution.duals @ slack))

    def _tangent(self, solution: Solution, s: int, x: Floats) -> tuple[float, Floats]:
        slope = -(self._transposed[s] @ solution.duals)
        slope[np.abs(slope) < NOISE] = 0.0
        return solution.objective - slope @ x, slope


def _planes(tangents: list[tuple[float, Floats]]) -> Planes:
    return Planes(*map(np.array, zip(*tangents, strict=True)))


def _with_slacks(block: Matrices, price: float) -> Matrices:
    """The LP that minimises by how much the block's rows are missed."""
    model, entries = Model(), block.matrix.tocoo()
    model.columns(block.width, block.low, block.high)
    more, less = model.columns((2, block.height))
    rows = model.rows([(1, more), (-1, less)], block.row_low, block.row_high)
    model.extend(rows[entries.row], [(entries.data, entries.col)])
    model.minimise([(price, more), (price, less)])
    return model.matrices()
