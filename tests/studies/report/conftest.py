import pytest

from mcsim.studies.report.api import Report
from tests.studies.report.made import by_hand, with_everything


@pytest.fixture(scope="session")
def hand_run(tmp_path_factory):
    return by_hand(tmp_path_factory.mktemp("hand"), risk={"alpha": 0.5})


@pytest.fixture(scope="session")
def hand(hand_run):
    return Report(hand_run)


@pytest.fixture(scope="session")
def full_run(tmp_path_factory):
    return with_everything(tmp_path_factory.mktemp("full"))


@pytest.fixture(scope="session")
def full(full_run):
    return Report(full_run)
