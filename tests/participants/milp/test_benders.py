"""The parts of the decomposition, each seen at work."""

import numpy as np
import pytest

from mcsim.errors import SolveError
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.milp import engine as engine_module
from mcsim.participants.milp.master import Master
from mcsim.participants.milp.plant import PlantModel, priced
from mcsim.participants.milp.recourse import Recourse
from mcsim.solvers.backends import open_backend
from mcsim.solvers.highs import Highs
from mcsim.solvers.interface import Options
from tests.participants.plants import one_plant, sample
from tests.seeds import pairs

FORMS = ["single", "multi", "shared"]
BACKENDS = ["highs", "gurobi"]
SLOW_RAMPS = {"ramp_up_mw_h": 12, "ramp_down_mw_h": 9, "min_up_h": 2}


@pytest.mark.parametrize("form", ["closed", *FORMS])
@pytest.mark.parametrize(
    ("beta", "objective"), [(0, -1760), (0.05, -(1760 + 0.05 * 160) / 1.05), (1, -(1800 - 440 / 3))]
)
def test_a_hedge_by_hand(tmp_path, form, beta, objective):
    """Selling x MW at 38 earns 38 x + 10 (20 - x) - 600 if the price falls to 10, and 4000 - 32 x if it rises to 70.

    The mean, 1800 - 2 x, is best at x = 20, and the worse case, 28 x - 400, grows until the two meet at x = 73.3.
    """
    plant = one_plant(tmp_path, [[10.0], [70.0]], (0.5, 0.5), [38.0], risk_alpha=0.5, risk_beta=beta)
    assert plant.optima(form) == pytest.approx([objective])


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("form", FORMS)
def test_feasibility_cuts_keep_a_plant_on_until_it_has_ramped_down(tmp_path, form, backend):
    """From 100 MW it can fall to 70, 40 and 20 MW, each at a loss of 30 EUR/MWh, and only then stop."""
    state = {"initial_hours": 5, "initial_output_mw": 100, "ramp_down_mw_h": 30, "stop_limit_mw": 20}
    plant = one_plant(tmp_path, np.zeros((2, 6)), (0.3, 0.7), **state)
    assert plant.optima(form, backend) == pytest.approx([3900])

    plant.fleet.may_stop[:, 1:] = True  # the master no longer knows this in advance
    engine = plant.engine(form, backend)
    first, second = (engine.search(plant.fleet, plant.quote, 0) for _ in range(2))
    for search in (first, second):
        assert search.on.tolist() == [True] * 3 + [False] * 3
        assert (search.objective, search.bound) == pytest.approx((3900, 3900))
    assert sum(step.feasibility_cuts for step in first.steps) > 0
    assert sum(step.feasibility_cuts for step in second.steps) == 0  # they were kept


def test_a_cut_touches_the_dispatch_cost_where_it_was_made_and_is_below_it_elsewhere(tmp_path):
    drawn = sample(tmp_path, 2, 12, 6, **SLOW_RAMPS)
    for k, plant in enumerate(drawn.plants):
        problem = priced(PlantModel(drawn.fleet, k), drawn.fleet, drawn.quote, k)
        master, recourse, points, costs = Master(problem, "shared", Highs), Recourse(problem, Highs), [], []
        for on in np.random.default_rng(k).random((25, 6)) < 0.8:
            if (solution := master.complete(on)).found:
                points.append(solution.values[: master.width])
                at_minimum = (plant.row["variable_cost_eur_mwh"] - drawn.prices(k)[1]) @ (plant.low * on)
                costs.append([plant.dispatch_cost(on, price) for price in drawn.prices(k)[1]] - at_minimum)
        for point, cost in zip(points, costs, strict=True):
            planes = recourse.cuts(point).optimality
            assert problem.size * planes.at(point) == pytest.approx(cost, abs=1e-3)
            assert (problem.size * np.array([planes.at(other) for other in points]) <= np.array(costs) + 1e-3).all()


