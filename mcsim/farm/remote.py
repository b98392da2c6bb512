"""A task on its worker."""

import pickle
from typing import Any, NamedTuple

from distributed import get_worker

from mcsim.errors import McsimError
from mcsim.farm.software import processor, software
from mcsim.solvers.interface import licence_refusal


class Receipt(NamedTuple):
    result: bytes
    processor: str
    refusal: str = ""  # why the worker got no licence for the task, which then has no result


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

    try:
        result = function(*pickle.loads(shared), *arguments, *([tell] if listening else []))
    except McsimError as error:
        if refusal := licence_refusal(error):
            return Receipt(b"", processor(), refusal)
        raise
    return Receipt(pickle.dumps(result, protocol=5), processor())
