import numpy as np
import pytest

from mcsim.studies.balancing.period import open_run
from mcsim.studies.balancing.pricing import auctions, rule_prices
from mcsim.studies.balancing.water import water_values
from tests.studies.balancing.made import by_unit, made_run, plant, reserve

COAL = plant("coal", 45, p_max_mw=320, p_min_mw=128, reserve_ramp_mw_min=12.8)
RULES = ["cb_eur_mw_h", "mpla_eur_mw_h", "mpfr_eur_mw_h"]


def first_period(*arguments, **tables):
    return next(open_run(made_run(*arguments, **tables), None).periods())


def auction(*arguments, **tables):
    return auctions(first_period(*arguments, **tables))


def test_a_coal_plant_bids_its_forgone_margin_and_its_loss_and_that_loss_only_once(tmp_path):
    awards = [[[64, 64, 0, 0, 64], [0, 0, 64, 64, 64]]]
    values = {"price": [60, 30, 60, 30, 30], "plant_reserve": awards}
    bids, _ = auction(tmp_path, values, hours=5, plants=[COAL], **reserve(need=64, up={}, down={}))
    assert bids["product"].tolist() == ["up", "up", "down", "down", "up", "down"]
    assert bids.bid_eur_mw_h.tolist() == pytest.approx([15, 30, 0, 45, 15, 30])
    assert bids.cost_eur[4:].sum() == pytest.approx((45 - 30) * (128 + 64))


def test_bids_follow_kinks_and_no_load_costs_and_spare_a_plant_that_must_run_or_stands(tmp_path):
    plants = [
        plant("kinked", 20),
        plant("idling", 40, p_min_mw=50, no_load_cost_eur_h=300),
        plant("heating", 40, p_min_mw=50, must_run=1),
        plant("standing", 90, p_min_mw=50, start_time_min=10),
    ]
    segments = [{"plant": "kinked", "above_mw": 90, "variable_cost_eur_mwh": 26}]
    values = {"price": 30, "plant_reserve": 20, "on": by_unit(1, 1, 1, 0)}
    bids, _ = auction(tmp_path, values, plants=plants, segments=segments, **reserve(up={"standing": 1}))
    assert bids.cost_eur.tolist() == pytest.approx([10 * 4 + 10 * 10, 300 + 50 * 10, 0, 0])


def test_a_bid_holds_the_hours_no_load_fuel(tmp_path):
    idling = plant("idling", 0, p_min_mw=50, fuel="gas", no_load_fuel_mw=10, no_load_cost_eur_h=7)
    tables = {"fuels": [{"fuel": "gas", "price_eur_mwh": "gas"}], "series": {"gas": [40, 60]}}
    bids, _ = auction(
        tmp_path, {"price": 30, "plant_reserve": 20}, hours=2, plants=[idling], **tables, **reserve(up={})
    )
    assert bids.cost_eur.tolist() == pytest.approx([7 + 10 * 40 + 50 * 10, 7 + 10 * 60 + 50 * 30])


def test_three_bids_give_three_prices_and_bills(tmp_path):
    plants = [plant(f"at {bid}", 50 - bid) for bid in (2, 5, 9)]
    values = {"price": 50, "plant_reserve": by_unit([100], [100], [0]), "reserve_price": 6}
    _, prices = auction(tmp_path, values, hours=4, plants=plants, **reserve(need=200, up={"block_h": 4}))
    assert prices[RULES].to_numpy().tolist() == [[3.5, 5, 9]]
    assert prices[["cb_eur", "mpla_eur", "mpfr_eur", "market_eur"]].to_numpy().tolist() == [[2800, 4000, 7200, 4800]]


def test_without_a_rejected_bid_the_shortfall_price_stands_in(tmp_path):
    plants = [plant("awarded", 48), plant("barred", 47, reserve_ramp_mw_min=0), plant("out", 47, availability=0)]
    _, prices = auction(
        tmp_path, {"price": 50, "plant_reserve": by_unit([100], [0], [0])}, plants=plants, **reserve(up={})
    )
    assert prices[RULES].to_numpy().tolist() == [[2, 2, 1000]]


@pytest.mark.parametrize(("held_by", "last"), [("unit", 8), ("owner", 5)])
def test_an_owner_makes_one_bid_for_its_units(tmp_path, held_by, last):
    plants = [plant("one", 48, owner="firm"), plant("two", 42, owner="firm")]
    tables = reserve(up={"block_h": 2, "held_by": held_by})
    _, prices = auction(tmp_path, {"price": 50, "plant_reserve": 50}, hours=2, plants=plants, **tables)
    assert prices[RULES[:2]].to_numpy().tolist() == [[5, last]]


def test_hours_without_need_are_no_part_of_a_block(tmp_path):
    values = {"price": [60, 90, 90, 90], "plant_reserve": [10, 0, 0, 0]}
    tables = reserve(need="need", up={"block_h": 2}) | {"series": {"need": [10, 0, 0, 0]}}
    bids, prices = auction(tmp_path, values, hours=4, plants=[plant("gas", 50)], **tables)
    assert bids[["hours", "awarded_mw", "bid_eur_mw_h"]].to_numpy().tolist() == [[1, 10, 10]]
    assert prices[["hours", "cb_eur"]].to_numpy().tolist() == [[1, 100]]


def test_the_rules_rise_in_their_order():
    rng = np.random.default_rng(0)
    volume, (bid, rejected) = rng.integers(0, 2, (4, 500)) * rng.random((4, 500)), rng.uniform(0, 12, (2, 4, 500))
    prices = rule_prices(volume, bid, rejected, limit=10)
    assert (np.diff(prices, axis=0) >= 0).all()
    assert (prices.min(), prices.max()) == (0, 10)


def test_a_lake_bids_the_price_less_its_water_value(tmp_path):
    # Its 120 MWh fill the dearest hour up to the reserve, and part of the next dearest.
    lake = {"storage": "lake", "zone": "A", "turbine_mw": 100, "energy_mwh": 500, "level_mwh": 300}
    values = {
        "price": [20, 70, 40],
        "level": [300, 220, 180],
        "storage_reserve": by_unit([20, 10]) * [[1, 1, 1], [1, 0, 0]],
    }
    bids, _ = auction(tmp_path, values, hours=3, storages=[lake], **reserve(up={}, down={}))
    assert bids.groupby("product").bid_eur_mw_h.agg(list).to_dict() == {"up": [0, 30, 0], "down": [20]}


def test_water_that_is_kept_for_reserve_costs_what_it_would_have_earned(tmp_path):
    lake = {"storage": "lake", "zone": "A", "turbine_mw": 100, "energy_mwh": 500, "level_mwh": 50}
    values = {"price": [70, 40], "level": [20, 0], "storage_reserve": [10, 0]}
    bids, _ = auction(tmp_path, values, hours=2, storages=[lake], **reserve(up={"storage_hours": 2}))
    assert bids.bid_eur_mw_h.tolist() == pytest.approx([2 * (70 - 40)])


def test_water_in_a_cascade_is_worth_its_own_turbines_marginal_hour(tmp_path):
    lake = {"zone": "A", "turbine_mw": 100, "energy_mwh": 500, "level_mwh": 200}
    lakes = [lake | {"storage": "top", "downstream": "foot", "downstream_ratio": 2}, lake | {"storage": "foot"}]
    values = {"price": [20, 70, 40], "level": by_unit(130, 200)}
    value = water_values(first_period(tmp_path, values, hours=3, storages=lakes), day_ahead=True).value
    assert value == pytest.approx(np.array([[70] * 3, [40] * 3]))
