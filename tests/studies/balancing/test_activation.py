from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import linprog

from mcsim.studies.balancing import period
from mcsim.studies.balancing.settlement import one_price, two_price
from tests.studies.balancing.made import by_unit, made_run, plant, reserve, studied
from tests.systems import NEUTRAL, add_reserves, random_system, verified_run

PRICES = ["national_price_eur_mwh", "integrated_price_eur_mwh"]


def test_awards_go_first_by_cost_then_free_room_then_the_shortfall(tmp_path):
    plants = [plant("dear", 80, p_max_mw=10), plant("cheap", 50, p_max_mw=10), plant("free", 45), plant("off", 41)]
    values = {"price": 40, "output": by_unit(0, 0, 95, 0), "on": by_unit(1, 1, 1, 0)}
    values["plant_reserve"] = by_unit([10], [10], [0], [0])
    run = made_run(tmp_path, values, hours=2, plants=plants, **reserve(up={}))
    tables = studied(run, {"A": [0, 4, 10, 12, 24, 29, -8, -99]})
    for column in PRICES:
        assert tables["steps"][column].tolist() == [40, 50, 50, 80, 80, 3000, 40, -500]
    zone = tables["zones"].loc["national", "A"]
    assert (zone.free_mwh, zone.shortfall_mwh) == ((4 + 5 + 8 + 95) / 4, (4 + 4) / 4)
    assert zone.cost_eur == (44 * 50 + 31 * 80 + 4 * 3000 - 103 * 40 + 4 * 500) / 4
    assert zone.up_turnover_eur == (14 * 50 + 36 * 80 + 25 * 3000) / 4
    assert zone.down_turnover_eur == (-8 * 40 + 95 * 500) / 4
    assert zone.day_ahead_turnover_eur == 2 * 95 * 40


def test_without_products_ramps_kinks_water_and_premiums_shape_the_free_room(tmp_path):
    tables = {
        "plants": [plant("slow", 45, p_min_mw=50, reserve_ramp_mw_min=1)],
        "segments": [{"plant": "slow", "above_mw": 60, "variable_cost_eur_mwh": 55}],
        "storages": [{"storage": "pond", "zone": "A", "turbine_mw": 10, "pump_mw": 4, "energy_mwh": 100}],
        "renewables": [
            {"renewable": "wind", "zone": "A", "technology": "wind", "capacity_mw": 20, "profile": 1}
            | {"curtail_cost_eur_mwh": 25, "min_profile": 0.5}
        ],
    }
    values = {"price": 40, "output": 50, "turbine": 5, "level": [45, 40], "renewable_output": 20}
    run = made_run(tmp_path, values | {"renewable_available": 20}, hours=2, **tables)
    tables = studied(run, {"A": [5, 15, 20, 21, -5, -9, -19, -20]})
    assert tables["steps"][PRICES[0]].tolist() == [40, 45, 55, 3000, 40, 30, -25, -500]
    assert tables["technologies"].down_mwh["national", "A"].to_dict() == {"plant": 0, "storage": 8, "wind": 5}


def two_zones(folder, values=None, **options):
    """In each, 100 MW both ways. Upward they cost 50 in A and 90 in B, and downward they save 30 and 10."""
    plants = [plant("A up", 50), plant("B up", 90, "B"), plant("A down", 30), plant("B down", 10, "B")]
    values = {"price": 40, "output": by_unit(0, 0, 100, 100)} | (values or {})
    return made_run(folder, values, zones="AB", plants=plants, **options)


def test_integration_nets_and_calls_across_what_is_left_of_a_border(tmp_path):
    run = two_zones(tmp_path, {"flow": 20}, borders=[{"from": "A", "to": "B", "ntc_mw": 50}])
    tables = studied(run, {"A": [-10, 0, 0, 40], "B": [10, 20, 45, -40]})
    steps = tables["steps"].set_index("zone")
    assert steps.import_mw["B"].tolist() == pytest.approx([10, 20, 30, -20], abs=1e-3)
    assert steps[PRICES[1]]["A"].tolist() == [40, 50, 50, 50]
    assert steps[PRICES[1]]["B"].tolist() == [40, 50, 90, 10]
    whole = tables["zones"].groupby("design").sum()
    assert whole.netted_borders_mwh.to_dict() == pytest.approx({"national": 0, "integrated": 15}, abs=1e-3)