@pytest.mark.parametrize(("form", "columns"), [("single", 4), ("multi", 4), ("shared", 0)])
def test_a_cvar_cut_brings_its_columns_and_the_master_has_no_free_one(tmp_path, form, columns):
    drawn = sample(tmp_path, 3, 1, 6, scenarios=3, risk_beta=1.0, availability=None)
    problem = priced(PlantModel(drawn.fleet, 0), drawn.fleet, drawn.quote, 0)
    master = Master(problem, form, Highs)
    x, width = master.relax(Options()).values[: master.width], master.matrices.width
    master.add(Recourse(problem, Highs).cuts(x), x)
    assert master.matrices.width - width == columns
    assert np.isfinite(master.matrices.low).all()


def test_a_plant_that_needs_more_than_gamma_iterations_is_solved_closed_from_then_on(tmp_path):
    drawn = sample(tmp_path, 4, 16, 12, **SLOW_RAMPS)
    needed = np.array([search.iterations for search in drawn.searches("shared")])
    assert (needed == 3).any()
    assert 0 < (needed > 3).sum() < 16

    engine, optima = drawn.engine("shared", gamma=3), drawn.optima()
    for repeated in (False, True):
        searches = [engine.search(drawn.fleet, drawn.quote, k) for k in range(16)]
        assert [search.objective for search in searches] == pytest.approx(optima, rel=1e-6)
        assert [search.steps[-1].problem == "closed" for search in searches] == (needed > 3).tolist()
        assert {search.iterations for search, n in zip(searches, needed, strict=True) if n > 3} == {
            0 if repeated else 3
        }
    assert engine.tally.hybrid_switches == (needed > 3).sum()


@pytest.mark.parametrize(("key", "value"), [("absolute_tolerance", 500.0), ("relative_tolerance", 0.05)])
def test_either_tolerance_stops_early_and_is_kept(tmp_path, key, value):
    drawn = sample(tmp_path, 5, 20, 12, **SLOW_RAMPS)
    exact, early = drawn.searches("single"), drawn.searches("single", solver={key: value})
    assert sum(search.iterations for search in early) < sum(search.iterations for search in exact)
    for search, best in zip(early, exact, strict=True):
        assert search.bound - 1e-3 <= best.objective <= search.objective + 1e-3
        allowed = value if key == "absolute_tolerance" else value * abs(search.objective)
        assert search.objective - search.bound <= allowed + 1e-3


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("dp_start", [True, False])
@pytest.mark.parametrize("form", ["closed", "shared"])
def test_a_time_limit_yields_a_valid_schedule_and_bound(tmp_path, form, dp_start, backend):
    drawn = sample(tmp_path, 6, 8, 12, **SLOW_RAMPS)
    engine = drawn.engine(form, backend, solver={"time_limit": 1e-9, "dp_start": dp_start})
    for k, (plant, best) in enumerate(zip(drawn.plants, drawn.optima(), strict=True)):
        search = engine.search(drawn.fleet, drawn.quote, k)
        assert -np.inf < search.bound <= best + 1e-3
        assert best - 1e-3 <= plant.objective(search.on, *drawn.prices(k)) <= search.objective + 1e-3
    assert engine.tally.time_limited_solves >= 6


def test_a_kept_model_answers_new_prices_as_a_fresh_one_does(tmp_path, monkeypatch):
    drawn = sample(tmp_path, 7, 6, 12)
    dearer = drawn.quote._replace(price_id=drawn.quote.price_id * np.float32(1.3))

    def second_round():
        engine = drawn.engine("shared")
        engine.solve(drawn.fleet, drawn.quote)
        answer = engine.solve(drawn.fleet, dearer)
        return answer.on.tolist(), answer.bound.tolist()

    built = []
    monkeypatch.setattr(engine_module, "PlantModel", lambda *plant: built.append(1) or PlantModel(*plant))
    kept = second_round()
    assert len(built) == 6
    monkeypatch.setattr(engine_module, "KEPT_ENTRIES", 0)
    assert second_round() == kept
    assert len(built) == 18


