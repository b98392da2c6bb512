"""What a run is told of prices that miss a cost, and of columns without effect."""

import pytest

from mcsim import CaseWarning, load_case
from mcsim.case.reader import read_case
from mcsim.simulation.inputs import read_inputs
from tests.cases import write_case
from tests.cli.calls import mcsim
from tests.systems import run_file

PLANT = {"plant": "P", "zone": "A", "p_max_mw": 100}
LAKE = {"storage": "lake", "zone": "A", "turbine_mw": 5, "energy_mwh": 9}
UP = {"product": "up", "direction": "up"}
NEED = {"reserves": [{"product": "up", "zones": "A", "need_mw": 5}]}
NO_LOAD = (
    "the no-load cost of old (and 1 more such plant), which is stated only in EUR; give its fuel as no_load_fuel_mw"
)
START = "the start cost of listed, which is stated only in EUR; give its fuel as start_fuel_mwh"


def written(folder, **tables):
    series = {"load": [50, 60], "gas": [20, 30]}
    write_case(folder, series=series, **{"zones": [{"zone": "A", "load_mw": "load"}], "plants": [PLANT]} | tables)
    return run_file(folder)


def told(path, overrides=None):
    return [str(doubt) for doubt in read_inputs(path, {"scenarios.source": "none"} | (overrides or {}))[1].warnings]


@pytest.fixture
def mixed(tmp_path):
    costs = {"fuel": "gas", "no_load_cost_eur_h": 5}
    plants = [
        PLANT | costs | {"plant": "new", "start_cost_eur": 9, "no_load_fuel_mw": 1, "start_fuel_mwh": 2},
        PLANT | costs | {"plant": "old"},
        PLANT | costs | {"plant": "listed"},
        PLANT | costs | {"plant": "nuclear", "fuel": "uranium", "start_cost_eur": 9},
    ]
    fuels = [{"fuel": "gas", "price_eur_mwh": "gas", "co2_t_mwh": 0.2, "co2_price_eur_t": 30}]
    fuels += [{"fuel": "uranium", "price_eur_mwh": 2}]
    starts = [{"plant": "listed", "after_h": 0, "cost_eur": "load"}]
    return written(tmp_path / "case", plants=plants, fuels=fuels, starts=starts)


@pytest.mark.parametrize("change", [{"scale": "co2_price"}, {"scale": "fuel_price", "fuel": "gas"}])
def test_a_changed_price_names_the_costs_that_it_misses(mixed, change):
    dearer = {"changes.x": change | {"factor": 2}}
    assert told(mixed, dearer) == [f"changes.x does not reach {cost}" for cost in (NO_LOAD, START)]
    assert not told(mixed, {"changes.x": change | {"factor": 1}})
    assert not told(mixed, dearer | {"changes.y": {"scale": "plants", "name": ["old", "listed"], "factor": 0}})


def test_a_change_of_a_price_of_zero_is_named(mixed):
    (doubt,) = told(mixed, {"changes.x": {"scale": "co2_price", "fuel": "uranium", "factor": 2}})
    assert doubt.startswith("changes.x does nothing")


def test_a_sweep_says_so_once_and_one_plant_only_of_itself(mixed, tmp_path):
    mixed.write_text(mixed.read_text() + '[changes.x]\nscale = "co2_price"\nfactor = 3\n')
    (prices := tmp_path / "prices.csv").write_text("time,price_da,price_id_a\n2016-01-11T00:00:00Z,38,38\n")
    for name, warned in (("old", True), ("new", False)):
        result = mcsim("plant", mixed, name, "--prices", prices)
        assert (result.exit_code, "does not reach" in result.stderr) == (0, warned)
    mixed.write_text(mixed.read_text() + '[sweep]\n"changes.x.factor" = [1, 2, 4]\n')
    assert mcsim("check", mixed).stderr.count(NO_LOAD) == 1


@pytest.mark.parametrize("where", ["table", "series"])
def test_a_price_that_was_edited_in_python_warns_on_saving(mixed, tmp_path, where):
    case = load_case(mixed.parent)
    case.series["load"] *= 2
    case.save(tmp_path / "without a warning")
    if where == "table":
        case.fuels.loc["gas", "co2_price_eur_t"] = 104
    else:
        case.series.loc[case.series.index[1], "gas"] = 31
    with pytest.warns(CaseWarning) as caught:
        case.save(tmp_path / "dearer")
    assert [str(doubt.message).partition(" does not reach ")[2] for doubt in caught] == [NO_LOAD, START]


@pytest.mark.parametrize("column", ["no_load_fuel_mw", "start_fuel_mwh"])
def test_fuel_is_of_no_use_to_a_plant_without_one(tmp_path, column):
    (doubt,) = read_case(written(tmp_path, plants=[PLANT | {column: 5}]).parent).warnings
    assert (doubt.row, doubt.column) == (2, column)


@pytest.mark.parametrize(
    ("table", "cells", "makes_it_count"),
    [
        ("plants", {"outage_rate": 0.1, "outage_h": 5}, None),
        ("plants", {"efficiency": 0.4}, None),
        ("plants", {"warm_after_h": 2, "cold_after_h": 4}, None),
        ("plants", {"reserve_ramp_mw_min": 2}, {"products": [UP]} | NEED),
        ("plants", {"start_time_min": 5}, {"products": [UP | {"standing": 1}]} | NEED),
        ("plants", {"owner": "x"}, {"products": [UP | {"held_by": "owner", "block_h": 2}]} | NEED),
        ("plants", {"risk_alpha": 0.5, "risk_beta": 2}, None),
        ("storages", {"pump_efficiency": 0.9}, None),
        ("storages", {"downstream_ratio": 2}, None),
    ],
)
def test_a_column_without_effect_is_named(tmp_path, table, cells, makes_it_count):
    rows = {table: [(PLANT if table == "plants" else LAKE) | cells]}
    (doubt,) = told(written(tmp_path, **rows))
    assert doubt.startswith(f"{table}.csv: the run does not use {', '.join(cells)}: ")
    if makes_it_count:
        assert not told(written(tmp_path, **rows | makes_it_count))


def test_defaults_and_columns_that_count_in_some_row_are_not_named(tmp_path):
    storages = [LAKE | {"pump_efficiency": 0.9}, LAKE | {"storage": "battery", "pump_mw": 5, "pump_efficiency": 0.9}]
    plants = [PLANT | {"outage_rate": 0, "efficiency": 1, "risk_beta": 2, "cold_after_h": 9, "cold_start_cost_eur": 1}]
    assert not told(written(tmp_path, plants=plants, storages=storages), {"scenarios.source": "model"})