def test_a_border_that_is_closed_after_the_day_ahead_market_stays_closed(tmp_path):
    run = two_zones(tmp_path, borders=[{"from": "A", "to": "B", "ntc_mw": 50, "intraday": False}])
    assert studied(run, {"A": [-10] * 4, "B": [10] * 4})["steps"].import_mw.abs().max() < 1e-3


@pytest.mark.parametrize("coupling", ["ntc", "flow-based"])
def test_room_that_the_run_left_on_a_spread_is_not_traded_on_but_can_net(tmp_path, coupling):
    tables = {"flow_based": [{"element": "line", "ram_mw": 50, "ptdf_A": 1, "ptdf_B": 0}]}
    tables["borders"] = [{"from": "A", "to": "B", "ntc_mw": 50}]
    plants = [plant("cheap", 20), plant("dear", 80, "B")]
    values = {"price": by_unit(20, 80), "output": 50}
    run = made_run(tmp_path, values, zones="AB", plants=plants, market={"coupling": coupling}, **tables)
    steps = studied(run, {"A": [0, 0, 0, -10], "B": [0, 0, 0, 10]})["steps"]
    assert steps.import_mw.tolist() == pytest.approx([0] * 6 + [-10, 10], abs=1e-3)


def cheapest(offers, lack, exchange, limits, rows=None, margins=None):
    """`offers` are zone, signed MW and price. `exchange` gives each zone's import from variables within `limits`."""
    calls = np.eye(len(exchange))[:, [zone for zone, _, _ in offers]]
    balance = np.hstack([calls, exchange])
    return linprog(
        [price for _, _, price in offers] + [0] * len(limits),
        None if rows is None else np.hstack([np.zeros((len(rows), len(offers))), rows]),
        margins,
        balance,
        lack,
        [sorted((0, mw)) for _, mw, _ in offers] + limits,
    ).fun


