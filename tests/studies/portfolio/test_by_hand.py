import numpy as np
import pytest

from mcsim.studies.portfolio.inputs import read_inputs
from mcsim.studies.portfolio.study import carry_out
from tests.studies.portfolio.made import EXAMPLE, studied


def sequential(day_ahead, intraday, market=None, **more):
    hours = np.shape(day_ahead)[-1]
    prices = {"day_ahead": {"prices": day_ahead}, "intraday": {"prices": intraday} | (market or {})}
    return {"model": "sequential", "hours": hours} | prices | more


def wind(output, capacity=50, **more):
    return {"wind": {"capacity_mw": capacity, "output_mw": output} | more}


@pytest.mark.parametrize("backend", ["highs", "gurobi"])
def test_the_example_of_the_paper(backend):
    plans = carry_out(read_inputs(EXAMPLE, {"solver.backend": backend})).plans
    passive, both = plans["passive"], plans["active/passive"]
    assert (passive.expected_profit, both.expected_profit) == pytest.approx((626.25, 702.25))
    assert passive.day_ahead.ravel() == pytest.approx([18, 15])
    assert both.day_ahead.ravel() == pytest.approx([18, 34])
    assert both.active.ravel().tolist() == [0, 1]
    assert both.second.ravel() == pytest.approx([0, -19, 0, 0])
    assert both.imbalance[0].ravel() == pytest.approx([-13, 0, 0, 0] * 2)
    # Always active, the first hour makes up the 13 MWh itself, and the second is as above.
    assert plans["active"].expected_profit == pytest.approx(450 - 13 * 31 / 2 + 418)
    # The worst leaf has little wind and pays 26 for it.
    assert passive.cvar == pytest.approx(450 - 13 * 26 + 435 - 6 * 31)


def test_wind_offers_the_quantile_that_the_imbalance_prices_set(tmp_path):
    # A surplus loses 8 and a shortfall 24 EUR/MWh, so it offers the quantile 8 / 32: the third of ten.
    market = {"surplus_discount": 0.2, "shortfall_premium": 0.6, "liquidity": 0}
    table = sequential([40], [40], market, renewables=wind([[5 * n] for n in range(1, 11)]))
    plan = studied(tmp_path, table).plans["together"]
    assert plan.day_ahead.item() == pytest.approx(15)
    assert plan.expected_profit == pytest.approx(40 * 27.5 - 8 * 14 - 24 * 1.5)


def test_an_imbalance_never_pays_at_a_negative_price(tmp_path):
    # At -20 a surplus costs 30 and a shortfall earns 15, so the lower output is offered, and 20 MWh may be left over.
    renewables = wind([[10], [30]], curtail_cost_eur_mwh=100)
    table = sequential([-20], [-20], {"shortfall_premium": 1.0, "liquidity": 0}, renewables=renewables)
    plan = studied(tmp_path, table).plans["together"]
    assert plan.day_ahead.item() == pytest.approx(10)
    assert plan.profit.ravel() == pytest.approx([-200, -200 - 20 * 30])


@pytest.mark.parametrize(("liquidity", "bought_back"), [({}, 20), ({"liquidity": 0.25}, 5), ({"liquidity": 0}, 0)])
def test_liquidity_limits_what_a_plant_buys_back(tmp_path, liquidity, bought_back):
    plants = {"gas": {"p_max_mw": 20, "variable_cost_eur_mwh": 30}}
    table = sequential([50], [10], liquidity | {"shortfall_premium": 1}, plants=plants)
    assert studied(tmp_path, table).plans["together"].expected_profit == pytest.approx(20 * 20 + bought_back * 20)


def test_selling_and_buying_in_one_hour_makes_no_liquidity(tmp_path):
    # Empty, it can deliver nothing. What it sells it must buy back, and only half of that is allowed intraday.
    storages = {"battery": {"turbine_mw": 10, "pump_mw": 10, "energy_mwh": 10, "level_mwh": 0}}
    table = sequential([50], [40], {"liquidity": 0.5}, storages=storages)
    assert studied(tmp_path, table).plans["together"].expected_profit == pytest.approx(0, abs=1e-6)


def test_a_full_battery_burns_only_the_loss_of_one_shared_hour(tmp_path):
    battery = {"turbine_mw": 40, "pump_mw": 10, "pump_efficiency": 0.8, "energy_mwh": 100, "level_mwh": 100}
    plan = studied(tmp_path, sequential([-60], [-60], storages={"battery": battery})).plans["together"]
    assert plan.expected_profit == pytest.approx(60 * (25 / 3 - 20 / 3))


