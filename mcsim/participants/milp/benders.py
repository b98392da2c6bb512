"""Extended Benders decomposition of one plant's problem at one set of prices."""

from dataclasses import replace

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.config import BendersSettings
from mcsim.participants.milp.master import Master
from mcsim.participants.milp.recourse import Cuts, Planes, Recourse
from mcsim.participants.milp.search import MASTER_LP, MASTER_MILP, Search, is_whole
from mcsim.solvers.backends import Backend
from mcsim.solvers.interface import Solution


class Decomposition:
    """Cuts are gathered on the master's LP first, which goes on from its last basis and often ends whole."""

    def __init__(self, search: Search, settings: BendersSettings, backend: Backend, known: list[Planes]) -> None:
        """`known` holds feasibility cuts, which are valid at any prices. New ones join it."""
        self.search, self.settings, self.known = search, settings, known
        self.recourse = Recourse(search.plant, backend)
        self.master = master = Master(search.plant, settings.cuts, backend)
        always_on = np.zeros(master.width)  # its cuts put a value on the headroom of every hour
        always_on[master.on] = master.matrices.high[master.on]
        for planes in known:
            master.add(Cuts(None, planes), always_on)
        self._add(self.recourse.cuts(always_on), always_on, "always on")

    def solve(self, starts: list[Bools]) -> bool:
        """Return whether gamma iterations were enough."""
        search, branching = self.search, False
        for _ in range(self.settings.gamma):
            solution, problem = self.master.relax(search.lp_options()), MASTER_LP
            search.bound_by(solution)
            if branching and solution.found and not (search.settled or self._is_whole(solution)):
                solution, problem = self._branch(solution), MASTER_MILP
            if search.settled or not solution.found:
                search.record(problem)
                break
            exact = self._visit(solution, problem)
            if search.settled or search.timed_out or (exact and self._is_whole(solution)):
                break
            if exact and not branching:
                branching = True
                self._start_from(starts)
        else:
            return search.settled
        if search.timed_out and not branching:
            self._start_from(starts)
        return True

    def _start_from(self, starts: list[Bools]) -> None:
        for start in starts:
            if (solution := self.master.complete(start)).found:
                self._visit(solution, "start")

    def _branch(self, relaxed: Solution) -> Solution:
        search = self.search
        options = search.milp_options(self.master.on, search.on if self.settings.milp_start else None, relaxed)
        if self.settings.cutoff and search.on is not None:  # with room for the best schedule itself
            options = replace(options, cutoff=search.upper + search.tolerance(search.on, search.upper))
        solution = self.master.branch(options)
        search.bound_by(solution)
        return solution

    def _visit(self, solution: Solution, problem: str) -> bool:
        """Make cuts at a master's solution, and return whether the master had its objective right."""
        x, objective = solution.values[: self.master.width], np.inf
        cuts = self.recourse.cuts(x)
        if cuts.optimality:
            objective = self.master.objective(solution.values, cuts.optimality.at(x))
            if self._is_whole(solution):
                self.search.propose(x[self.master.on], objective)
        self._add(cuts, x, problem)
        return objective - solution.objective <= self.search.tolerance(x[self.master.on], solution.objective) / 2

    def _add(self, cuts: Cuts, x: Floats, problem: str) -> None:
        rows = self.master.add(cuts, x)
        if cuts.feasibility:
            self.known.append(cuts.feasibility)
            self.search.record(problem, feasibility_cuts=rows)
        else:
            self.search.record(problem, optimality_cuts=rows)

    def _is_whole(self, solution: Solution) -> bool:
        return is_whole(solution.values[np.flatnonzero(self.master.matrices.integer)])
