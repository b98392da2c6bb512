import pytest

from mcsim.market import tuning


@pytest.fixture
def large(monkeypatch):
    """Treat every system as too large for a closed model."""
    monkeypatch.setattr(tuning, "LP_CELLS", 0)
    monkeypatch.setattr(tuning, "RESCUE_CELLS", 0)


@pytest.fixture(params=["closed", "iterated"])
def either_path(request):
    if request.param == "iterated":
        request.getfixturevalue("large")
