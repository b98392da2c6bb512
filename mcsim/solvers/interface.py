"""What a back end does with a model, and what it answers."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Protocol

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.errors import SolveError
from mcsim.solvers.model import Matrices

TOLERANCE = 1e-7  # by which a row or an integer may be missed; the solvers' usual 1e-6 shows in a plant's objective
# A licence may have fewer tokens than there are workers, and other users take and return them.
LICENCE_PAUSE = 30  # seconds before a process that was refused asks again
LICENCE_PATIENCE = 300  # seconds in which all are refused; they may have no licence at all


class LicenceError(SolveError):
    """This process gets no licence at present. Another may have one, and a token may come free."""


def licence_refusal(error: BaseException | None) -> str:
    """The words of the LicenceError that caused this error, if one did."""
    while error and not isinstance(error, LicenceError):
        error = error.__cause__
    return str(error or "")


def dual_tolerance(matrices: Matrices) -> float:
    """As fine as the largest cost allows. At the usual 1e-7, one of many scenarios counts too little to matter."""
    return float(np.clip(1e-11 * np.abs(matrices.cost).max(initial=0), 1e-9, 1e-7))


class Status(Enum):
    OPTIMAL = "optimal"
    LIMIT = "stopped at a limit"
    INFEASIBLE = "infeasible"  # or nothing is as good as the cut-off


@dataclass(frozen=True)
class Options:
    absolute_gap: float = 0.0
    relative_gap: float = 0.0  # of the objective; a search ends at either gap
    seconds: float = np.inf
    nodes: int | None = None
    cutoff: float = np.inf  # points with a higher objective are of no interest
    start: tuple[Ints, Floats] | None = None  # some columns of a known solution, and their values
    presolve: bool = True  # false if it is known to cost HiGHS more time than it saves
    interior: bool = False  # whether HiGHS should solve an LP by interior points, which is faster on some large ones
    quick: bool = False  # whether to improve on `start`, rather than prove a bound


@dataclass(frozen=True)
class Solution:
    status: Status
    objective: float = np.inf  # infinite if there is no point
    bound: float = -np.inf
    values: Floats = field(default_factory=lambda: np.empty(0))  # by column
    duals: Floats = field(default_factory=lambda: np.empty(0))  # by row of an LP: the objective's slope in its limit
    iterations: int = 0  # of the simplex, in a search by HiGHS

    @property
    def found(self) -> bool:
        return self.objective < np.inf


class Solver(Protocol):
    """One model in a back end. An LP goes on from its last basis after a change."""

    def grow(self, matrices: Matrices) -> None:
        """Take on the rows and continuous columns that `matrices` has beyond the present ones."""

    def limit_columns(self, columns: Ints, low: Floats, high: Floats) -> None: ...

    def limit_rows(self, low: Floats, high: Floats) -> None:
        """Move the limits of all rows. Infinite ones stay infinite, and equations stay equations."""

    def solve(self, options: Options = ...) -> Solution:
        """Any ending that `Status` does not name raises a SolveError."""
