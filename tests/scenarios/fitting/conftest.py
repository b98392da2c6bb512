import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture
def one_thread():
    """As a whole fit runs its parts. More threads only wait for each other."""
    with threadpool_limits(1):
        yield
