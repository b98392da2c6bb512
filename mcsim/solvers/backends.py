"""The back ends by name."""

import logging
import time
from collections.abc import Callable

from mcsim.errors import SolveError
from mcsim.solvers.highs import Highs
from mcsim.solvers.interface import LICENCE_PATIENCE, LICENCE_PAUSE, LicenceError, Solver
from mcsim.solvers.model import Matrices

Backend = Callable[[Matrices], Solver]

log = logging.getLogger(__name__)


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


def await_licence(name: str, seconds: float) -> None:
    """Take the back end's licence if one comes free in time. Whoever opens it next reports any failure."""
    deadline = time.monotonic() + min(seconds, LICENCE_PATIENCE)
    while time.monotonic() + LICENCE_PAUSE < deadline:
        try:
            open_backend(name)
            return
        except LicenceError as error:
            log.warning("asking for a licence again in %g s: %s", LICENCE_PAUSE, error)
            time.sleep(LICENCE_PAUSE)
        except SolveError:
            return
