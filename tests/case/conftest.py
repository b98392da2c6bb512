import pytest

from mcsim.case.reader import read_case
from mcsim.errors import InputError
from tests.cases import write_case


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "case"


@pytest.fixture
def write(folder):
    """Write a case of three hours with one zone and one plant. Keywords replace its tables and add to its series."""

    def write(series=None, **tables):
        defaults = {
            "zones": [{"zone": "A", "load_mw": "load"}],
            "plants": [{"plant": "coal", "zone": "A", "p_max_mw": 100}],
        }
        return write_case(folder, series={"load": [10, 20, 30]} | (series or {}), **defaults | tables)

    return write


@pytest.fixture
def faults(folder):
    """Read the case, which must be refused, and return the findings."""

    def faults(*args, **options):
        with pytest.raises(InputError) as caught:
            read_case(folder, *args, **options)
        return caught.value.findings

    return faults
