"""Where one solve of one plant stands: its best schedule, its bounds, and when to stop."""

from dataclasses import dataclass
from time import monotonic

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.config import SolverSettings
from mcsim.errors import SolveError
from mcsim.participants.milp.plant import PricedPlant
from mcsim.solvers.interface import TOLERANCE, Options, Solution, Status

MASTER_LP, MASTER_MILP = "master LP", "master MILP"
FINEST = 10 * TOLERANCE  # EUR per MW of the plant; the solvers cannot tell less apart
ROUNDING = 1e-11  # of the objective; a surcharge that compels a schedule leaves no more digits for the rest


@dataclass(frozen=True)
class Step:
    """One iteration of Benders, or the closed solve. The bounds are the best so far, in EUR."""

    problem: str
    iteration: int | None  # the number of a master's solve
    lower: float
    upper: float
    optimality_cuts: int
    feasibility_cuts: int


class Search:
    """`lower`, `upper` and the tolerance are in the plant's own unit of money."""

    def __init__(self, plant: PricedPlant, settings: SolverSettings) -> None:
        self.plant, self.settings = plant, settings
        self.on: Bools | None = None
        self.lower, self.upper = -np.inf, np.inf
        self.steps: list[Step] = []
        self.timed_out = False
        self._deadline = monotonic() + (settings.time_limit or np.inf)

    def propose(self, on: Floats | Bools, objective: float) -> None:
        if objective < self.upper:
            self.on, self.upper = on > 0.5, objective

    def bound_by(self, solution: Solution) -> None:
        """Learn from the solve of a relaxation of the plant's problem."""
        if solution.status is Status.INFEASIBLE:
            raise SolveError("no schedule keeps its rules" if self.on is None else "the solver lost a valid schedule")
        self.lower = max(self.lower, solution.bound)
        self.timed_out |= solution.status is Status.LIMIT

    def record(self, problem: str, optimality_cuts: int = 0, feasibility_cuts: int = 0) -> None:
        iteration = self.iterations + 1 if problem in (MASTER_LP, MASTER_MILP) else None
        self.steps.append(Step(problem, iteration, self.bound, self.objective, optimality_cuts, feasibility_cuts))

    @property
    def schedule(self) -> Bools:
        if self.on is None:
            raise SolveError("no valid schedule was found")
        return self.on

    @property
    def objective(self) -> float:
        """Of the best schedule, EUR."""
        return self.plant.size * self.upper

    @property
    def bound(self) -> float:
        """No schedule has a lower objective, EUR."""
        return self.plant.size * min(self.lower, self.upper)

    @property
    def iterations(self) -> int:
        return sum(step.iteration is not None for step in self.steps)

    def tolerance(self, on: Floats | Bools, objective: float) -> float:
        """The gap that may be left at a point. Surcharges only steer, so they do not count towards its size."""
        relative = self.settings.relative_tolerance * abs(objective - float(self.plant.surcharge @ on))
        return max(self.settings.absolute_tolerance / self.plant.size, relative, FINEST, ROUNDING * abs(objective))

    @property
    def settled(self) -> bool:
        return self.on is not None and self.upper - self.lower <= self.tolerance(self.on, self.upper)

    def lp_options(self) -> Options:
        return Options(seconds=self._seconds_left(), presolve=False)

    def milp_options(self, on: Ints, start: Bools | None, relaxed: Solution) -> Options:
        """Half the tolerance is left for the cuts, and for an objective that turns out smaller than the relaxed one."""
        return Options(
            seconds=self._seconds_left(),
            absolute_gap=self.tolerance(relaxed.values[on], relaxed.objective) / 2,
            start=None if start is None else (on, start.astype(np.float64)),
        )

    def _seconds_left(self) -> float:
        return max(self._deadline - monotonic(), 0.0)


def is_whole(values: Floats) -> bool:
    return bool((np.abs(values - values.round()) <= TOLERANCE).all())
