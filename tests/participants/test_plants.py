"""The dynamic programme, the MILP and enumeration are three ways to one plant's optimum."""

import numpy as np
import pytest

from mcsim.participants.commitment import commitment_costs
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.fleet import gains_nothing_off
from mcsim.participants.risk import blend, risk_objective, worst_tail
from tests.participants.plants import sample
from tests.seeds import slow

# Its price changes by the hour, and is at times so far below 0 that a start earns money.
BURNING = {"fuel": "waste", "no_load_fuel_mw": 30, "start_fuel_mwh": 150}


@pytest.mark.parametrize(
    ("hours", "count", "changes"),
    [(1, 60, {}), slow(2, 60, {}), (4, 60, {}), slow(6, 40, {}), (4, 16, BURNING), slow(6, 60, BURNING)],
)
def test_all_agree_with_enumeration(tmp_path, hours, count, changes):
    drawn, engine = sample(tmp_path, hours, count, hours, risk_beta=0, **changes), DynamicProgramme()
    answer, offers = engine.solve(drawn.fleet, drawn.quote), engine.offer(drawn.fleet, drawn.quote)
    closed, decomposed = drawn.optima(), drawn.optima("shared")
    for k, plant in enumerate(drawn.plants):
        best = pytest.approx(plant.optimum(*drawn.prices(k)), abs=1e-2)
        assert answer.bound[k] == best, plant.row
        assert plant.objective(answer.on[k], *drawn.prices(k)) == best, plant.row
        assert closed[k] == best, plant.row
        assert decomposed[k] == best, plant.row
        assert plant.objective(offers[k], *drawn.prices(k)) < np.inf, plant.row
        assert commitment_costs(drawn.fleet, offers)[k] == plant.fixed_cost(offers[k])


def test_the_risk_averse_optimum_agrees_with_enumeration(tmp_path):
    drawn = sample(tmp_path, 5, 32, 5, scenarios=3)
    truth = [plant.optimum(*drawn.prices(k)) for k, plant in enumerate(drawn.plants)]
    assert drawn.optima() == pytest.approx(truth, abs=1e-2)


@pytest.mark.parametrize("changes", [{}, {"min_up_h": 7, "ramp_up_mw_h": 9, "ramp_down_mw_h": 14, "cold_after_h": 15}])
def test_the_dynamic_programme_is_exact_over_longer_horizons(tmp_path, changes):
    drawn = sample(tmp_path, 7, 60, 30, risk_beta=0, **changes)
    assert DynamicProgramme().solve(drawn.fleet, drawn.quote).bound == pytest.approx(drawn.optima(), abs=1e-2)


@pytest.mark.parametrize("changes", [{}, BURNING])
def test_offers_are_optimal_where_only_start_and_stop_limits_bind(tmp_path, changes):
    drawn = sample(tmp_path, 8, 60, 20, risk_beta=0, ramp_up_mw_h=None, ramp_down_mw_h=None, **changes)
    engine = DynamicProgramme()
    offers, bound = engine.offer(drawn.fleet, drawn.quote), engine.solve(drawn.fleet, drawn.quote).bound
    for k, plant in enumerate(drawn.plants):
        assert plant.objective(offers[k], *drawn.prices(k)) == pytest.approx(bound[k], abs=0.1), plant.row


def test_any_weights_bound_the_risk_averse_optimum_and_the_best_ones_come_close(tmp_path):
    drawn = sample(tmp_path, 9, 30, 8, risk_alpha=0.6, risk_beta=2.0)
    optima, probability, bounds = drawn.optima(), drawn.quote.probability, []
    most = np.minimum(probability / 0.4, 1)
    for second in np.linspace(1 - most[0], most[1], 200):
        weights = blend(np.tile([1 - second, second], (30, 1)), probability, drawn.fleet.beta)
        bounds.append(DynamicProgramme().solve(drawn.fleet, drawn.quote._replace(weights=weights)).bound)
    assert (np.max(bounds, axis=0) <= optima + 1e-2).all()
    assert np.median(optima - np.max(bounds, axis=0)) < 1


def test_cvar_is_the_mean_of_the_worst_share():
    loss, probability = np.array([[10.0, 100.0, 40.0]]), np.array([0.5, 0.1, 0.4])
    alpha, beta = np.array([0.8]), np.array([3.0])
    assert worst_tail(loss, probability, alpha)[0] == pytest.approx([0, 0.5, 0.5])
    assert risk_objective(loss, probability, alpha, beta)[0] == pytest.approx((31 + 3 * 70) / 4)


@pytest.mark.parametrize(("hours", "limit"), [(1, 40), (2, 40), (3, 40), (7, 12)])
def test_a_plant_that_gains_nothing_off_is_best_on_whenever_it_may_be(tmp_path, hours, limit):
    free = dict.fromkeys(["p_min_mw", "no_load_cost_eur_h", "risk_beta"], 0)
    free |= dict.fromkeys(["start_cost_eur", "warm_start_cost_eur", "cold_start_cost_eur"], 0)
    limits = {"start_limit_mw": limit, "stop_limit_mw": limit, "initial_output_mw": 35}
    drawn, engine = sample(tmp_path, hours, 300, hours, **free, **limits), DynamicProgramme()
    always = engine.offer(drawn.fleet, drawn.quote._replace(surcharge=drawn.quote.surcharge - 1e6))
    linear, best = np.flatnonzero(gains_nothing_off(drawn.fleet)), engine.solve(drawn.fleet, drawn.quote).bound
    assert 60 < len(linear) < 300
    for k in linear[drawn.fleet.ramp_limited[linear] | drawn.fleet.outage[linear].any(axis=1)]:
        assert drawn.plants[k].objective(always[k], *drawn.prices(k)) == pytest.approx(best[k], abs=1e-2)
