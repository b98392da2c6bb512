"""Markets small enough to clear on paper."""

import numpy as np
import pytest

from tests.cases import write_case
from tests.systems import NEUTRAL, run_file, verified_run

ONE_ZONE = [{"zone": "A", "load_mw": "load"}]


def plant(name, p_max, cost, zone="A", **more):
    return {"plant": name, "zone": zone, "p_max_mw": p_max, "variable_cost_eur_mwh": cost} | more


def near(values, within=0.02):
    return pytest.approx(np.array(values, float), abs=within)


def run(folder, overrides=None, **case):
    return verified_run(run_file(write_case(folder, **case)), overrides)


def test_the_marginal_plant_sets_the_price_and_scarcity_the_cap(tmp_path):
    plants = [plant("coal", 100, 20), plant("gas", 100, 50)]
    results = run(tmp_path, zones=ONE_ZONE, plants=plants, series={"load": [60, 150, 230]})
    assert results.price_da.values[0] == near([20, 50, 3000])
    assert results.unserved.values[0, 0] == near([0, 0, 30])
    assert results.expected_cost == pytest.approx(1200 + 4500 + 7000 + 90_000)
    assert results.gap < 1e-5
    assert (results.output_da == results.output.squeeze("scenario")).all()


def test_the_convex_hull_price_carries_the_start_cost(tmp_path):
    peaker = plant("peaker", 100, 50, start_cost_eur=1000, initial_hours=-5)
    results = run(tmp_path, zones=ONE_ZONE, plants=[plant("base", 100, 20), peaker], series={"load": [140]})
    assert results.price_da.item() == pytest.approx(50 + 1000 / 100, abs=0.02)
    assert results.expected_cost == pytest.approx(2000 + 2000 + 1000)
    assert results.gap == pytest.approx(600 / 5000, abs=1e-3)  # 40 MW earn back 400 of the start's 1000
    assert "convex-hull" in results.price_da.long_name


def test_must_run_above_load_curtails_first_and_then_spills(tmp_path):
    wind = {"renewable": "w", "zone": "A", "technology": "wind", "capacity_mw": 50, "profile": 1}
    results = run(
        tmp_path,
        zones=ONE_ZONE,
        plants=[plant("heat", 100, 20, p_min_mw=100, must_run=1)],
        renewables=[wind | {"curtail_cost_eur_mwh": 30}],
        series={"load": [120, 70]},
    )
    assert results.price_da.values[0] == near([-30, -500])
    assert results.renewable_output.values[0, 0] == near([20, 0])
    assert results.surplus.values[0, 0] == near([0, 30])


def test_a_storage_buys_cheap_and_sets_the_price_by_its_losses(tmp_path):
    storage = {"storage": "s", "zone": "A", "turbine_mw": 50, "pump_mw": 50, "energy_mwh": 100, "level_mwh": 0}
    plants = [plant("coal", 100, 24), plant("gas", 100, 80)]
    results = run(tmp_path, zones=ONE_ZONE, plants=plants, storages=[storage], series={"load": [20, 130]})
    assert results["pump"].values[0, 0] == near([40, 0])
    assert results.price_da.values[0] == near([24, 24 / 0.75])


@pytest.mark.parametrize(("trade", "flows", "cost"), [(True, [20, 60], 400), (False, [20, 20], 200 + 0.5 * 40 * 50)])
def test_intraday_trade_lets_flows_follow_the_outturn(tmp_path, trade, flows, cost):
    results = run(
        tmp_path,
        NEUTRAL | {"market.intraday_trade": trade},
        zones=[{"zone": "A", "load_mw": 0}, {"zone": "B", "load_mw": "load"}],
        plants=[plant("cheap", 100, 10), plant("dear", 100, 50, "B")],
        borders=[{"from": "A", "to": "B", "ntc_mw": 80}],
        series={"load": [40]},
        scenario_series={"low": {"load": [20]}, "high": {"load": [60]}},
    )
    assert results.flow.values.ravel() == near(flows)
    assert results.expected_cost == pytest.approx(cost)


