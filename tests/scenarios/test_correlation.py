import numpy as np
import pytest

from mcsim.case.reader import check_case
from mcsim.scenarios.correlation import borders_between, mixing
from tests.cases import write_case


def correlation(folder, zones, borders, neighbours):
    rows = [{"from": source, "to": sink, "ntc_mw": 1} for source, sink in borders.split()]
    write_case(folder, zones=[{"zone": zone, "load_mw": 1} for zone in zones], borders=rows)
    weights = mixing(borders_between(check_case(folder)), neighbours)
    return weights @ weights.T


@pytest.mark.parametrize("r", [0, 0.4, 1])
def test_correlation_falls_with_each_border_and_an_island_is_independent(tmp_path, r):
    expected = [[1, r, r**2, 0], [r, 1, r, 0], [r**2, r, 1, 0], [0, 0, 0, 1]]
    assert correlation(tmp_path, "ABCD", "AB CB BC", r) == pytest.approx(np.array(expected))


def test_a_rule_that_contradicts_itself_gives_a_correlation_near_it(tmp_path):
    borders = " ".join(a + b for a in "ABC" for b in "XYZ")
    apart = np.kron([[2, 1], [1, 2]], np.ones((3, 3))) - 2 * np.eye(6)
    assert np.linalg.eigvalsh(0.7**apart).min() < -0.1
    found = correlation(tmp_path, "ABCXYZ", borders, 0.7)
    assert np.diag(found) == pytest.approx(1)
    assert found == pytest.approx(0.7**apart, abs=0.04)
