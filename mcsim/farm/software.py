"""What must be the same in all processes of a run for its result to repeat exactly."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

from llvmlite.binding import get_host_cpu_name

NUMERICAL_PACKAGES = ("numpy", "scipy", "numba", "highspy")


@cache
def software() -> dict[str, str]:
    """An edit to a clone changes no version number, so mcsim's source counts too."""
    source = hashlib.sha256()
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        if not any(part.startswith(".") for part in file.parts[-2:]):  # an editor's or a notebook's copy
            source.update(file.read_bytes())
    mcsim = f"{version('mcsim')} (source {source.hexdigest()[:8]})"
    return {"mcsim": mcsim} | {name: version(name) for name in NUMERICAL_PACKAGES}


@cache
def processor() -> str:
    return str(get_host_cpu_name())
