"""Solve a run's risk-neutral market as one MILP, and print the result as a line of JSON.

Usage: python -m benchmarks.rival closed|relaxed|pypsa RUN.toml SECONDS [KEY=VALUE ...]
"""

import json
import sys
from pathlib import Path

import highspy
import numpy as np

from mcsim.config import parse_overrides
from mcsim.market import closed
from mcsim.market.problem import Problem
from mcsim.scenarios.outturns import build_scenarios
from mcsim.simulation.inputs import read_inputs
from mcsim.simulation.slices import Goal, first_state, pose
from mcsim.solvers.highs import pass_model


def solve_closed(problem: Problem, options: dict[str, float], relaxed: bool) -> highspy.Highs:
    """With HiGHS's own tolerances, which are looser and so faster than mcsim's."""
    off = np.zeros(problem.fleet.span.shape, np.bool_)
    # Friction only places shortages, and doubles the time of the simplex.
    matrices, highs = closed.closed_model(problem, off, ~off[:, 0], friction=0).matrices, highspy.Highs()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    pass_model(highs, matrices.relaxed() if relaxed else matrices)
    highs.changeObjectiveOffset(float(problem.curtail_cost @ problem.mean(problem.physical.available).sum(axis=1)))
    highs.run()
    return highs


def main(kind: str, run_file: str, seconds: str, *overrides: str) -> None:
    settings, case = read_inputs(Path(run_file), parse_overrides(overrides))
    scenarios = build_scenarios(case, settings.scenarios)
    options = {"output_flag": False, "threads": 1, "time_limit": float(seconds), "mip_rel_gap": settings.solver.gap}
    if kind == "pypsa":
        from benchmarks.pypsa_model import solve_pypsa

        highs = solve_pypsa(case, scenarios, settings, options)
    else:
        ends = first_state(case, scenarios), Goal.at(case.storages.last_level)
        problem = pose(case, scenarios, settings, slice(0, len(case.time)), *ends)
        highs = solve_closed(problem, options, kind == "relaxed")
    status, endings = highs.getModelStatus(), highspy.HighsModelStatus
    if status not in (endings.kOptimal, endings.kTimeLimit):
        sys.exit(f"HiGHS ended with the status '{highs.modelStatusToString(status)}'")
    info, result = highs.getInfo(), {"finished": status == endings.kOptimal}
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        result |= {"cost": info.objective_function_value, "gap": 0.0 if kind == "relaxed" else info.mip_gap}
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
