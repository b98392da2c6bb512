"""Both real solvers, on models that can be solved by hand."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from unittest import mock

import highspy
import numpy as np
import pytest

from mcsim.errors import SolveError
from mcsim.solvers.backends import await_licence, open_backend
from mcsim.solvers.interface import LicenceError, Options, Status
from mcsim.solvers.model import Model


@pytest.fixture(params=["highs", "gurobi"])
def backend(request):
    return open_backend(request.param)


def knapsack():
    model = Model()
    taken = model.columns(3, 0, 1, integer=True)
    model.extend(model.rows([], high=[9]), [(np.array([6.0, 5.0, 4.0]), taken)])
    model.minimise([(np.array([-10.0, -7.0, -5.0]), taken)])
    return model.matrices()


def test_a_knapsack_and_its_relaxation(backend):
    solution = backend(knapsack()).solve()
    assert (solution.status, solution.objective, solution.bound) == (Status.OPTIMAL, -12, pytest.approx(-12))
    assert solution.values == pytest.approx([0, 1, 1])
    relaxed = backend(knapsack().relaxed()).solve()
    assert (relaxed.objective, *relaxed.duals) == pytest.approx([-14.2, -1.4])


def test_a_cut_off_never_yields_a_worse_point_and_lasts_one_solve(backend):
    solver = backend(knapsack())
    assert solver.solve(Options(cutoff=-12.5)).status is Status.INFEASIBLE
    assert solver.solve(Options(cutoff=-12.005)).status is Status.INFEASIBLE
    assert solver.solve(Options(cutoff=-11)).objective == -12
    assert solver.solve().objective == -12


def test_a_start_is_used_but_not_trusted(backend):
    columns = np.arange(3)
    assert backend(knapsack()).solve(Options(start=(columns, np.array([1.0, 0, 0])))).objective == -12
    assert backend(knapsack()).solve(Options(start=(columns, np.ones(3)))).objective == -12


def test_duals_are_the_slopes_of_every_kind_of_row(backend):
    model = Model()
    x = model.columns(5, -9, 9)
    model.rows([(1, x)], low=[1, -np.inf, 3, 4, 4], high=[np.inf, 2, 3, 5, 5])
    model.minimise([(np.array([1.0, -2, 3, 4, -5]), x)])
    matrices = model.matrices()
    solver = backend(matrices)
    assert solver.solve().duals == pytest.approx([1, -2, 3, 4, -5])
    solver.limit_rows(matrices.row_low + 1, matrices.row_high + 1)
    assert solver.solve().values == pytest.approx([2, 3, 4, 5, 6])


def test_a_loaded_model_takes_new_rows_columns_and_limits(backend):
    solver, model = backend(knapsack().relaxed()), Model(knapsack().relaxed())
    solver.solve()
    fine = model.columns(1)
    model.rows([(1, fine), (-1, np.array([0]))], low=0)
    model.minimise([(9, fine)])
    solver.grow(model.matrices())
    assert solver.solve().objective == pytest.approx(-12)
    solver.limit_columns(np.array([0]), np.ones(1), np.ones(1))
    assert solver.solve().objective == pytest.approx(-5.2)


def test_a_tiny_cost_on_a_wide_column_counts(backend):
    model = Model()
    x = model.columns(3, 0, [1000, 1000, 1])
    model.extend(model.rows([], high=[1000]), [(1, x[:2])])
    model.minimise([(np.array([-1e-8, -3e-8, -1.0]), x)])
    assert backend(model.matrices()).solve(Options(presolve=False)).values == pytest.approx([0, 1000, 1])


def market_split():
    """Five equations in fifty binaries, which branching needs hours to settle."""
    weights, model = np.random.default_rng(0).integers(0, 100, (5, 50)).astype(float), Model()
    taken, misses = model.columns(50, 0, 1, integer=True), model.columns((2, 5))
    target = weights.sum(axis=1) // 2
    model.extend(model.rows([(1, misses[0]), (-1, misses[1])], target, target)[:, None], [(weights, taken)])
    model.minimise([(1, misses)])
    return model.matrices()


@pytest.mark.parametrize("limit", [Options(seconds=1), Options(nodes=5)])
def test_a_limit_yields_a_point_and_a_bound(backend, limit):
    matrices = market_split()
    solution = backend(matrices).solve(replace(limit, start=(np.arange(50), np.zeros(50))))
    assert solution.status is Status.LIMIT
    assert matrices.matrix @ solution.values == pytest.approx(matrices.row_low)
    assert -1e-6 <= solution.bound < solution.objective == pytest.approx(matrices.cost @ solution.values)


def test_an_lp_that_is_stopped_proves_nothing(backend):
    solution = backend(market_split().relaxed()).solve(Options(seconds=0.0, presolve=False))
    assert (solution.status, solution.found, solution.bound) == (Status.LIMIT, False, -np.inf)


def test_infeasible_is_a_status_and_any_other_ending_an_error(backend):
    model = Model()
    x = model.columns(2)
    model.rows([(1, x[:1]), (-1, x[1:])], low=2)
    assert backend(replace(model.matrices(), high=np.ones(2))).solve().status is Status.INFEASIBLE
    model.minimise([(-1, x)])
    with pytest.raises(SolveError, match=r"(?i)status 'unbounded'"):
        backend(model.matrices()).solve()


@pytest.mark.parametrize("failures", [1, 2])
def test_highs_solves_an_lp_that_ends_unknown_once_more_from_scratch(monkeypatch, failures):
    class GivingUp(highspy.Highs):
        runs = 0

        def run(self):
            self.runs += 1
            return super().run()

        def getModelStatus(self):
            return highspy.HighsModelStatus.kUnknown if self.runs <= failures else super().getModelStatus()

    monkeypatch.setattr(highspy, "Highs", GivingUp)
    solver = open_backend("highs")(knapsack().relaxed())
    if failures == 1:
        assert solver.solve().objective == pytest.approx(-14.2)
    else:
        with pytest.raises(SolveError, match="status 'Unknown'"):
            solver.solve()


def test_highs_takes_one_thread_between_solves_of_the_users_that_take_more():
    def users(threads):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    solver = open_backend("highs")(knapsack())
    try:
        assert users(3) == highspy.HighsStatus.kOk
        assert solver.solve().objective == -12
        assert solver._highs.getOptions().threads == 1
        assert users(2) == highspy.HighsStatus.kOk
    finally:
        highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize("name", ["highs", "gurobi"])
def test_ctrl_c_ends_a_long_solve_as_it_ends_other_code(capfd, monkeypatch, name):
    monkeypatch.setattr("mcsim.solvers.highs.LONG_SOLVE", 0)
    solver = open_backend(name)(market_split())
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits none
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve(Options(seconds=60))
    signal.signal(signal.SIGINT, handler)
    assert (solver._model.Runtime if name == "gurobi" else solver._highs.getRunTime()) < 60
    assert not capfd.readouterr().out


@pytest.mark.parametrize(("refusals", "seconds", "asked"), [(2, 300, 3), (0, 300, 1), (2, 0, 0)])
def test_a_token_is_asked_for_until_it_is_granted_or_time_is_up(monkeypatch, caplog, refusals, seconds, asked):
    answers = mock.Mock(side_effect=[*[LicenceError("use limit exceeded")] * refusals, None])
    monkeypatch.setattr("mcsim.solvers.gurobi.environment", answers)
    monkeypatch.setattr("mcsim.solvers.backends.LICENCE_PAUSE", 0)
    await_licence("gurobi", seconds)
    assert (answers.call_count, caplog.text.count("use limit exceeded")) == (asked, min(refusals, asked))


def test_past_the_bundled_licence_the_error_names_the_way_out_and_survives_pickling():
    model = Model()
    model.rows([(1, model.columns(2001))], low=1)
    try:
        solution = open_backend("gurobi")(model.matrices()).solve()
    except SolveError as error:
        message = str(pickle.loads(pickle.dumps(error)))
    else:
        pytest.skip(f"this machine has a full licence: {solution.status}")
    for part in ("2001 variables and 2001 rows", "allows 2000", "GRB_LICENSE_FILE", 'solver.backend = "highs"'):
        assert part in message


@pytest.mark.parametrize(
    ("before", "message"),
    [
        ("import sys; sys.modules['gurobipy'] = None", "pip install gurobipy"),
        ("import os; os.environ['GRB_LICENSE_FILE'] = 'broken.lic'", "without a valid licence"),
    ],
)
def test_without_gurobi_or_its_licence_the_error_names_the_way_out(tmp_path, before, message):
    (tmp_path / "broken.lic").write_text("TYPE=NODE\n")
    code = f"{before}; from mcsim.solvers.backends import open_backend; open_backend('gurobi')"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path)
    last = output.stderr.splitlines()[-1]
    assert last.startswith(("mcsim.errors.SolveError", "mcsim.solvers.interface.LicenceError"))
    assert message in last
    assert 'solver.backend = "highs"' in last
    assert not output.stdout
