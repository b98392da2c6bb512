"""Most numbers here follow from the schedule in tests/analysis/runs.py."""

import numpy as np
import pandas as pd
import pytest

import mcsim
from mcsim.analysis import blocks
from mcsim.studies.report.api import Report
from mcsim.studies.report.quantiles import quantiles
from mcsim.studies.report.units import unit_of
from tests.analysis.runs import TWO_ZONE_COSTS
from tests.studies.report.made import ELEMENT, PRODUCT, ZONES


@pytest.mark.parametrize("seed", range(5))
def test_a_weight_counts_like_so_many_copies(seed):
    rng, shares = np.random.default_rng(seed), np.arange(17) / 16
    values, copies = rng.normal(size=(6, 4)), rng.multinomial(16, [0.3, 0.3, 0.2, 0.1, 0.1, 0])
    truth = np.quantile(np.repeat(values, copies, axis=0), shares, axis=0, method="averaged_inverted_cdf")
    assert quantiles(values, copies / 10, shares) == pytest.approx(truth)
    assert quantiles(values[:, 0], copies / 10, shares) == pytest.approx(truth[:, 0])


def test_the_fan_weighs_scenarios(hand):
    """24 with a probability of a quarter, and otherwise 32. The other zone has 40 throughout."""
    assert hand.table("prices", "A").iloc[0].tolist() == [30, 30, 24, 28, 32, 32, 32]
    assert hand.table("prices").iloc[0].tolist() == [35, 35, 32, 34, 36, 36, 36]
    assert hand.table("prices").index[0] == pd.Timestamp("2016-01-11")


def test_duration_curves(hand):
    prices = hand.table("price_duration", "A").price_id_eur_mwh
    assert prices[[0, 0.749, 0.751, 1]].tolist() == [32, 32, 24, 24]
    load = hand.table("load_duration", "B")  # the forecast is 0, 10, 20, 10, 10, 10, and `high` has 10 more wind
    assert load.residual_load_da_mw[[0, 0.1, 0.5, 0.9]].tolist() == pytest.approx([20, 20, 10, 0])
    assert load.residual_load_mw[[0, 0.05, 0.5, 0.87, 0.88]].tolist() == pytest.approx([20, 12, 0, 0, -10])


def test_spread_by_forecast_error(hand):
    classes = hand.table("spread", "A").reset_index()[["error_mw", "probability", "spread_eur_mwh"]]
    assert classes.to_numpy() == pytest.approx(np.array([[-10, 0.25, -6], [5, 0.75, 2]]))
    wind = hand.table("spread", "B")
    assert wind.index[0] == pytest.approx(-10)  # more wind leaves less load
    assert wind.index @ wind.probability == pytest.approx(-0.75 * 10 + 0.25 * 2 / 6)


def test_generation_trade_storage_and_scarcity(hand):
    first = hand.table("generation", "B").iloc[0]
    wanted = {"wind_mw": 33, "pump_mw": 10, "net_import_mw": 10, "surplus_mw": 3, "load_mw": 30, "curtailed_mw": 4.5}
    assert first[first != 0].to_dict() == wanted
    energy = hand.table("energy", "A").iloc[0]
    assert energy[["plants_mwh:coal", "plants_mwh:", "net_import_mwh"]].tolist() == [407.5, 35, -60]
    assert hand.table("trade", "A").iloc[0].tolist() == [10, 0, 10, 0]
    assert hand.table("borders", "B").loc["A>B"].tolist() == ["A", "B", 60, 60, 0, 600]
    assert hand.table("storage", "B").pumped_level_mwh.tolist() == [19, 20, 11, 12, 13, 14]
    assert hand.table("scarcity").iloc[[0, 5]].to_numpy().tolist() == [[0, 3, 0], [0.5, 0, 0.25]]
    assert hand.table("zones", "B").iloc[0].tolist() == [40, 40, 0, 0, 0.5, 3, 0.25]


