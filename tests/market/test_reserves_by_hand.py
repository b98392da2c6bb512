"""Reserve, kinked costs, start categories and minimum outputs, in markets small enough to work out by hand."""

from dataclasses import astuple

import numpy as np
import pytest

from mcsim.analysis.summary import summarise
from tests.cases import write_case
from tests.seeds import slow
from tests.systems import run_file, verified_run

CHEAP = {"plant": "cheap", "zone": "A", "p_max_mw": 100, "variable_cost_eur_mwh": 20, "reserve_ramp_mw_min": 20}
DEAR = CHEAP | {"plant": "dear", "variable_cost_eur_mwh": 50, "reserve_ramp_mw_min": 0}
UP, DOWN = ({"product": way, "direction": way, "activation_min": 5} for way in ("up", "down"))

pytestmark = pytest.mark.usefixtures("either_path")


def solved(folder, load, plants, products=(), needs=(), series=None, **tables):
    """`needs` are the products' in zone A."""
    series = {"load": load} | (series or {})
    series |= {f"need {q}": np.broadcast_to(need, len(load)) for q, need in enumerate(needs)}
    reserves = [{"product": products[q]["product"], "zones": "A", "need_mw": f"need {q}"} for q in range(len(needs))]
    tables = {"zones": [{"zone": "A", "load_mw": "load"}], "reserves": reserves} | tables
    write_case(folder, series=series, plants=plants, products=list(products), **tables)
    return verified_run(run_file(folder), {"solver.gap": 1e-5})


def near(values, expected):
    return np.asarray(values).ravel() == pytest.approx(np.ravel(expected), rel=1e-3, abs=0.05)


def test_upward_reserve_costs_the_margin_that_its_holder_forgoes(tmp_path):
    results = solved(tmp_path, [120, 50], [CHEAP, DEAR], [UP], [30])
    assert near(results.output, [[70, 50], [50, 0]])
    assert near(results.plant_reserve, [[30, 30], [0, 0]])
    assert near(results.price_da, [50, 20])
    assert near(results.reserve_price, [30, 0])
    assert near(results.expected_cost, 120 * 20 + 50 * 50)


def test_downward_reserve_costs_the_loss_on_the_output_that_it_needs(tmp_path):
    plants = [CHEAP | {"reserve_ramp_mw_min": 0}, DEAR | {"reserve_ramp_mw_min": 20}]
    results = solved(tmp_path, [60], plants, [DOWN], [25])
    assert near(results.output, [35, 25])
    assert near([results.price_da.item(), results.reserve_price.item()], [20, 30])


def test_a_coal_unit_holds_five_minutes_of_its_ramp_as_secondary_and_fifteen_in_all(tmp_path):
    """320 MW at 4 % a minute: 64 and 192 MW."""
    coal = {"plant": "coal", "zone": "A", "p_max_mw": 320, "p_min_mw": 128, "reserve_ramp_mw_min": 12.8}
    tertiary = UP | {"product": "tertiary", "activation_min": 15}
    results = solved(tmp_path, [128] * 3, [coal], [UP, tertiary], [[100, 0, 50], [0, 250, 100]])
    assert near(results.plant_reserve, [[64, 0, 50], [0, 192, 100]])
    assert near(results.reserve_shortfall, [[36, 0, 0], [0, 58, 0]])
    assert near(results.reserve_price, [[1000, 0, 0], [0, 1000, 0]])
    assert near(results.expected_cost, 1000 * (36 + 58))
    assert near(astuple(summarise(results).reserves["tertiary"]), [1000, 58])


@pytest.mark.parametrize(("standing", "start_time", "on"), [(1, 10, 0), (1, 20, 1), (0, 10, 1)])
def test_a_quick_starter_holds_standing_reserve_while_off(tmp_path, standing, start_time, on):
    turbine = DEAR | {"p_min_mw": 20, "reserve_ramp_mw_min": 4, "start_time_min": start_time}
    product = UP | {"activation_min": 15, "standing": standing}
    results = solved(tmp_path, [80], [CHEAP | {"reserve_ramp_mw_min": 0}, turbine], [product], [40])
    assert results.on.sel(plant="dear").item() == on
    assert near(results.plant_reserve, [0, 40])
    assert near(results.expected_cost, 80 * 20 + on * 20 * 30)


@pytest.mark.parametrize(
    ("block", "held_by", "owner", "short"),
    [slow(1, "unit", "x", 0), slow(2, "unit", "x", 30), (2, "owner", "x", 0), (2, "owner", "y", 30)],
)
def test_a_block_passes_only_between_the_units_of_one_owner(tmp_path, block, held_by, owner, short):
    plants = [CHEAP | {"availability": "early", "owner": "x"}]
    plants += [CHEAP | {"plant": "other", "availability": "late", "owner": owner}]
    product, series = UP | {"block_h": block, "held_by": held_by}, {"early": [1, 0], "late": [0, 1]}
    results = solved(tmp_path, [50, 50], plants, [product], [30], series)
    assert near(results.reserve_shortfall, [short, short])


