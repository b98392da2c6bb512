"""Solve a model with HiGHS."""

from dataclasses import dataclass

import highspy
import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.errors import SolveError
from mcsim.solvers.model import Model


@dataclass(frozen=True)
class Solution:
    values: Floats  # by column
    objective: float


def solve(
    model: Model, absolute_gap: float = 0.0, node_limit: int | None = None, start: tuple[Ints, Floats] | None = None
) -> Solution:
    """The optimum, or the best point found within the node limit. Anything else is an error.

    `start` holds columns and their values in a known solution. There is no time limit, so that a result does not
    depend on the machine.
    """
    data = model.matrices()
    highs = highspy.Highs()
    options: dict[str, float] = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": float(absolute_gap)}
    if node_limit is not None:
        options["mip_max_nodes"] = node_limit
    for name, value in options.items():
        _require(highs.setOptionValue(name, value), f"the option {name}")
    status = highs.passModel(
        model.width,
        model.height,
        data.matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        data.cost,
        data.low,
        data.high,
        data.row_low,
        data.row_high,
        data.matrix.indptr,
        data.matrix.indices,
        data.matrix.data,
        data.integer.astype(np.int32),
    )
    _require(status, "the model")
    if start is not None:
        _require(highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1]), "the starting point")
    highs.run()

    ending, info = highs.getModelStatus(), highs.getInfo()
    has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible
    at_node_limit = ending == highspy.HighsModelStatus.kSolutionLimit and has_point
    if ending != highspy.HighsModelStatus.kOptimal and not at_node_limit:
        raise SolveError(f"HiGHS ended with the status '{highs.modelStatusToString(ending)}'")
    return Solution(np.clip(highs.getSolution().col_value, data.low, data.high), info.objective_function_value)


def _require(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolveError(f"HiGHS refused {what}")
