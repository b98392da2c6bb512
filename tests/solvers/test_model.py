import numpy as np

from mcsim.solvers.model import ABSENT, Model


def test_absent_columns_and_unwanted_rows_are_left_out():
    model = Model()
    x = model.columns(2)
    rows = model.rows([(1, x), (1, np.array([ABSENT, x[0]]))], low=[3, 5], where=[False, True])
    model.minimise([(np.array([7.0, 4.0]), np.array([ABSENT, x[0]]))])
    assert rows.tolist() == [ABSENT, 0]
    assert model.matrices().matrix.toarray().tolist() == [[1, 1]]
    assert model.matrices().cost.tolist() == [4, 0]


def test_a_model_goes_on_from_a_base_and_leaves_it_alone():
    first = Model()
    x = first.columns(1, integer=True)
    first.rows([(2, x)], high=5)
    base = first.matrices()
    second = Model(base)
    second.rows([(3, x), (4, second.columns(1))], low=1)
    second.minimise([(6, x)])
    whole = second.matrices()
    assert whole.matrix.toarray().tolist() == [[2, 0], [3, 4]]
    assert (whole.cost.tolist(), whole.integer.tolist()) == ([6, 0], [True, False])
    assert (base.matrix.shape, base.cost.tolist()) == ((1, 1), [0])


def test_the_floor_is_the_worst_scenario_at_the_columns_limits():
    model = Model()
    x = model.columns(2, [1, 0], [3, 10])
    assert model.least([(np.array([[2.0, -1.0], [-5.0, 4.0]]), x)]) == -15
