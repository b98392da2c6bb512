"""Which plants go to a MILP engine."""

import numpy as np

from mcsim.arrays import Bools
from mcsim.case.model import Case
from mcsim.case.patterns import matching
from mcsim.config import Settings
from mcsim.errors import Finding, InputError, SolveError
from mcsim.findings import did_you_mean, quoted
from mcsim.participants.rules import RULES, rule_values
from mcsim.solvers.backends import open_backend


def check_engines(case: Case, settings: Settings, only: int | None = None) -> None:
    """Refuse before a run, or the solve of `only` one plant, what the engines would refuse or get wrong later."""
    names, solver, faults = case.plants.names, settings.solver, []
    solved = np.full(len(names), True) if only is None else np.arange(len(names)) == only
    chosen = milp_plants(case, settings) if only is None else solved & (solver.engine != "dp")
    for rule, values in zip(RULES, rule_values(case).T, strict=True):
        if len(left_out := np.flatnonzero(~np.isnan(values) & solved & ~chosen)):
            way_out = 'use the engine "benders" or "extensive"' if solver.engine == "dp" else "add it to solver.plants"
            faults.append(Finding(f"dp cannot hold the rule '{rule.name}' of plant {names[left_out[0]]}; {way_out}"))
        elif only is None and solver.by_slice and not np.isnan(values).all():
            faults.append(Finding(f"the rule '{rule.name}' needs its slices in order; set solver.grain=plant"))
    try:
        if chosen.any():
            open_backend(solver.backend)
    except SolveError as error:
        faults.append(Finding(str(error)))
    if faults:
        raise InputError(faults)


def milp_plants(case: Case, settings: Settings) -> Bools:
    names, solver, faults = case.plants.names, settings.solver, []
    chosen = np.full(len(names), solver.engine != "dp" and solver.plants is None)
    for entry in solver.plants or []:
        if not (matches := matching(names, entry)).any():
            faults.append(Finding(f"solver.plants: no plant matches {quoted(entry)}{did_you_mean(entry, names)}"))
        chosen |= matches
    if faults:
        raise InputError(faults)
    return chosen
