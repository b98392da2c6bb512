"""The HiGHS back end."""

import highspy
import numpy as np
from highspy import HighsModelStatus as Ending

from mcsim.arrays import Floats, Ints
from mcsim.errors import SolveError
from mcsim.solvers.interface import TOLERANCE, Options, Solution, Status, dual_tolerance
from mcsim.solvers.model import Matrices
from mcsim.solvers.signals import heeding_signals

CUTOFF_MARGIN = 1e-3  # a row that leaves only a thin slice of the model can lose its optimum to rounding
LONG_SOLVE = 100_000  # columns from which a solve may take minutes
QUICK = {  # all but the searches near the start and the relaxation
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_lp_age_limit": 2,
    "mip_pool_soft_limit": 10,
    "mip_pscost_minreliable": 0,
}
STATUS = {
    Ending.kOptimal: Status.OPTIMAL,
    Ending.kTimeLimit: Status.LIMIT,
    Ending.kSolutionLimit: Status.LIMIT,
    Ending.kInfeasible: Status.INFEASIBLE,
}


class Highs:
    def __init__(self, matrices: Matrices) -> None:
        self._highs, self._matrices = highspy.Highs(), matrices
        self._integer = bool(matrices.integer.any())
        self._set(output_flag=False, parallel="off", threads=1, dual_feasibility_tolerance=dual_tolerance(matrices))
        if self._integer:
            self._set(mip_feasibility_tolerance=TOLERANCE)
        pass_model(self._highs, matrices)

    def grow(self, matrices: Matrices) -> None:
        width, height = self._matrices.width, self._matrices.height
        columns = matrices.cost[width:], matrices.low[width:], matrices.high[width:]
        _require(self._highs.addCols(len(columns[0]), *columns, 0, np.zeros(len(columns[0])), [], []), "new columns")
        rows, limits = matrices.matrix[height:], (matrices.row_low[height:], matrices.row_high[height:])
        _require(self._highs.addRows(len(limits[0]), *limits, rows.nnz, rows.indptr, rows.indices, rows.data), "a cut")
        self._matrices = matrices

    def limit_columns(self, columns: Ints, low: Floats, high: Floats) -> None:
        _require(self._highs.changeColsBounds(len(columns), columns, low, high), "new limits")

    def change_costs(self, cost: Floats) -> None:
        _require(self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost), "new costs")

    def limit_rows(self, low: Floats, high: Floats) -> None:
        _require(self._highs.changeRowsBounds(len(low), np.arange(len(low), dtype=np.int32), low, high), "new limits")

    def solve(self, options: Options = Options()) -> Solution:
        highs, height = self._highs, self._matrices.height
        self._set(time_limit=highs.getRunTime() + options.seconds)  # its clock runs on from one solve to the next
        self._set(presolve="choose" if options.presolve else "off")
        if self._integer:
            self._prepare_search(options)
        else:
            self._set(solver="ipm" if options.interior else "choose")
        self._run()
        if highs.getModelStatus() == Ending.kUnknown and not self._integer:
            # From an old basis the simplex gives up now and then, just short of the optimum.
            highs.clearSolver()
            self._set(presolve="on")
            self._run()
        solution = self._solution()
        if highs.getNumRow() > height:
            _require(highs.deleteRows(1, [height]), "to drop the cut-off")
        beyond = solution.status is Status.OPTIMAL and solution.bound > options.cutoff
        return Solution(Status.INFEASIBLE) if beyond else solution

    def _run(self) -> None:
        if self._matrices.width < LONG_SOLVE:
            self._run_on_own_pool()
        else:
            self._highs.HandleUserInterrupt = True
            heeding_signals(self._run_on_own_pool, self._highs.cancelSolve)
            self._highs.HandleUserInterrupt = False  # its callbacks would keep the model alive

    def _run_on_own_pool(self) -> None:
        """HiGHS keeps a pool of threads for each calling thread, and refuses a solve that asks for another size.

        So neither may a pool of the user's, as after PyPSA in a notebook, be there now, nor ours afterwards.
        """
        self._highs.resetGlobalScheduler(True)
        try:
            self._highs.run()
        finally:
            self._highs.resetGlobalScheduler(True)

    def _prepare_search(self, options: Options) -> None:
        self._set(
            mip_abs_gap=float(options.absolute_gap),
            mip_rel_gap=float(options.relative_gap),
            mip_max_nodes=highspy.kHighsIInf if options.nodes is None else options.nodes,
        )
        if options.quick:
            self._set(**QUICK)
        if options.cutoff < np.inf:
            # As a row: by version, the option objective_bound does nothing or yields a false bound.
            cost = self._matrices.cost
            paid = np.flatnonzero(cost)
            limit = options.cutoff + CUTOFF_MARGIN * max(abs(options.cutoff), 1)
            _require(self._highs.addRow(-np.inf, limit, len(paid), paid, cost[paid]), "the cut-off")
        if options.start is not None:
            columns, values = options.start
            _require(self._highs.setSolution(len(columns), columns, values), "the starting point")

    def _solution(self) -> Solution:
        ending = self._highs.getModelStatus()
        if ending not in STATUS:
            raise SolveError(f"HiGHS ended with the status '{self._highs.modelStatusToString(ending)}'")
        status = STATUS[ending]
        if status is Status.INFEASIBLE or (status is Status.LIMIT and not self._integer):
            return Solution(status)
        point, objective = self._highs.getSolution(), self._highs.getObjectiveValue()
        if not self._integer:
            return Solution(status, objective, objective, np.array(point.col_value), np.array(point.row_dual))
        info = self._highs.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Solution(status)
        values = np.array(point.col_value)
        return Solution(status, objective, info.mip_dual_bound, values, iterations=info.simplex_iteration_count)

    def _set(self, **options: float | str) -> None:
        for name, value in options.items():
            _require(self._highs.setOptionValue(name, value), f"the option {name}")


def pass_model(highs: highspy.Highs, matrices: Matrices) -> None:
    rows, form = matrices.matrix, (int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0)
    limits = matrices.low, matrices.high, matrices.row_low, matrices.row_high
    entries = rows.indptr, rows.indices, rows.data, matrices.integer.astype(np.int32)
    status = highs.passModel(matrices.width, matrices.height, rows.nnz, *form, matrices.cost, *limits, *entries)
    _require(status, "the model")


def _require(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolveError(f"HiGHS refused {what}")