@pytest.mark.parametrize(("shortfall_price", "price", "short"), [(400, 400, 60), (1000, 2950 / 4, 0)])
def test_one_scarce_hour_carries_the_price_of_its_block(tmp_path, shortfall_price, price, short):
    """A MW of reserve forgoes 3000 less 50 in that hour, and nothing in the others."""
    reserves = [{"product": "up", "zones": "A", "need_mw": 60, "shortfall_price_eur_mw": shortfall_price}]
    plants = [CHEAP | {"p_max_mw": 1000, "reserve_ramp_mw_min": 0}, DEAR | {"p_max_mw": 500, "reserve_ramp_mw_min": 20}]
    results = solved(tmp_path, [1200, 1200, 1550, 1200], plants, [UP | {"block_h": 4}], reserves=reserves)
    assert near(results.reserve_price, [price] * 4)
    assert near(results.reserve_shortfall, [short] * 4)
    assert results.gap < 1e-4


@pytest.mark.parametrize(("group", "cost"), [(True, 0), (False, 10 * 1000)])
def test_a_group_of_zones_buys_together(tmp_path, group, cost):
    zones = [{"zone": zone, "load_mw": "load"} for zone in "AB"]
    needs = [("A+B", 20)] if group else [("A", 10), ("B", 10)]
    reserves = [{"product": "up", "zones": zone, "need_mw": need} for zone, need in needs]
    results = solved(tmp_path, [50], [CHEAP, DEAR | {"zone": "B"}], [UP], zones=zones, reserves=reserves)
    assert near(results.expected_cost, 50 * 20 + 50 * 50 + cost)


def test_a_storage_keeps_the_water_for_its_reserve(tmp_path):
    """Of 100 MWh that it could sell at 50, it keeps two hours' worth of 15 MW until the need has passed."""
    lake = {"storage": "lake", "zone": "A", "turbine_mw": 200, "energy_mwh": 200, "inflow_mw": "rain", "level_mwh": 0}
    plants = [CHEAP | {"reserve_ramp_mw_min": 0}, DEAR]
    product, series = UP | {"storage_hours": 2}, {"rain": [100, 0]}
    results = solved(tmp_path, [210, 80], plants, [product], [[15, 0]], series, storages=[lake])
    assert near(results.turbine, [70, 30])
    assert near(results.reserve_price, [2 * (50 - 20), 0])


def test_twelve_hours_of_reserve_keep_a_million_cubic_metres_at_500_m(tmp_path):
    """The turbine and the pump each have an efficiency of 0.9. Pumping at 20 fills the empty lake for the need."""
    cubic_metres = 3.6e6 / (0.9 * 9.81 * 500)  # for each MWh
    lake = {"storage": "lake", "zone": "A", "turbine_mw": 200, "pump_mw": 2000, "energy_mwh": 5000, "level_mwh": 0}
    plants = [CHEAP | {"p_max_mw": 2000, "reserve_ramp_mw_min": 0}]
    storages = [lake | {"pump_efficiency": 0.9**2}]
    results = solved(tmp_path, [100], plants, [UP | {"storage_hours": 12}], [100], storages=storages)
    assert near(results.level * cubic_metres, 978_593)
    assert near(results.level * cubic_metres / results.pump, 660.6)


def test_reserve_takes_its_part_of_the_ramp(tmp_path):
    slow = CHEAP | {"ramp_up_mw_h": 40, "initial_hours": 5, "initial_output_mw": 20}
    results = solved(tmp_path, [100, 100], [slow, DEAR], [UP], [15])
    assert near(results.output.sel(plant="cheap"), [45, 70])


def test_each_segment_has_its_own_price(tmp_path):
    segments = [{"plant": "cheap", "above_mw": mw, "variable_cost_eur_mwh": cost} for mw, cost in ((40, 30), (80, 70))]
    results = solved(tmp_path, [30, 60, 100, 190], [CHEAP, DEAR], segments=segments)
    assert near(results.price_da, [20, 30, 50, 70])
    assert near(results.expected_cost, 600 + 1400 + (2000 + 1000) + (2700 + 5000))


@pytest.mark.parametrize(("pause", "cost"), [(1, 10), slow(2, 20), (3, 20), slow(4, 40), slow(5, 50), (9, 70)])
def test_a_start_pays_the_category_of_its_pause(tmp_path, pause, cost):
    starts = [{"plant": "cheap", "after_h": hours, "cost_eur": 10 * hours} for hours in (1, 2, 4, 5, 7)]
    results = solved(tmp_path, [50] + [0] * pause + [50], [CHEAP | {"p_min_mw": 40}], starts=starts)
    assert results.expected_cost == pytest.approx(100 * 20 + cost, abs=0.1)


def test_heat_and_a_minimum_feed_in_displace_cheaper_energy(tmp_path):
    wind = {"renewable": "wind", "zone": "A", "technology": "wind", "capacity_mw": 100, "profile": "breeze"}
    series = {"heat": [30, 0, 0], "breeze": [0, 0, 0.8]}
    plants = [CHEAP, DEAR | {"min_output_mw": "heat"}]
    results = solved(tmp_path, [50, 50, 50], plants, series=series, renewables=[wind | {"min_profile": 0.6}])
    assert near(results.output, [[20, 50, 0], [30, 0, 0]])
    assert near(results.surplus, [0, 0, 10])
    assert near(results.price_da, [20, 20, -500])
