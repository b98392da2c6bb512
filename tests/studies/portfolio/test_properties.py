from itertools import pairwise, permutations

import numpy as np
import pytest

from mcsim.studies.portfolio.active_passive import strategies
from mcsim.studies.portfolio.sequential import offer
from tests.seeds import seeds
from tests.studies.portfolio.closed import Closed
from tests.studies.portfolio.made import random_portfolio, read, studied

CENT = 0.01
AVERSE = {"risk": {"alpha": 0.7, "beta": 2}}


def assert_curves(prices, sold):
    """Along the first axis. Equal prices are compared both ways, so they must have equal quantities."""
    assert prices.shape == sold.shape
    assert len(prices) > 1
    for a, b in permutations(range(len(prices)), 2):
        assert (sold[a] <= sold[b] + 1e-6)[prices[a] <= prices[b]].all()


def assert_sound(plan):
    assert_curves(plan.tree.day_ahead, plan.day_ahead)
    assert sum(plan.outputs.values()) == pytest.approx(plan.day_ahead + plan.second + plan.imbalance, abs=1e-5)


def assert_bounded(plan, optimum, gap):
    assert plan.reached
    assert plan.objective - CENT <= optimum <= plan.bound + CENT
    assert plan.bound - plan.objective <= gap * abs(plan.objective) + CENT


def together(folder, table):
    inputs = read(folder, table)
    return offer("together", inputs.units, inputs.tree, inputs.settings)


@pytest.mark.parametrize("seed", seeds(4, 2))
def test_active_and_passive_offers_agree_with_the_closed_model(tmp_path, seed):
    gap = 0.03 * (seed > 1)
    table = random_portfolio(seed, "active-passive", 3 if seed % 3 else 2) | (AVERSE if seed % 2 else {})
    table["solver"] = {"gap": gap}
    plans = studied(tmp_path, table).plans
    for name, mode in {"passive": 0, "active": 1, "active/passive": None}.items():
        assert_bounded(plans[name], Closed(table).optimum(mode), gap)


@pytest.mark.parametrize("seed", range(4))
def test_sequential_offers_agree_with_the_closed_model(tmp_path, seed):
    table = random_portfolio(seed, "sequential", 3 if seed < 2 else 2) | (AVERSE if seed % 2 else {})
    table["intraday"] |= {"liquidity": 0.2} if seed > 1 else {}
    assert_bounded(together(tmp_path, table), Closed(table).optimum(), 0)


@pytest.mark.parametrize("seed", range(10, 15))
def test_the_choice_of_mode_earns_at_least_either_mode_at_any_gap(tmp_path, seed):
    table = random_portfolio(seed, "active-passive", 2, (4, 3, 2)) | {"solver": {"gap": 0.5 if seed % 2 else 0.01}}
    plans = studied(tmp_path, table).plans
    assert plans["active/passive"].expected_profit >= max(plan.expected_profit for plan in plans.values()) - CENT
    for plan in plans.values():
        assert_sound(plan)
        assert_curves(plan.tree.second.swapaxes(0, 1), plan.second.swapaxes(0, 1))
        direction = np.sign(plan.tree.second - plan.tree.day_ahead)
        assert np.abs(plan.second) == pytest.approx(direction * plan.second * plan.active, abs=1e-6)
        assert np.abs(plan.imbalance * plan.active).max() < 1e-5
        assert np.ptp(plan.imbalance, axis=1).max() == 0


@pytest.mark.parametrize("model", ["active-passive", "sequential"])
def test_more_risk_aversion_trades_expected_profit_for_cvar(tmp_path, model):
    given_up = []
    for seed in (22, 23):
        plans = []
        for beta in (0, 0.5, 20):
            inputs = read(tmp_path, random_portfolio(seed, model, 2) | {"risk": {"alpha": 0.6, "beta": beta}})
            posed = inputs.units, inputs.tree, inputs.settings
            plans.append(offer("together", *posed) if model == "sequential" else strategies(*posed)["active/passive"])
        for bolder, warier in pairwise(plans):
            assert warier.expected_profit <= bolder.expected_profit + CENT
            assert warier.cvar >= bolder.cvar - CENT
        given_up.append(plans[0].expected_profit - plans[-1].expected_profit)
    assert max(given_up) > 1


def test_together_earns_at_least_the_sum_of_apart(tmp_path):
    gains = [studied(tmp_path, random_portfolio(seed, "sequential")).gain for seed in range(30, 36)]
    assert min(gains) >= -CENT
    assert max(gains) > 1


def rolled(folder, seed, outturn, **market):
    table = random_portfolio(seed, "sequential", 6, (2, 3, 2)) | {"weather": {"count": 2}, "sampling": {"samples": 40}}
    table["intraday"] |= {"auctions": [0, 3, 5]} | market
    forecast = {"quantiles": [0.1, 0.9], "output_mw": [[10] * 6, [30] * 6], "outturn_mw": outturn}
    table["renewables"] = {"wind": {"capacity_mw": 40} | forecast}
    return studied(folder, table | {"plants": {}}).auctions


def test_an_auction_knows_only_the_hours_before_its_gate(tmp_path):
    auctions, others = (rolled(tmp_path, 40, [20, 25, *[rest] * 4]) for rest in (5, 38))
    assert np.array_equal(auctions[1].trade, others[1].trade)
    assert auctions[1].trade.any()
    assert (auctions[2].trade < others[2].trade - 1).any()
    for auction in auctions:
        assert_curves(auction.plan.tree.second.swapaxes(0, 1), auction.trade.swapaxes(0, 1))
        assert not auction.trade[..., : auction.first_hour].any()
        assert np.array_equal(auction.settled.day_ahead, auctions[0].plan.day_ahead)
        assert_sound(auction.settled)
    assert auctions[-1].settled.second == pytest.approx(sum(auction.trade for auction in auctions))


def test_the_auctions_share_one_limit_on_their_volume(tmp_path):
    auctions = rolled(tmp_path, 42, [35] * 6, liquidity=0.15)
    volume = sum(np.abs(auction.trade).sum(axis=-1) for auction in auctions)
    assert (volume / np.abs(auctions[0].plan.day_ahead).sum(axis=-1)).max() == pytest.approx(0.15)
