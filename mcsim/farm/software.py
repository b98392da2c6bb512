"""What must be the same in all processes of a run for its result to repeat exactly."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from llvmlite.binding import get_host_cpu_name

from mcsim.farm.origin import PACKAGE, commit, source_digest

NUMERICAL_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "highspy")
# Only the coordinator reads the case and reduces the scenarios.
INPUT_PACKAGES = ("pandas", "scikit-learn")
PROCESSOR = "processor"
COMMIT = "commit"


@cache
def software() -> dict[str, str]:
    """An edit to a clone changes no version number, so mcsim's source counts too."""
    mcsim = f"{version('mcsim')} (source {source_digest(PACKAGE)[:8]})"
    return {"mcsim": mcsim} | {name: version(name) for name in NUMERICAL_PACKAGES}


@cache
def processor() -> str:
    return str(get_host_cpu_name())


def provenance(gurobi: bool = False) -> dict[str, str]:
    """All that is recorded with a result. The commit is left out where it is not known."""
    found = {"mcsim": "", COMMIT: commit(), "python": platform.python_version()} | software()
    for name in (*INPUT_PACKAGES, *["gurobipy"] * gurobi):
        with suppress(PackageNotFoundError):  # Gurobi's own installer leaves no metadata
            found[name] = version(name)
    return {name: value for name, value in found.items() if value} | {PROCESSOR: processor()}