def test_profits_and_their_risk(hand):
    """Coal costs 30 a MWh and 5 an hour. It buys back 60 MWh at 24 in `low`, and sells 30 more at 32 in `high`."""
    low, high = 60 * (30 - 24) - 30, 30 * (32 - 30) - 30
    coal, gas = (row for _, row in hand.table("plants").iterrows())
    assert [coal.day_ahead_eur, coal.intraday_eur] == [400 * 30, -0.25 * 60 * 24 + 0.75 * 30 * 32]
    assert [coal.profit_eur, coal.cvar_eur] == pytest.approx([0.25 * low + 0.75 * high, high])
    assert gas.profit_eur == gas.cvar_eur == 35 * (30 - 60) - 100
    assert hand.table("plants", "B").empty


def test_costs_by_kind(hand):
    costs = hand.table("costs").sum()
    wanted = {
        "no_load_eur": 30,
        "variable_eur": 30 * 407.5 + 60 * 35,
        "starts_eur": 100,
        "curtailment_eur": 0.75 * 7 * 56,
    }
    wanted |= {"unserved_eur": 1500, "surplus_eur": 1500, "reserve_shortfall_eur": 0, "cost_eur": sum(TWO_ZONE_COSTS)}
    assert costs.to_dict() == pytest.approx(wanted)
    assert hand.table("accounts").co2_t.tolist() == pytest.approx([407.5 / 0.5 * 0.2, 0])


@pytest.mark.parametrize("zone", [None, *ZONES])
def test_each_balance_closes_with_a_flow_based_region(full, zone):
    table = full.table("generation", zone)
    taken = ["pump_mw", "surplus_mw", "load_mw"]
    given = table.drop(columns=[*taken, "curtailed_mw"]).sum(axis=1)
    assert given.to_numpy() == pytest.approx(table[taken].sum(axis=1).to_numpy(), abs=1e-3)
    trade = full.table("trade", zone)
    assert (trade.import_mw - trade.export_mw).to_numpy() == pytest.approx(table.net_import_mw.to_numpy(), abs=1e-3)


def test_reserve_elements_and_steps(full, full_run):
    """The first two zones' prices of 10 and 50 differ by the shadow price times 0.6."""
    results = mcsim.open_results(full_run)
    assert full.table("elements").loc[ELEMENT].tolist() == pytest.approx([3, 40 / 0.6, 3, 40 / 0.6], abs=0.5)
    assert full.table("borders").full_da_h.item() == 3
    price = results.reserve_price.sel(zone="NO").values[0]
    assert price.min() > 1
    assert full.table("reserves")[f"price_eur_mw_h:{PRODUCT}"].tolist() == price.tolist()
    assert not full.table("reserves", "NA").to_numpy().any()
    steps = full.table("convergence")
    assert (steps.count(axis=1) == 1).all()
    assert steps.residual.iloc[0] >= 0
    assert steps.gap.min() == pytest.approx(results.gap)


def test_every_number_has_a_unit(full):
    columns = [(name, column) for name in full.tables for column in full.table(name).select_dtypes("number")]
    assert {name for name, _ in columns} >= {"plants", "generation", "reserves", "elements"}
    assert [(name, column) for name, column in columns if not unit_of(column)] == []


def test_blocks_of_one_hour_give_the_same_tables(full, full_run, monkeypatch):
    whole = {name: full.table(name) for name in full.tables}
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1)
    in_blocks = Report(full_run)
    for name, table in whole.items():
        pd.testing.assert_frame_equal(in_blocks.table(name), table, atol=1e-6)


def test_a_changed_table_leaves_the_report_as_it_was(hand):
    assert hand.table("plants", "A").select_dtypes(float).size
    for name in hand.tables:
        table = hand.table(name, "A")
        before = table.copy()
        table.loc[:, table.select_dtypes(float).columns] = -1.0
        pd.testing.assert_frame_equal(hand.table(name, "A"), before)
