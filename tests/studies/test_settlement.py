import json

import numpy as np
import pandas as pd
import pytest

from mcsim.market import tuning
from mcsim.studies.report.api import Report
from mcsim.studies.settlement import settle
from tests.analysis.runs import as_version_1
from tests.cases import write_case
from tests.cli.calls import mcsim
from tests.seeds import seeds
from tests.systems import NEUTRAL, add_reserves, random_system, run_file, verified_run

COAL = {"plant": "coal", "zone": "A", "p_max_mw": 320, "p_min_mw": 128, "variable_cost_eur_mwh": 45}
COLD = COAL | {"start_cost_eur": 27200, "initial_hours": -99}


def settled(folder, load, overrides=None, **tables):
    write_case(folder, series={"load": load}, zones=[{"zone": "A", "load_mw": "load"}], **tables)
    results = verified_run(run_file(folder), {"solver.gap": 1e-5} | (overrides or {}))
    return results, settle(folder / "out")


def test_one_cold_coal_unit_for_one_hour(tmp_path, either_path):
    """Its start spread over all 320 MW makes the convex-hull price, and 120 of them stay unsold."""
    _, settlement = settled(tmp_path, [200], plants=[COLD])
    assert settlement.prices.price_da_eur_mwh.item() == pytest.approx(130, abs=0.01)
    assert settlement.prices.fixed_price_eur_mwh.item() == pytest.approx(45, abs=0.01)
    expected = {"day_ahead_eur": 26000, "intraday_eur": 0, "cost_eur": 36200, "profit_eur": -10200}
    expected |= {"make_whole_eur": 10200, "lost_opportunity_eur": 10200, "cvar_eur": -10200}
    expected |= {"fixed_revenue_eur": 9000, "fixed_make_whole_eur": 27200, "oneill_eur": 27200}
    assert settlement.plants.iloc[0][list(expected)].to_dict() == pytest.approx(expected, abs=2)


def test_oneill_takes_back_a_profit_and_reserve_is_paid(tmp_path, either_path):
    cheap = {"plant": "cheap", "zone": "A", "p_max_mw": 100, "variable_cost_eur_mwh": 20}
    tables = {"products": [{"product": "up", "direction": "up"}]}
    tables["reserves"] = [{"product": "up", "zones": "A", "need_mw": 30}]
    _, settlement = settled(tmp_path, [270], plants=[cheap, COAL | {"reserve_ramp_mw_min": 0}], **tables)
    assert settlement.reserve_prices.fixed_price_eur_mw.item() == pytest.approx(25, abs=0.01)
    plant = settlement.plants.iloc[0]
    assert [plant.reserve_eur, plant.profit_eur, plant.oneill_eur] == pytest.approx([750, 2500, -2500], abs=2)
    assert plant.make_whole_eur == plant.fixed_make_whole_eur == 0


def test_profit_by_scenario_gives_the_cvar_and_the_make_whole(tmp_path):
    """The coal unit earns 300 MW times 55 less 3000 when load is high, and loses 3000 when it is low."""
    plants = [COAL | {"p_max_mw": 300, "no_load_cost_eur_h": 3000, "must_run": 1}]
    plants += [{"plant": "oil", "zone": "A", "p_max_mw": 100, "variable_cost_eur_mwh": 100}]
    scenarios = [{"scenario": "low", "probability": 0.25}, {"scenario": "high", "probability": 0.75}]
    outturns = {"low": {"load": [200]}, "high": {"load": [350]}}
    overrides = NEUTRAL | {"risk.alpha": 0.5}
    results, settlement = settled(
        tmp_path, [300], overrides, plants=plants, scenarios=scenarios, scenario_series=outturns
    )
    coal, sold = settlement.plants.iloc[0], results.output_da.sel(plant="coal").item()
    low, high = -3000 + sold * (86.25 - 45), 13500 + sold * (86.25 - 100)
    assert coal.profit_eur == pytest.approx(0.75 * 16500 - 3000, abs=2)
    assert coal.day_ahead_eur == pytest.approx(86.25 * sold, abs=2)
    assert coal.cvar_eur == pytest.approx((low + high) / 2, abs=2)
    assert coal.make_whole_eur == pytest.approx(0.25 * max(-low, 0), abs=2)


