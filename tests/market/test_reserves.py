"""Random systems with every kind of product and cost, against the same slice as one programme."""

import numpy as np
import pandas as pd
import pytest

from mcsim.market import tuning
from mcsim.market.closed import solve_closed
from mcsim.market.coordinator import solve_slice
from mcsim.market.gap import expected_cost
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import Engines
from tests.seeds import seeds, slow
from tests.systems import NEUTRAL, add_reserves, posed, random_system, verified_run

ENGINES = Engines(DynamicProgramme(), DynamicProgramme())


def system(folder, seed, blocks=True, costs=True, **size):
    random_system(folder, seed, **size)
    return add_reserves(folder, seed, blocks=blocks, costs=costs)


def optimum(path):
    problem = posed(path, NEUTRAL)[1]
    off = np.zeros(problem.fleet.span.shape, bool)
    return expected_cost(problem, *solve_closed(problem, off, ~off))


def assert_brackets(results, best, above):
    assert results.expected_cost * (1 - results.gap) <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= results.expected_cost <= best * (1 + above)


@pytest.mark.parametrize("seed", seeds(4))
def test_cost_and_bound_bracket_the_optimum(tmp_path, hasty, seed):
    path = system(tmp_path, seed, hours=8, scenarios=2)
    assert_brackets(verified_run(path, NEUTRAL | {"solver.gap": 1e-4}), optimum(path), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_they_do_so_without_a_polish(tmp_path, large, seed):
    path = system(tmp_path, seed, blocks=False, costs=False, plants=30, hours=8, scenarios=2)
    assert_brackets(verified_run(path, NEUTRAL), optimum(path), 0.02)


@pytest.mark.parametrize("seed", seeds(2))
def test_a_polish_in_windows_finds_the_optimum_of_a_small_system(tmp_path, monkeypatch, seed):
    path = system(tmp_path, seed, plants=10, hours=12, scenarios=1)
    best = optimum(path)
    monkeypatch.setattr(tuning, "POLISH_BINARIES", 0)
    monkeypatch.setattr(tuning, "POLISH_PASSES", ((6, 4, 20), (12, 12, 120)))
    assert_brackets(verified_run(path, NEUTRAL | {"solver.gap": 1e-4}), best, 2e-4)


@pytest.mark.parametrize("engine", ["benders", "extensive"])
def test_the_milp_engines_sell_reserve_too(tmp_path, hasty, engine):
    path = system(tmp_path, 4, plants=4, hours=4, scenarios=2)
    results = verified_run(path, NEUTRAL | {"solver.engine": engine, "solver.gap": 1e-4})
    assert results.milp_solves > 0
    assert results.plant_reserve.sum() > 0
    assert_brackets(results, optimum(path), 1e-4)


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("overrides", [NEUTRAL, {"risk.beta": 2}])
def test_without_commitment_costs_the_gap_closes(tmp_path, seed, overrides):
    path = system(tmp_path, seed, costs=False, hours=6)
    convex = ["plant", "zone", "p_max_mw", "variable_cost_eur_mwh", "owner", "reserve_ramp_mw_min"]
    pd.read_csv(tmp_path / "plants.csv")[convex].to_csv(tmp_path / "plants.csv", index=False)
    assert verified_run(path, overrides | {"solver.gap": 1e-4}).gap < 1e-3


@pytest.mark.parametrize("seed", seeds(3))
def test_no_regret_is_negative_and_together_they_are_cost_less_bound(tmp_path, hasty, seed):
    path = system(tmp_path, seed, hours=6, scenarios=2)
    outcome = solve_slice(posed(path, NEUTRAL)[1], ENGINES, 1e-4, lambda *_: None)
    regrets = outcome.regrets
    parts = np.concatenate([regrets.plants, regrets.storages, regrets.borders, regrets.reserves, [regrets.physical]])
    assert parts.min() > -1e-6 * outcome.cost
    assert outcome.cost - parts.sum() <= optimum(path) * (1 + 1e-6)


@pytest.mark.parametrize("grain", ["slice", slow("plant")])
def test_reserve_keeps_its_rules_across_slices_and_bridges(tmp_path, hasty, either_path, grain):
    path = system(tmp_path, 5, plants=5, hours=54, scenarios=2)
    overrides = {"slices.hours": 12, "slices.overlap": 6, "solver.grain": grain, "solver.gap": 0.5}
    results = verified_run(path, overrides)
    assert results.plant_reserve.groupby("time_slice").sum(...).min() > 0


@pytest.mark.parametrize("overrides", [{"market.method": "multi-stage"}, {"market.intraday_trade": False}])
def test_reserve_goes_with_other_market_designs(tmp_path, hasty, either_path, overrides):
    assert verified_run(system(tmp_path, 6, hours=6), overrides | {"solver.gap": 0.5}).plant_reserve.sum() > 0
