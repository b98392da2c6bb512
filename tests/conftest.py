from functools import cache

import pytest

import mcsim
from mcsim.market import tuning
from tests.runs import SPAWNED, quietly, small_run


@pytest.fixture
def large(monkeypatch):
    """Treat every system as too large for a closed model."""
    monkeypatch.setattr(tuning, "LP_CELLS", 0)
    monkeypatch.setattr(tuning, "RESCUE_CELLS", 0)


@pytest.fixture(params=["closed", "iterated"])
def either_path(request):
    if request.param == "iterated":
        request.getfixturevalue("large")


@pytest.fixture(autouse=True)
def no_process_is_left():
    yield
    while SPAWNED:
        with SPAWNED.pop() as process:
            process.kill()


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """For an engine: a small run file, and its results when it runs undisturbed in this process."""

    @cache
    def solved(engine):
        path = small_run(tmp_path_factory.mktemp(engine), engine)
        return path, quietly(mcsim.run, path, path.parent / "reference")

    return solved