def test_lost_opportunities_are_the_whole_gap_where_only_plants_can_regret(tmp_path):
    """Each is also the best profit at the run's prices, found by trying every commitment, less the profit made."""
    rng = np.random.default_rng(3)
    plants = [
        COLD | {"plant": f"P{k}", "variable_cost_eur_mwh": cost, "start_cost_eur": 90 * (80 - cost)}
        for k, cost in enumerate(rng.integers(20, 70, 5))
    ]
    results, settlement = settled(tmp_path, rng.uniform(300, 1200, 5), plants=plants)
    on = (np.arange(32)[:, None] >> np.arange(5)) & 1
    starts, price = (np.diff(on, prepend=0) > 0).sum(axis=1), results.price_da.to_numpy()[0].astype(float)
    for plant, row in zip(plants, settlement.plants.itertuples(), strict=True):
        margin = price - plant["variable_cost_eur_mwh"]
        best = (on @ np.maximum(128 * margin, 320 * margin) - starts * plant["start_cost_eur"]).max()
        assert row.lost_opportunity_eur == pytest.approx(best - row.profit_eur, abs=0.5)
    assert settlement.gap > 1000
    assert settlement.plants.lost_opportunity_eur.sum() == pytest.approx(settlement.gap, abs=0.5)


@pytest.mark.parametrize("seed", seeds(2))
def test_a_run_of_several_slices_adds_up(tmp_path, hasty, seed):
    random_system(tmp_path, seed, hours=30, scenarios=2)
    results = verified_run(add_reserves(tmp_path, seed), {"slices.hours": 12, "slices.overlap": 6, "solver.gap": 0.5})
    settlement = settle(tmp_path / "out")
    plants, curtail = settlement.plants, pd.read_csv(tmp_path / "renewables.csv").curtail_cost_eur_mwh.to_numpy()
    others = (3000 * results.unserved + 500 * results.surplus).sum(["zone", "time"])
    others += ((results.renewable_available - results.renewable_output).sum("time") * curtail[:, None]).sum("renewable")
    others = others @ results.probability + 400 * results.reserve_shortfall.sum()
    assert plants.cost_eur.sum() + others.item() == pytest.approx(results.expected_cost, rel=1e-5)
    assert 0 < plants.lost_opportunity_eur.sum() <= settlement.gap * (1 + 1e-6)
    assert (plants.cvar_eur <= plants.profit_eur + 1e-6).all()
    assert (plants.fixed_make_whole_eur >= plants.oneill_eur - 1e-6).all()

    report = Report(tmp_path / "out")  # it works out costs with the verifier's code, not the optimiser's
    shared = ["output_mwh", "day_ahead_eur", "intraday_eur", "reserve_eur", "cost_eur", "profit_eur", "cvar_eur"]
    assert report.table("plants")[shared].to_numpy() == pytest.approx(plants[shared].to_numpy(), rel=1e-6, abs=0.05)
    assert report.table("costs").cost_eur.sum() == pytest.approx(results.expected_cost, rel=1e-6)


def test_the_loop_finds_the_prices_of_the_lp(tmp_path, monkeypatch):
    verified_run(random_system(tmp_path, 1, plants=20), {"solver.gap": 0.5})
    exact = settle(tmp_path / "out").prices.fixed_price_eur_mwh
    monkeypatch.setattr(tuning, "LP_CELLS", 0)
    looped = settle(tmp_path / "out")
    assert 0 < looped.fixed_gap < 2e-4
    assert (looped.prices.fixed_price_eur_mwh - exact).abs().mean() < 0.01 * exact.std()


def test_a_fixed_price_that_the_dispatch_leaves_open_is_the_runs_own(tmp_path):
    """At full load, any price from 45 to the cap supports it."""
    results, settlement = settled(tmp_path, [320], plants=[COLD])
    assert settlement.prices.fixed_price_eur_mwh.item() == pytest.approx(results.price_da.item())


