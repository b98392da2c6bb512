"""The back ends by name."""

from collections.abc import Callable

from mcsim.errors import SolveError
from mcsim.solvers.highs import Highs
from mcsim.solvers.interface import Solver
from mcsim.solvers.model import Matrices

Backend = Callable[[Matrices], Solver]


def open_backend(name: str) -> Backend:
    """Gurobi is imported, and its licence taken, only when it is asked for."""
    if name == "highs":
        return Highs
    try:
        from mcsim.solvers import gurobi
    except ImportError as error:
        raise SolveError(
            f"Gurobi cannot be imported ({error}). Install it with pip install gurobipy, "
            'or set solver.backend = "highs"'
        ) from None
    gurobi.environment()
    return gurobi.Gurobi