@pytest.mark.parametrize("form", ["closed", "shared"])
def test_a_huge_surcharge_compels_some_hours_and_leaves_the_others_to_the_prices(tmp_path, form):
    plant = one_plant(tmp_path, [[10.0, 10, 31, 29, 90]])
    quote = plant.quote._replace(surcharge=np.array([[-1e11, 0, 0, 0, 1e9]]))
    assert plant.engine(form).offer(plant.fleet, quote).tolist() == [[True, False, True, False, False]]


@pytest.mark.parametrize("form", ["closed", "shared"])
def test_a_plant_without_a_valid_schedule_is_an_error_that_names_it(tmp_path, form):
    plant = one_plant(tmp_path, [[50.0, 50.0]], initial_hours=-1, must_run=1)
    plant.fleet.may_start[:] = False
    with pytest.raises(SolveError, match="plant P: no schedule keeps its rules"):
        plant.optima(form)


def test_the_lp_of_a_risk_neutral_plant_without_ramps_is_nearly_always_whole(tmp_path):
    flexible = {"ramp_up_mw_h": None, "ramp_down_mw_h": None, "warm_after_h": 6, "cold_after_h": 20}
    searches = sample(tmp_path, 8, 60, 36, risk_beta=0, **flexible).searches("shared")
    assert sum(search.steps[-1].problem == "master MILP" for search in searches) <= 1


@pytest.mark.parametrize(("noise", "backend"), pairs([3e-10, 1e-9, 2e-8], BACKENDS))
def test_a_point_that_is_off_by_the_masters_tolerance_is_priced_as_the_exact_one(tmp_path, noise, backend):
    drawn, rng = sample(tmp_path, 9, 30, 8), np.random.default_rng(0)
    for k in range(30):
        problem = priced(PlantModel(drawn.fleet, k), drawn.fleet, drawn.quote, k)
        master, recourse = Master(problem, "shared", Highs), Recourse(problem, open_backend(backend))
        x = master.complete(DynamicProgramme().solve(drawn.fleet, drawn.quote).on[k]).values[: master.width]
        exact = recourse.cuts(x).optimality.at(x)
        for _ in range(4):
            off = x + noise * rng.choice([-1, 0, 1], len(x))
            assert recourse.cuts(off).optimality.at(x) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("form", ["closed", *FORMS])
def test_an_alpha_near_one_is_the_worst_case_without_huge_factors(tmp_path, form):
    drawn = sample(tmp_path, 10, 6, 4, scenarios=3, risk_alpha=1 - 1e-9, risk_beta=5.0)
    truth = [plant.optimum(*drawn.prices(k)) for k, plant in enumerate(drawn.plants)]
    searches = drawn.searches(form)
    assert [search.bound for search in searches] == pytest.approx(truth, abs=1e-2)
    assert searches[0].plant.alpha == pytest.approx(1 - drawn.quote.probability.min())


def test_a_failure_after_the_hybrid_switch_names_the_switch(tmp_path, monkeypatch):
    def too_large(*_):
        raise SolveError("too large")

    monkeypatch.setattr(engine_module.ClosedModel, "solve", too_large)
    with pytest.raises(SolveError, match=r"too large.*a higher benders\.gamma"):
        sample(tmp_path, 4, 16, 12, **SLOW_RAMPS).searches("shared", gamma=1)


@pytest.mark.parametrize(("form", "backend"), pairs(FORMS, BACKENDS))
def test_a_very_rare_scenario_counts_in_the_tail(tmp_path, form, backend):
    drawn = sample(tmp_path, 11, 12, 4, scenarios=3, risk_alpha=1 - 1e-6, risk_beta=5.0)
    drawn.quote.probability[:] = [3e-8, 0.4, 0.6 - 3e-8]
    truth = [plant.optimum(*drawn.prices(k)) for k, plant in enumerate(drawn.plants)]
    assert [search.bound for search in drawn.searches(form, backend)] == pytest.approx(truth, abs=0.05)