def test_a_load_shifts_within_each_day(tmp_path):
    prices = [50] * 23 + [20] + [90, 60]
    loads = {"works": {"load_mw": 10, "up_mw": 8, "down_mw": 4, "shift_mwh": 6}}
    plan = studied(tmp_path, sequential(prices, prices, loads=loads)).plans["together"]
    assert plan.expected_profit == pytest.approx(-10 * sum(prices) + 6 * 30 + 4 * 30)


def test_a_plant_begins_from_its_initial_output(tmp_path):
    plant = {"p_max_mw": 100, "p_min_mw": 20, "variable_cost_eur_mwh": 30, "ramp_down_mw_h": 25, "stop_limit_mw": 40}
    plants = {"coal": plant | {"initial_hours": 9, "initial_output_mw": 85}}
    plan = studied(tmp_path, sequential([10] * 3, [10] * 3, plants=plants)).plans["together"]
    assert plan.outputs["coal"].ravel() == pytest.approx([60, 35, 0], abs=1e-4)


def test_two_wind_farms_that_offset_each_other_gain_their_imbalance_costs(tmp_path):
    farms = {"east": wind([[10], [30]])["wind"], "west": wind([[30], [10]])["wind"]}
    study = studied(tmp_path, sequential([40], [40], renewables=farms))
    assert study.plans["together"].expected_profit == pytest.approx(1600)
    assert study.gain == pytest.approx(2 * 10 * 20)


def test_a_later_auction_corrects_for_the_wind_that_was_seen(tmp_path):
    renewables = wind([[10] * 3, [30] * 3], outturn_mw=[28, 28, 27])
    table = sequential([40] * 3, [40] * 3, {"auctions": [0, 2], "shortfall_premium": 1}, renewables=renewables)
    first, second = studied(tmp_path, table).auctions
    assert (first.plan.day_ahead + first.trade).ravel() == pytest.approx([10] * 3)
    assert second.trade.ravel() == pytest.approx([0, 0, 20])
    assert (first.spread, second.spread) == (10, 0)
    assert first.settled.expected_profit == pytest.approx(30 * 40 + (18 + 18 + 17) * 20)
    assert second.settled.expected_profit == pytest.approx(50 * 40 + (18 + 18) * 20 - 3 * 80)


@pytest.mark.parametrize(("commitment", "profit"), [("day-ahead", 20 * 10), ("real-time", 20 * (80 - 30) / 2)])
def test_only_a_real_time_commitment_follows_the_intraday_price(tmp_path, commitment, profit):
    plants = {"gas": {"p_max_mw": 20, "p_min_mw": 20, "variable_cost_eur_mwh": 30, "commitment": commitment}}
    plan = studied(tmp_path, sequential([40], [[0], [80]], plants=plants)).plans["together"]
    assert plan.expected_profit == pytest.approx(profit)


@pytest.mark.parametrize(("commitment", "output"), [("day-ahead", 0), ("real-time", 20)])
def test_a_day_ahead_commitment_holds_whatever_the_outturn(tmp_path, commitment, output):
    plants = {"gas": {"p_max_mw": 20, "p_min_mw": 20, "variable_cost_eur_mwh": 50, "commitment": commitment}}
    table = sequential([40], [40], plants=plants, renewables=wind(20, outturn_mw=0))
    assert studied(tmp_path, table).auctions[0].settled.outputs["gas"].item() == pytest.approx(output)


def test_the_hours_that_are_past_do_not_narrow_an_auctions_forecast(tmp_path):
    renewables = wind([[20, 20, 10], [20, 20, 40]], outturn_mw=20)
    table = sequential([40] * 3, [40] * 3, {"auctions": [0, 2]}, renewables=renewables)
    assert [auction.spread for auction in studied(tmp_path, table).auctions] == [5, 15]


@pytest.mark.parametrize(
    ("plant", "price"),
    [
        ({}, 50),
        ({"initial_hours": -5}, 50),
        ({"initial_hours": 5, "start_cost_eur": 100}, 50),
        ({"initial_hours": -5, "start_cost_eur": 100}, 60),
        ({"no_load_cost_eur_h": 1}, 60),
    ],
)
def test_a_plant_that_idles_for_free_covers_a_shortfall_that_nobody_foresaw(tmp_path, plant, price):
    plants = {"gas": {"p_max_mw": 20, "variable_cost_eur_mwh": 50} | plant}
    table = sequential([40] * 3, [40] * 3, plants=plants, renewables=wind(20, outturn_mw=0))
    assert studied(tmp_path, table).auctions[0].settled.expected_profit == pytest.approx(60 * (40 - price))
