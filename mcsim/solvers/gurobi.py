"""The Gurobi back end. Its errors become SolveErrors at once, because their text is lost between processes."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import gurobipy
import numpy as np
from gurobipy import GRB

from mcsim.arrays import Floats, Ints
from mcsim.errors import SolveError
from mcsim.solvers.interface import TOLERANCE, LicenceError, Options, Solution, Status, dual_tolerance
from mcsim.solvers.model import Matrices
from mcsim.solvers.signals import heeding_signals

STATUS = {
    GRB.OPTIMAL: Status.OPTIMAL,
    GRB.TIME_LIMIT: Status.LIMIT,
    GRB.NODE_LIMIT: Status.LIMIT,
    GRB.INFEASIBLE: Status.INFEASIBLE,
    GRB.CUTOFF: Status.INFEASIBLE,
}
PARAMETERS = {
    "OutputFlag": 0,  # set before the start, this also silences the licence banner
    "Threads": 1,  # a worker has one core
    "DualReductions": 0,  # so that infeasible is told from unbounded
    "FeasibilityTol": TOLERANCE,
    "IntFeasTol": TOLERANCE,
}
WAY_OUT = 'Point GRB_LICENSE_FILE to a full licence, or set solver.backend = "highs", which needs none'


@cache
def environment() -> gurobipy.Env:
    """The process's one environment. Each would hold a licence token."""
    started = gurobipy.Env(empty=True)
    try:
        for name, value in PARAMETERS.items():
            started.setParam(name, value)
        started.start()
    except gurobipy.GurobiError as error:
        started.dispose()
        raise LicenceError(f"Gurobi cannot start without a valid licence: {error.message}. {WAY_OUT}") from None
    return started


class Gurobi:
    """Gurobi's rows have one limit each, so a row with two different ones stands in it twice."""

    def __init__(self, matrices: Matrices) -> None:
        self._width = self._height = 0
        self._integer = bool(matrices.integer.any())
        self._row = np.empty(0, np.int64)  # by constraint
        self._is_low = np.empty(0, np.bool_)
        with self._clear_errors():
            self._model = gurobipy.Model(env=environment())
            self._model.Params.OptimalityTol = dual_tolerance(matrices)
        self.grow(matrices)

    def grow(self, matrices: Matrices) -> None:
        new = slice(self._width, None)
        low, high = matrices.row_low[self._height :], matrices.row_high[self._height :]
        upper, lower = np.flatnonzero(high < np.inf), np.flatnonzero((low > -np.inf) & (low != high))
        sense = np.append(np.where(low[upper] == high[upper], "=", "<"), np.full(len(lower), ">"))
        rows = self._height + np.append(upper, lower)
        self._width, self._height = matrices.width, matrices.height
        self._row, self._is_low = np.append(self._row, rows), np.append(self._is_low, sense == ">")
        with self._clear_errors():
            kind = np.where(matrices.integer[new], GRB.INTEGER, GRB.CONTINUOUS)
            self._model.addMVar(len(kind), matrices.low[new], matrices.high[new], matrices.cost[new], kind)
            self._model.update()
            self._model.addMConstr(matrices.matrix[rows], None, sense, np.append(high[upper], low[lower]))
            self._model.update()
            self._columns, self._constraints = self._model.getVars(), self._model.getConstrs()

    def limit_columns(self, columns: Ints, low: Floats, high: Floats) -> None:
        self._set("LB", columns, low)
        self._set("UB", columns, high)

    def limit_rows(self, low: Floats, high: Floats) -> None:
        with self._clear_errors():
            limits = np.where(self._is_low, low[self._row], high[self._row])
            self._model.setAttr("RHS", self._constraints, limits.tolist())

    def solve(self, options: Options = Options()) -> Solution:
        with self._clear_errors():
            parameters = self._model.Params
            parameters.TimeLimit = options.seconds
            if self._integer:
                self._model.reset()  # or the search would go on from what an earlier cut-off left of it
                parameters.MIPGapAbs, parameters.Cutoff = options.absolute_gap, options.cutoff
                parameters.MIPGap = options.relative_gap
                parameters.NodeLimit = np.inf if options.nodes is None else options.nodes
                if options.start is not None:
                    self._set("Start", *options.start)
            # On the main thread Gurobi takes Ctrl-C for itself, and drops it if the solve is about to end anyway.
            heeding_signals(self._model.optimize, self._model.terminate)
            return self._solution()

    def _solution(self) -> Solution:
        model = self._model
        if model.Status not in STATUS:
            name = next((name for name in dir(GRB.Status) if getattr(GRB.Status, name) == model.Status), model.Status)
            raise SolveError(f"Gurobi ended with the status '{name}'")
        status = STATUS[model.Status]
        if status is Status.INFEASIBLE or not model.SolCount or (status is Status.LIMIT and not self._integer):
            return Solution(status)
        values = np.array(model.getAttr("X", self._columns))
        if self._integer:
            return Solution(status, model.ObjVal, model.ObjBound, values)
        duals = np.bincount(self._row, model.getAttr("Pi", self._constraints), self._height).astype(np.float64)
        return Solution(status, model.ObjVal, model.ObjVal, values, duals)

    def _set(self, attribute: str, columns: Ints, values: Floats) -> None:
        with self._clear_errors():
            self._model.setAttr(attribute, [self._columns[column] for column in columns], values.tolist())

    @contextmanager
    def _clear_errors(self) -> Iterator[None]:
        try:
            yield
        except gurobipy.GurobiError as error:
            if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise SolveError(f"Gurobi failed with error {error.errno}: {error.message}") from None
            raise SolveError(
                f"the model has {self._width} variables and {len(self._row)} rows, but the size-limited licence that "
                f"comes with gurobipy allows 2000 of each. {WAY_OUT}. Fewer hours or scenarios make it smaller"
            ) from None