def test_a_ramp_before_a_slice_still_counts_in_its_fixed_prices(tmp_path, either_path):
    """A MW more in the third hour costs 50, and the slow plant must displace one at 10 in each hour before."""
    base = {"plant": "base", "zone": "A", "p_max_mw": 100, "variable_cost_eur_mwh": 10}
    slow = base | {"plant": "slow", "variable_cost_eur_mwh": 50, "ramp_up_mw_h": 20, "must_run": 1}
    slices = {"slices.hours": 2, "slices.overlap": 2}
    _, settlement = settled(tmp_path, [90, 90, 150, 140], slices, plants=[base, slow])
    assert settlement.prices.fixed_price_eur_mwh.tolist() == pytest.approx([10, 10, 130, 50], abs=0.1)


def test_reserve_prices_are_listed_only_where_there_is_a_need(tmp_path):
    tables = {"products": [{"product": "up", "direction": "up"}]}
    tables["reserves"] = [{"product": "up", "zones": "A", "need_mw": "load"}]
    _, settlement = settled(tmp_path, [0, 10, 0], **tables)
    assert settlement.reserve_prices[["need_mw", "price_eur_mw"]].to_numpy().tolist() == [[10, 1000]]


def test_a_run_without_plants_has_only_prices(tmp_path):
    _, settlement = settled(tmp_path, [10])
    assert settlement.plants.empty
    assert settlement.prices.fixed_price_eur_mwh.item() == 3000


def test_the_command_prints_and_writes_the_settlement(tmp_path):
    needs = {"products": [{"product": "up", "direction": "up"}]}
    needs["reserves"] = [{"product": "up", "zones": "A", "need_mw": 10}]
    settled(tmp_path / "a", [200], plants=[COLD | {"plant": "=coal"}], **needs)
    result = mcsim("settle", tmp_path / "a" / "out", "--out", out := tmp_path / "settled")
    assert {"Cost 36.2", "O'Neill payments 27.2"} < {" ".join(line.split()) for line in result.stdout.splitlines()}
    assert json.loads((out / "settlement.json").read_text())["format_version"] == 1
    assert pd.read_csv(out / "plants.csv").plant.item() == "'=coal"
    assert pd.read_csv(out / "prices.csv").fixed_price_eur_mwh.item() == 45
    assert pd.read_csv(out / "reserve_prices.csv").fixed_price_eur_mw.item() == 0

    settled(tmp_path / "b", [10])
    command = "settle", tmp_path / "b" / "out", "--out", out
    assert "add --overwrite" in mcsim(*command).stderr
    assert mcsim(*command, "--overwrite").exit_code == 0
    assert {file.name for file in out.iterdir()} == {"settlement.json", "plants.csv", "prices.csv"}


def test_the_command_refuses_what_is_no_run(tmp_path):
    result = mcsim("settle", tmp_path)
    assert (result.exit_code, result.stdout) == (2, "")
    assert str(tmp_path) in result.stderr


def test_a_commitment_is_priced_by_the_storage_rule_of_its_run(tmp_path, either_path):
    """Of 5 MW too much wind, a full battery can burn 5/3. Under the earlier rule it would buy and spill them all."""
    wind = {"renewable": "wind", "zone": "A", "technology": "wind", "capacity_mw": 100, "profile": 1}
    battery = {"storage": "battery", "zone": "A", "turbine_mw": 40, "pump_mw": 10, "pump_efficiency": 0.8}
    tables = {"renewables": [wind | {"curtail_cost_eur_mwh": 20}], "plants": [COLD]}
    _, now = settled(tmp_path, [95], storages=[battery | {"energy_mwh": 100, "level_mwh": 100}], **tables)
    assert (now.prices.fixed_price_eur_mwh.item(), now.notes) == (pytest.approx(-20, abs=0.01), ())
    told = mcsim("settle", as_version_1(tmp_path / "out"), "--out", tmp_path / "then").stderr
    assert pd.read_csv(tmp_path / "then/prices.csv").fixed_price_eur_mwh.item() == pytest.approx(0, abs=0.01)
    assert "store format 1" in told
