import asyncio
import os
import re
from functools import cache

import pytest
import zarr

import mcsim
from mcsim.farm.process import tune_process
from mcsim.market import tuning
from tests.runs import SPAWNED, small_run
from tests.systems import quietly

# One worker runs these first, while the other compiles the kernels of a new clone.
WITHOUT_KERNELS = re.compile(
    r"tests/(analysis/test_(verify|plant|reserve)|kernels/test_cache|scenarios|solvers|store|tabular)"
)


async def in_this_thread(function, *arguments, **options):
    return function(*arguments, **options)


def pytest_configure():
    tune_process()
    # In tiny stores, zarr's threads and the waits for the disk only cost time. Commands in other processes keep them.
    zarr.config.set({"json_indent": None})
    asyncio.to_thread, os.fsync = in_this_thread, lambda _: None


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not WITHOUT_KERNELS.match(item.nodeid))


@pytest.fixture
def large(monkeypatch):
    """Treat every system as too large for a closed model."""
    monkeypatch.setattr(tuning, "LP_CELLS", 0)
    monkeypatch.setattr(tuning, "RESCUE_CELLS", 0)
    monkeypatch.setattr(tuning, "EXACT_CELLS", 0)


@pytest.fixture
def hasty(monkeypatch):
    """Leave prices unsettled, for tests of what must hold at any prices: the rules, the bounds, and repeating."""
    monkeypatch.setattr(tuning, "MOST_CHEAP_ITERATIONS", 0)
    monkeypatch.setattr(tuning, "LEAST_ITERATIONS", 100)
    monkeypatch.setattr(tuning, "MOST_ITERATIONS", 100)
    monkeypatch.setattr(tuning, "INTUITIVE_ITERATIONS", 100)
    monkeypatch.setattr(tuning, "MOST_ATTEMPTS", 1)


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
