import numpy as np
import pytest

from mcsim.errors import SolveError
from mcsim.solvers import highs
from mcsim.solvers.model import ABSENT, Model


def test_a_knapsack():
    model = Model()
    taken = model.columns(3, 0, 1, integer=True)
    model.extend(model.rows([], high=[9]), [(np.array([6.0, 5.0, 4.0]), taken)])
    model.minimise([(np.array([-10.0, -7.0, -5.0]), taken)])
    solution = highs.solve(model)
    assert solution.objective == pytest.approx(-12)
    assert solution.values == pytest.approx([0, 1, 1])


def test_absent_columns_and_unwanted_rows_are_left_out():
    model = Model()
    x = model.columns(2)
    rows = model.rows([(1, x), (1, np.array([ABSENT, x[0]]))], low=[3, 5], where=[False, True])
    assert rows.tolist() == [ABSENT, 0]
    assert model.matrices().matrix.toarray().tolist() == [[1, 1]]


def test_a_failed_solve_is_an_error():
    model = Model()
    model.rows([(1, model.columns(1, 0, 1))], low=2)
    with pytest.raises(SolveError, match="Infeasible"):
        highs.solve(model)
