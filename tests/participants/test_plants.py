"""The dynamic programme, the MILP and enumeration are three ways to one plant's optimum."""

import numpy as np
import pytest

from mcsim.case.reader import read_case
from mcsim.config import RiskSettings
from mcsim.participants.commitment import commitment_costs
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import plain_quote
from mcsim.participants.fleet import build_fleet
from mcsim.participants.formulation import add_commitment, add_headroom, add_position, add_risk_objective
from mcsim.participants.risk import blend, risk_objective, worst_tail
from mcsim.participants.state import initial_state
from mcsim.solvers import highs
from mcsim.solvers.model import Model
from tests.cases import write_case
from tests.participants.enumeration import Plant
from tests.systems import random_plant

PROBABILITY = np.array([0.7, 0.3])


def random_fleet(folder, seed, plants, hours, beta=0.0, **changes):
    """Each plant in a zone of its own, so that each meets other prices."""
    rng, series = np.random.default_rng(seed), {"load": np.ones(hours)}
    rows = [random_plant(rng, f"P{k}", f"Z{k}", hours, series) | changes for k in range(plants)]
    write_case(folder, series=series, plants=rows, zones=[{"zone": row["zone"], "load_mw": "load"} for row in rows])
    case = read_case(folder)
    fleet = build_fleet(case, slice(0, hours), initial_state(case, 2), RiskSettings(alpha=0.6, beta=beta))
    price_id = rng.normal(45, 35, (plants, 1, hours)).round() + rng.normal(0, 12, (plants, 2, hours)).round()
    price_da = (PROBABILITY @ price_id + rng.normal(0, 4, (plants, hours))).round().astype(np.float32)
    quote = plain_quote(fleet, PROBABILITY, price_id)._replace(price_da=price_da)
    return [Plant(row, series, hours) for row in rows], fleet, quote


def milp_optimum(fleet, quote, k):
    model, price_id = Model(), quote.price_id[k].astype(float)
    commitment = add_commitment(model, fleet, k)
    margin, premium = fleet.marginal_cost[k] - price_id, price_id - quote.price_da[k]
    loss = [
        *commitment.cost,
        ((margin + premium) * fleet.minimum[k], commitment.on),
        (margin, add_headroom(model, fleet, k, commitment)),
        (premium, add_position(model, fleet, k, commitment)),
    ]
    add_risk_objective(model, loss, PROBABILITY, fleet.alpha[k], fleet.beta[k])
    return highs.solve(model).objective


@pytest.mark.parametrize(("hours", "count"), [(1, 60), (2, 60), (4, 60), (6, 40)])
def test_all_agree_with_enumeration(tmp_path, hours, count):
    plants, fleet, quote = random_fleet(tmp_path, hours, count, hours)
    engine = DynamicProgramme()
    answer, offers = engine.solve(fleet, quote), engine.offer(fleet, quote)
    for k, plant in enumerate(plants):
        prices = quote.price_da[k].astype(float), quote.price_id[k].astype(float), PROBABILITY
        best = pytest.approx(plant.optimum(*prices), abs=1e-2)
        assert answer.bound[k] == best, plant.row
        assert plant.objective(answer.on[k], *prices) == best, plant.row
        assert milp_optimum(fleet, quote, k) == best, plant.row
        assert plant.objective(offers[k], *prices) < np.inf, plant.row
        assert commitment_costs(fleet, offers)[k] == plant.fixed_cost(offers[k])


def test_the_dynamic_programme_is_exact_over_longer_horizons(tmp_path):
    _, fleet, quote = random_fleet(tmp_path, 7, 60, 30)
    optima = [milp_optimum(fleet, quote, k) for k in range(60)]
    assert DynamicProgramme().solve(fleet, quote).bound == pytest.approx(optima, abs=1e-2)


def test_offers_are_optimal_where_only_start_and_stop_limits_bind(tmp_path):
    plants, fleet, quote = random_fleet(tmp_path, 8, 60, 20, ramp_up_mw_h=None, ramp_down_mw_h=None)
    engine = DynamicProgramme()
    offers, bound = engine.offer(fleet, quote), engine.solve(fleet, quote).bound
    for k, plant in enumerate(plants):
        cost = plant.objective(offers[k], quote.price_da[k], quote.price_id[k].astype(float), PROBABILITY)
        assert cost == pytest.approx(bound[k], abs=0.1), plant.row


def test_any_weights_bound_the_risk_averse_optimum_and_the_best_ones_come_close(tmp_path):
    _, fleet, quote = random_fleet(tmp_path, 9, 30, 8, beta=2.0)
    optima = np.array([milp_optimum(fleet, quote, k) for k in range(30)])
    bounds = []
    for second in np.linspace(0, 0.75, 76):  # 0.3 / (1 - alpha) is the most
        weights = blend(np.tile([1 - second, second], (30, 1)), PROBABILITY, fleet.beta)
        bounds.append(DynamicProgramme().solve(fleet, quote._replace(weights=weights)).bound)
    assert (np.max(bounds, axis=0) <= optima + 1e-2).all()
    assert np.median(optima - np.max(bounds, axis=0)) < 1


def test_cvar_is_the_mean_of_the_worst_share():
    loss, probability = np.array([[10.0, 100.0, 40.0]]), np.array([0.5, 0.1, 0.4])
    alpha, beta = np.array([0.8]), np.array([3.0])
    assert worst_tail(loss, probability, alpha)[0] == pytest.approx([0, 0.5, 0.5])
    assert risk_objective(loss, probability, alpha, beta)[0] == pytest.approx((31 + 3 * 70) / 4)