@pytest.mark.parametrize(("coupling", "seed"), [("ntc", 0), ("flow-based", 1)])
def test_costs_and_prices_are_those_of_a_plain_lp(tmp_path, coupling, seed):
    rng, zones, pairs = np.random.default_rng(seed), "ABCD", [(0, 1), (2, 1), (2, 3), (3, 0), (0, 3)]
    signs = np.tile([1, 1, -1, -1], 4)
    costs, awards = 5 + signs * rng.integers(1, 60, 16), rng.integers(5, 40, 16)
    offers = [(k // 4, signs[k] * awards[k], costs[k]) for k in range(16)]
    offers += [(zone, *shortfall) for zone in range(4) for shortfall in ((1e4, 3000), (-1e4, -500))]
    flow, ptdf, loading = rng.integers(0, 21, 5), rng.uniform(-1, 1, (4, 4)).round(2), rng.integers(0, 21, 4)
    columns = ["ptdf_A", "ptdf_B", "ptdf_C", "ptdf_A>B"]
    flow[1] *= coupling == "ntc"
    run = made_run(
        tmp_path,
        {
            "price": 5,
            "output": by_unit(*awards * (signs < 0)),
            "flow": by_unit(*flow),
            "element_flow": by_unit(*loading),
        }
        | {"plant_reserve": by_unit(*np.column_stack([awards * (signs > 0), awards * (signs < 0)]))},
        zones=zones,
        market={"coupling": coupling},
        plants=[plant(f"P{k}", costs[k], zones[k // 4], p_max_mw=awards[k]) for k in range(16)],
        borders=[{"from": zones[a], "to": zones[b], "ntc_mw": 20} for a, b in pairs],
        flow_based=[{"element": f"E{e}", "ram_mw": 20, **dict(zip(columns, ptdf[e], strict=True))} for e in range(4)],
        **reserve(zones, up={}, down={}),
    )
    lack = rng.normal(0, 35, (4, 12))
    tables = studied(run, dict(zip(zones, lack, strict=True)), step=5)

    grid = [np.column_stack([np.eye(4)[b] - np.eye(4)[a] for a, b in pairs]), [(-mw, 20 - mw) for mw in flow]]
    if coupling == "flow-based":  # A, B and C are a region with a DC link, and C>B is ignored
        trades = list(permutations(range(3), 2))
        exports = np.column_stack([np.eye(4)[a] - np.eye(4)[b] for a, b in trades])
        grid[1][1] = (0, 0)
        rows = np.hstack([ptdf[:, 3:], np.zeros((4, 4)), ptdf[:, :3] @ exports[:3]])
        grid = [np.hstack([grid[0], -exports]), grid[1] + [(0, None)] * 6, rows, 20 - loading]
    for design, ways in {"national": [np.zeros((4, 0)), []], "integrated": grid}.items():
        least = np.array([cheapest(offers, step, *ways) for step in lack.T])
        assert tables["zones"].cost_eur[design].sum() == pytest.approx(least.mean(), abs=0.2)
        slopes = [(cheapest(offers, lack[:, 0] + 1e-3 * more, *ways) - least[0]) / 1e-3 for more in np.eye(4)]
        assert tables["steps"][f"{design}_price_eur_mwh"][:4].tolist() == pytest.approx(slopes, abs=0.02)


@pytest.mark.parametrize(
    ("lack", "price", "spot", "one", "two"),
    [
        (2, 70, 40, 140, 140),
        (-2, 70, 40, -140, -80),
        (2, -30, -10, -60, -20),
        (-2, -30, -10, 60, 60),
        (-2, 20, -10, -40, 20),
    ],
)
def test_two_prices_take_the_gain_from_a_helpful_deviation_whatever_the_signs(lack, price, spot, one, two):
    assert (one_price(lack, price), two_price(lack, price, spot)) == (one, two)


def test_each_source_is_settled_by_itself(tmp_path):
    wind = {"renewable": "wind", "zone": "A", "technology": "wind", "capacity_mw": 100, "profile": "breeze"}
    tables = {"series": {"load": [500], "breeze": [0.5]}, "scenario_series": {"s": {"load": [530], "breeze": [0.6]}}}
    values = {"price": -10, "renewable_available": 60, "renewable_output": 60}
    run = made_run(tmp_path, values, load_mw="load", plants=[plant("gas", 50)], renewables=[wind], **tables)
    paid = studied(run, error_share=1)["sources"].loc["national", "A"].loc[["load", "wind"]].filter(like="_eur")
    assert paid.to_numpy() == pytest.approx(np.array([[-300, 1500, 1500], [100, -500, 100]]))


def test_on_a_real_run_integration_is_never_dearer_and_the_periods_add_up(tmp_path, monkeypatch):
    random_system(tmp_path, 2, plants=4, hours=6, scenarios=2)
    results = verified_run(add_reserves(tmp_path, 2, blocks=False), NEUTRAL | {"solver.gap": 0.05})
    whole = studied(tmp_path / "out", error_share=1)
    monkeypatch.setattr(period, "WEEK", 4)
    tables = studied(tmp_path / "out", error_share=1)
    assert tables["steps"].imbalance_mw.tolist() == pytest.approx(whole["steps"].imbalance_mw.tolist())

    zones = tables["zones"].groupby("design").sum()
    assert zones.cost_eur["integrated"] < zones.cost_eur["national"]
    assert (zones.up_mwh + zones.down_mwh + zones.shortfall_mwh + zones.netted_borders_mwh).tolist() == pytest.approx(
        (zones.short_mwh + zones.long_mwh).tolist()
    )
    assert tables["steps"].groupby("time").import_mw.sum().abs().max() < 1e-2
    steps = np.diff(tables["reserve_prices"][["cb_eur", "mpla_eur", "mpfr_eur"]])
    assert 0 <= steps.min() < steps.max()
    awarded = float(results.plant_reserve.sum() + results.storage_reserve.sum())
    assert awarded > 1
    assert tables["bids"].awarded_mw @ tables["bids"].hours == pytest.approx(awarded, rel=1e-4)