def uncertain_load(folder, overrides):
    return run(
        folder,
        overrides,
        zones=ONE_ZONE,
        plants=[plant("coal", 100, 20), plant("gas", 100, 60)],
        series={"load": [90]},
        scenario_series={"low": {"load": [50]}, "high": {"load": [130]}},
    )


@pytest.mark.parametrize("bids", ["forecast", "free"])
def test_without_risk_aversion_day_ahead_is_the_expected_price_and_follows_the_forecast(tmp_path, bids):
    results = uncertain_load(tmp_path, {"risk.beta": 0, "market.day_ahead_bids": bids})
    assert results.price_id.values.ravel() == near([20, 60])
    assert results.price_da.item() == pytest.approx(40, abs=0.02)
    assert results.output_da.values.ravel() == near([90, 0])


@pytest.mark.parametrize(("beta", "price"), [(0.25, 36), (1, 30), (4, 24)])
def test_a_seller_who_cannot_hedge_in_full_discounts_the_day_ahead_price(tmp_path, beta, price):
    """Coal earns 40 per unsold MW if load is high and nothing if it is low, so it weighs the low price more."""
    results = uncertain_load(tmp_path, {"risk.beta": beta, "risk.alpha": 0.5})
    assert price == pytest.approx((40 + beta * 20) / (1 + beta))
    assert results.price_da.item() == pytest.approx(price, abs=0.05)
    assert results.output_da.values.ravel() == near([90, 0], 0.1)
    assert results.gap < 1e-3


def test_with_free_bids_a_risk_averse_plant_hedges_in_full(tmp_path):
    results = uncertain_load(tmp_path, {"risk.beta": 1, "risk.alpha": 0.5, "market.day_ahead_bids": "free"})
    assert results.output_da.values.ravel() == near([100, 0], 0.1)
    assert results.surplus_da.item() == pytest.approx(10, abs=0.1)


def test_a_forecast_bid_commits_a_plant_that_no_scenario_needs(tmp_path):
    results = run(
        tmp_path,
        {"risk.beta": 0},
        zones=ONE_ZONE,
        plants=[plant("coal", 100, 20), plant("gas", 50, 60, no_load_cost_eur_h=500)],
        series={"load": [150]},
        scenario_series={"low": {"load": [50]}, "high": {"load": [90]}},
    )
    assert results.on.values.ravel().tolist() == [1, 1]
    assert results.unserved_da.item() == pytest.approx(0, abs=1e-3)


def test_a_zone_alone_goes_unserved(tmp_path):
    results = run(tmp_path, zones=ONE_ZONE, series={"load": [10, 0]})
    assert results.expected_cost == pytest.approx(30_000)
    assert results.price_da.values[0, 0] == pytest.approx(3000)


@pytest.mark.parametrize("costs", [{}, {"p_min_mw": 30, "start_cost_eur": 5000, "min_up_h": 2}])
def test_an_hour_without_load_has_the_least_extreme_of_its_prices(tmp_path, costs):
    """Any price up to the plant's cost clears it, down to the floor."""
    case = {"zones": ONE_ZONE, "plants": [plant("coal", 100, 20, **costs)], "series": {"load": [100, 100, 0, 0, 0]}}
    results = run(tmp_path, {"market.price_floor": -1e5, "market.price_cap": 1e5}, **case)
    assert results.price_da.values[0, 2:] == near([10] * 3, within=10.02)


def test_half_a_megawatt_is_not_shed_to_save_a_start(tmp_path, either_path):
    """Shedding costs 1,500 EUR and the start 2,000. Only a user who asks for the very optimum gets the first."""
    plants = [plant("base", 40_000, 50), plant("peaker", 100, 80, start_cost_eur=2000, initial_hours=-5)]
    case = {"zones": ONE_ZONE, "plants": plants, "series": {"load": [39_000] * 11 + [40_000.5]}}
    assert run(tmp_path, **case).unserved.sum() == 0
    assert run(tmp_path, {"solver.gap": 0}, **case).unserved.sum() == pytest.approx(0.5)
