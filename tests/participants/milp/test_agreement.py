"""Every form of Benders, the closed model and the dynamic programme, on random plants under all the rules."""

import numpy as np
import pytest

from mcsim.config import Settings
from mcsim.participants.alone import respond
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.fleet import subset
from tests.participants.plants import sample
from tests.seeds import pairs, slow


@pytest.fixture(scope="module", params=[50, slow(320)])
def drawn(tmp_path_factory, request):
    return sample(tmp_path_factory.mktemp("plants"), 1, request.param, 12, scenarios=3)


@pytest.fixture(scope="module")
def optima(drawn):
    return drawn.optima()


@pytest.fixture(scope="module")
def fractional(drawn):
    """Plants that need a master MILP."""
    engine, first = drawn.engine("shared", "gurobi"), range(len(drawn.plants))[:120]
    return [k for k in first if engine.search(drawn.fleet, drawn.quote, k).steps[-1].problem == "master MILP"]


def close(values):
    return pytest.approx(values, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(("form", "backend"), pairs(["single", "multi", "shared"], ["highs", "gurobi"]))
def test_benders_finds_and_proves_the_closed_optimum(drawn, optima, form, backend):
    searches = drawn.searches(form, backend)
    assert [search.objective for search in searches] == close(optima)
    assert [search.bound for search in searches] == close(optima)
    steps = [step for search in searches for step in search.steps]
    assert {step.problem for step in steps} == {"always on", "master LP", "master MILP"}
    for search, best in zip(searches, optima, strict=True):
        lower, upper = np.array([(step.lower, step.upper) for step in search.steps]).T
        assert lower.max() - 1e-3 <= best <= upper.min() + 1e-3


def test_gurobi_finds_the_closed_optimum(drawn, optima):
    assert drawn.optima("closed", "gurobi") == close(optima)


def test_the_dynamic_programme_is_exact_without_risk(drawn, optima):
    neutral = drawn.fleet.beta == 0
    assert DynamicProgramme().solve(drawn.fleet, drawn.quote).bound[neutral] == close(optima[neutral])


def test_with_risk_its_bound_and_its_schedule_enclose_the_optimum(drawn, optima):
    averse, settings = np.flatnonzero(drawn.fleet.beta), Settings(case=".")
    answers = [respond(subset(drawn.fleet, [k]), drawn.quote.subset([k]), settings, ()) for k in averse]
    bound, objective = np.array([(answer.bound, answer.objective) for answer in answers]).T
    assert (bound - 1e-3 <= optima[averse]).all()
    assert (optima[averse] <= objective + 1e-3).all()
    assert np.mean(objective - bound < 0.01) > 0.8


@pytest.mark.parametrize("backend", ["highs", "gurobi"])
@pytest.mark.parametrize(
    "settings",
    [
        {"cutoff": True, "milp_start": False, "solver": {"dp_start": True}},
        {"cutoff": True, "solver": {"dp_start": True}},
        {"milp_start": False},
    ],
)
def test_starts_and_the_cut_off_leave_the_optimum_alone(drawn, optima, fractional, settings, backend):
    engine = drawn.engine("single", backend, **settings)
    assert len(fractional) >= 5
    assert [engine.search(drawn.fleet, drawn.quote, k).objective for k in fractional] == close(optima[fractional])
