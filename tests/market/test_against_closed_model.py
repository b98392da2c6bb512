"""The coordinator's parts against the same slice as one programme."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mcsim.market.closed import solve_closed
from mcsim.market.closed_model import closed_model
from mcsim.market.coordinator import solve_slice
from mcsim.market.dispatch import dispatch, physical_network
from mcsim.market.gap import best_alone, expected_cost, regrets
from mcsim.market.recovery.local_search import LocalSearch
from mcsim.market.recovery.positions import with_positions
from mcsim.market.solution import Draft, Prices, shortfall
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import Engines, plain_quote
from mcsim.solvers.highs import Highs
from tests.seeds import seeds, slow
from tests.systems import NEUTRAL, posed, random_system, verified_run

ENGINE = DynamicProgramme()


def optimum(problem):
    on, operation, _ = solve_closed(problem, answer_to(problem, 45), np.ones(len(problem.fleet.zone), bool))
    return on, expected_cost(problem, on, operation)


def relaxed_cost(problem):
    matrices = closed_model(
        problem, answer_to(problem, 45), np.ones(len(problem.fleet.zone), bool), friction=0
    ).matrices
    whole, relaxed = (Highs(replace(matrices, integer=matrices.integer & kept)).solve() for kept in (True, False))
    return optimum(problem)[1] - (whole.objective - relaxed.objective)


def flat_prices(problem, price):
    quote = plain_quote(problem.fleet, problem.probability, np.full(problem.shape, price))
    weights = np.tile(problem.probability, (len(problem.reservoirs.zone), 1))
    return Prices(quote.price_da, quote.price_id, quote.weights, weights)


def answer_to(problem, price):
    return ENGINE.offer(problem.fleet, plain_quote(problem.fleet, problem.probability, np.full(problem.shape, price)))


@pytest.mark.parametrize("seed", seeds(4))
def test_a_small_system_is_solved_and_its_gap_is_a_true_bound(tmp_path, seed):
    _, problem = posed(random_system(tmp_path, seed), NEUTRAL)
    _, best = optimum(problem)
    outcome = solve_slice(problem, Engines(ENGINE, ENGINE), 1e-4, lambda *_: None)
    assert outcome.cost == pytest.approx(best, rel=1e-4)
    # The Lagrangian bound lies between the LP relaxation and the optimum.
    assert relaxed_cost(problem) * (1 - 1e-4) < outcome.cost - outcome.regrets.total <= best * (1 + 1e-6)


@pytest.mark.parametrize("seed", seeds(6, 2))
def test_iterating_and_routing_match_the_lp(tmp_path, large, seed):
    _, problem = posed(random_system(tmp_path, seed, zones=3, plants=24, hours=24), NEUTRAL)
    on = answer_to(problem, 70)
    operation = dispatch(problem, on)
    assert np.abs(shortfall(problem, problem.physical, operation)).max() < 1e-5
    exact = expected_cost(problem, on, solve_closed(problem, on)[1])
    assert exact * (1 - 1e-7) <= expected_cost(problem, on, operation) <= exact * 1.002


@pytest.mark.parametrize("seed", range(4))
def test_routing_alone_balances_any_draft(tmp_path, seed):
    _, problem = posed(random_system(tmp_path, seed, zones=3, plants=12), NEUTRAL)
    rng, (_, scenarios, hours), on = np.random.default_rng(seed), problem.shape, answer_to(problem, 70)
    headroom, turbine, pump = (rng.uniform(0, 99, (n, scenarios, hours)) for n in (len(on), 4, 4))
    flow = np.zeros((len(problem.grid.tied), scenarios, hours))
    operation = physical_network(problem, Draft(on, headroom, turbine, pump, flow)).operation()
    assert np.abs(shortfall(problem, problem.physical, operation)).max() < 1e-5


def test_local_search_saves_at_least_what_it_says(tmp_path):
    _, problem = posed(random_system(tmp_path, 3, plants=20), NEUTRAL)
    on = answer_to(problem, 200)  # far too many plants
    operation = solve_closed(problem, on)[1]
    search = LocalSearch(problem, flat_prices(problem, 45), ENGINE)
    network, saved = search.improve(physical_network(problem, Draft.of(problem.fleet, on, operation)))
    fewer = network.on
    before = expected_cost(problem, on, operation)
    assert saved > 0.05 * before
    assert expected_cost(problem, fewer, solve_closed(problem, fewer)[1]) <= before - 0.99 * saved


@pytest.mark.parametrize("seed", seeds(2))
def test_without_a_polish_a_larger_system_comes_near_the_optimum(tmp_path, large, seed):
    path = random_system(tmp_path, seed, plants=40)
    _, best = optimum(posed(path, NEUTRAL)[1])
    results = verified_run(path, NEUTRAL)
    assert results.expected_cost * (1 - results.gap) <= best <= results.expected_cost * (1 + 1e-6)
    assert results.expected_cost < 1.01 * best


@pytest.mark.parametrize("bids", ["forecast", slow("free")])
@pytest.mark.parametrize("trade", [True, slow(False)])
def test_a_risk_averse_market_settles_without_a_polish(tmp_path, large, bids, trade):
    """At the loop's prices, the closed MILP shows how much of the gap any schedule has."""
    overrides = {"risk.beta": 2, "market.day_ahead_bids": bids, "market.intraday_trade": trade}
    _, problem = posed(random_system(tmp_path, 5, plants=40, hours=8), overrides)
    outcome = solve_slice(problem, Engines(ENGINE, ENGINE), 1e-3, lambda *_: None)
    prices, free = outcome.prices, np.ones(40, bool)
    best = with_positions(problem, prices, solve_closed(problem, outcome.schedule.on, free, prices))
    unavoidable = regrets(problem, prices, best_alone(problem, prices, ENGINE), best).total
    assert unavoidable < 0.001 * outcome.cost
    assert outcome.regrets.total < unavoidable + 0.003 * outcome.cost


@pytest.mark.parametrize("seed", seeds(6, 2))
@pytest.mark.parametrize("overrides", [NEUTRAL, {"risk.beta": 2}])
def test_without_commitment_costs_the_gap_closes(tmp_path, seed, overrides):
    path = random_system(tmp_path, seed, zones=1 + seed % 3, plants=3 + seed % 7, hours=6)
    convex = ["plant", "zone", "p_max_mw", "variable_cost_eur_mwh"]
    pd.read_csv(tmp_path / "plants.csv")[convex].to_csv(tmp_path / "plants.csv", index=False)
    assert verified_run(path, overrides | {"solver.gap": 1e-5}).gap < 2e-5
