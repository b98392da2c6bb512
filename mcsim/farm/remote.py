"""A task on its worker."""

import hashlib
import pickle
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from distributed import get_worker
from llvmlite.binding import get_host_cpu_name

from mcsim.errors import McsimError

NUMERICAL_PACKAGES = ("numpy", "scipy", "numba", "highspy")


class Receipt(NamedTuple):
    result: bytes
    processor: str


@cache
def software() -> dict[str, str]:
    """What must be the same on all workers for the results to be. An edit to a clone changes no version number."""
    source = hashlib.sha256()
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        source.update(file.read_bytes())
    mcsim = f"{version('mcsim')} (source {source.hexdigest()[:8]})"
    return {"mcsim": mcsim} | {name: version(name) for name in NUMERICAL_PACKAGES}


@cache
def processor() -> str:
    return str(get_host_cpu_name())


def hold(shared: bytes) -> bytes:
    """As a task's result, unlike scattered data, the shared arguments come back by themselves if workers die."""
    return shared


def execute(expected: dict[str, str], shared: bytes, call: bytes, listening: tuple[str, str] | None) -> Receipt:
    """All travels as bytes, so that dask neither searches it nor hands back arrays that cannot be written to."""
    worker = get_worker()
    for name, wanted in expected.items():
        if (found := software().get(name)) != wanted:
            raise McsimError(f"the worker at {worker.ip} has {name} {found}, but the coordinator has {wanted}")
    function, arguments = pickle.loads(call)

    def tell(*message: Any) -> None:
        assert listening
        topic, key = listening
        worker.log_event(topic, [key, *message])

    result = function(*pickle.loads(shared), *arguments, *([tell] if listening else []))
    return Receipt(pickle.dumps(result, protocol=5), processor())
