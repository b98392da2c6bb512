from datetime import datetime

import numpy as np
import pytest

from mcsim.case.reader import check_case, read_case
from mcsim.errors import InputError
from tests.cases import write_case

PLANT = {"plant": "coal", "zone": "A", "p_max_mw": 100}
WIND = {"renewable": "wind", "zone": "A", "technology": "wind", "capacity_mw": 50, "profile": 0.5}
LAKE = {"storage": "lake", "zone": "A", "turbine_mw": 10, "energy_mwh": 80}
BORDER = {"from": "A", "to": "B", "ntc_mw": 5}
ROWS = {"plants": PLANT, "renewables": WIND, "storages": LAKE, "borders": BORDER}
TWO_ZONES = [{"zone": "A", "load_mw": "load"}, {"zone": "B", "load_mw": 1}]


def places(findings):
    return [(finding.file, finding.row, finding.column) for finding in findings]


@pytest.mark.parametrize(
    ("cells", "after", "cost"),
    [
        ({"start_cost_eur": 7}, [0, 8, 48], [7, 7, 7]),
        ({"warm_start_cost_eur": 7, "warm_after_h": 20}, [0, 20, 48], [0, 7, 7]),
        ({"cold_start_cost_eur": 7, "cold_after_h": 0}, [0, 0, 0], [0, 0, 7]),
    ],
)
def test_the_three_usual_starts(write, cells, after, cost):
    starts = read_case(write(plants=[PLANT | cells])).plants.starts
    assert (starts.after.tolist(), starts.cost.tolist()) == ([after], [cost])


def test_defaults(write):
    case = read_case(write(zones=TWO_ZONES, renewables=[WIND], storages=[LAKE], borders=[BORDER]))
    plants, storages = case.plants, case.storages
    assert (plants.fuel, plants.p_min, plants.efficiency, plants.starts.cost.max()) == (-1, 0, 1, 0)
    assert (*plants.starts.after[0], plants.min_up, plants.min_down) == (0, 8, 48, 1, 1)
    assert np.isinf([plants.ramp_up, plants.ramp_down, plants.start_limit, plants.stop_limit]).all()
    assert np.isnan([plants.initial_output, plants.risk_alpha, plants.risk_beta, storages.risk_beta]).all()
    assert plants.initial_hours == 0
    assert plants.availability.window().tolist() == [[1, 1, 1]]
    assert plants.must_run.window().tolist() == [[0, 0, 0]]
    assert (storages.pump, storages.efficiency, storages.first_level, storages.last_level) == (0, 0.75, 40, 40)
    assert case.renewables.curtail_cost == 0
    assert (case.borders.names, case.borders.source, case.borders.sink, case.borders.intraday) == (("A>B",), 0, 1, True)


@pytest.mark.parametrize(
    ("column", "field", "value"),
    [
        ("p_min_mw", "p_min", 100),
        ("p_max_mw", "p_max", 0),
        ("variable_cost_eur_mwh", "variable_cost", -3),
        ("no_load_cost_eur_h", "no_load_cost", 7),
        ("reserve_ramp_mw_min", "reserve_rise", 7),
        ("reserve_ramp_mw_min", "reserve_fall", 0),
        ("start_time_min", "start_time", 7),
        ("stop_limit_mw", "stop_reserve_limit", 7),
        ("outage_rate", "outage_rate", 0.5),
        ("outage_h", "outage_hours", 7),
        ("min_up_h", "min_up", 8.0),
        ("min_down_h", "min_down", 5),
        ("ramp_up_mw_h", "ramp_up", 0),
        ("ramp_down_mw_h", "ramp_down", 0),
        ("start_limit_mw", "start_limit", 7),
        ("stop_limit_mw", "stop_limit", 7),
        ("initial_hours", "initial_hours", -4),
        ("risk_alpha", "risk_alpha", 0),
        ("risk_beta", "risk_beta", 0),
    ],
)
def test_a_plant_column_fills_its_field(write, column, field, value):
    case = read_case(write(plants=[PLANT | {column: value}]))
    assert getattr(case.plants, field).tolist() == [value]
    assert not case.warnings


def test_minimum_times_of_zero_count_as_one(write):
    plants = read_case(write(plants=[PLANT | {"min_up_h": 0, "min_down_h": 0}])).plants
    assert (plants.min_up, plants.min_down) == (1, 1)


def test_marginal_cost_follows_fuel_and_co2(write):
    fuels = [{"fuel": "gas", "price_eur_mwh": "gas", "co2_t_mwh": 0.2, "co2_price_eur_t": 50}]
    plants = [
        PLANT | {"fuel": "gas", "efficiency": 0.5, "variable_cost_eur_mwh": 1},
        PLANT | {"plant": "waste", "fuel": "none", "variable_cost_eur_mwh": 4},
    ]
    case = read_case(write(series={"gas": [20, 30, -15]}, fuels=fuels, plants=plants))
    assert case.marginal_cost().tolist() == [[61, 81, -9], [4, 4, 4]]


def test_units_share_the_rows_of_a_series(write):
    plants = [
        PLANT | {"plant": name, "availability": share} for name, share in zip("abc", ["up", 0.5, "up"], strict=True)
    ]
    availability = read_case(write(series={"up": [1, 0, 1]}, plants=plants)).plants.availability
    assert len(availability.rows) == 2
    assert availability.window().tolist() == [[1, 0, 1], [0.5, 0.5, 0.5], [1, 0, 1]]


def test_names_stay_text(write):
    names = ("NO", "NA", "007", "1.0", "nan")
    case = read_case(
        write(zones=[{"zone": name, "load_mw": "load"} for name in names], plants=[PLANT | {"zone": "007"}])
    )
    assert (case.zones.names, case.plants.zone) == (names, 2)


def test_a_case_may_have_only_zones_and_header_only_tables(folder):
    write_case(folder, zones=[{"zone": "A", "load_mw": -5}])
    (folder / "plants.csv").write_text("plant,zone,p_max_mw\n")
    case = read_case(folder, datetime(2020, 1, 1), 2)
    assert case.zones.load.window().tolist() == [[-5, -5]]
    assert case.marginal_cost().shape == case.borders.ntc.window().shape == (0, 2)
    assert check_case(folder).zones.names == ("A",)


@pytest.mark.parametrize(
    ("table", "column", "cell", "words"),
    [
        ("plants", "plant", None, "must not be empty"),
        ("plants", "plant", "two\nlines", "several lines"),
        ("plants", "zone", "a", "did you mean A?"),
        ("plants", "fuel", "gas", "not in fuels.csv"),
        ("plants", "p_max_mw", "many", "not a number"),
        ("plants", "p_max_mw", "NaN", "not a number"),
        ("plants", "p_max_mw", "inf", "finite"),
        ("plants", "p_max_mw", "1,500", "thousands or decimals"),
        ("plants", "p_max_mw", "load", "takes only numbers"),
        ("plants", "p_max_mw", -1, "at least 0"),
        ("plants", "p_min_mw", 101, "above p_max_mw"),
        ("plants", "efficiency", 0, "above 0"),
        ("plants", "start_cost_eur", -1, "at least 0"),
        ("plants", "min_up_h", 1.5, "whole number"),
        ("plants", "min_down_h", -1, "at least 0"),
        ("plants", "initial_hours", "(3)", "as in -1234.5"),
        ("plants", "plant", "#REF!", "a spreadsheet's error"),
        ("plants", "initial_hours", 1e30, "too large"),
        ("plants", "ramp_up_mw_h", "inf", "leave the cell empty"),
        ("plants", "stop_limit_mw", -1, "at least 0"),
        ("plants", "availability", 1.1, "between 0 and 1"),
        ("plants", "availability", "laod", "did you mean load?"),
        ("plants", "must_run", 0.5, "0 or 1"),
        ("plants", "risk_alpha", 1, "below 1"),
        ("plants", "risk_beta", -1, "at least 0"),
        ("renewables", "technology", "tidal", "wind, solar, other"),
        ("renewables", "profile", -0.1, "at least 0"),
        ("storages", "pump_efficiency", 0, "above 0"),
        ("storages", "pump_efficiency", 1.01, "at most 1"),
        ("storages", "inflow_mw", -1, "at least 0"),
        ("storages", "level_mwh", 81, "above energy_mwh"),
        ("borders", "to", "A", "to itself"),
        ("borders", "ntc_mw", -1, "at least 0"),
        ("borders", "intraday", "maybe", "false or true"),
    ],
)
def test_a_bad_cell_is_named_once(write, faults, table, column, cell, words):
    write(zones=TWO_ZONES, **{table: [ROWS[table] | {column: cell}]})
    (fault,) = faults()
    assert places([fault]) == [(f"{table}.csv", 2, column)]
    assert words in fault.message


@pytest.mark.parametrize("total", ["Total", "Insgesamt:"])
def test_a_last_row_of_sums_is_no_zone(write, faults, total):
    write(zones=[{"zone": zone, "load_mw": load} for zone, load in (("A", 1), ("B", 2), (total, 3))])
    assert list(map(str, faults())) == ["zones.csv, row 4, column zone: this row is the sum of the others; remove it"]


def test_start_costs_must_not_fall(write, faults):
    second = PLANT | {"plant": "second", "start_cost_eur": 5, "cold_start_cost_eur": 4}
    write(plants=[PLANT | {"start_cost_eur": 5, "warm_start_cost_eur": 4}, second])
    assert places(faults()) == [("plants.csv", 2, "warm_start_cost_eur"), ("plants.csv", 3, "cold_start_cost_eur")]


def test_all_faults_come_at_once(write, faults):
    write(
        series={"load": [1, "x", 3]},
        zones=TWO_ZONES,
        plants=[PLANT, PLANT, {"plant": "third", "zone": "C"}],
        borders=[BORDER, BORDER],
    )
    assert set(places(faults())) == {
        ("borders.csv", 3, "to"),
        ("plants.csv", 3, "plant"),
        ("plants.csv", 4, "zone"),
        ("plants.csv", 4, "p_max_mw"),
        ("series/series.csv", 3, "load"),
    }


def test_a_fault_in_every_row_is_summed_up(write, faults):
    write(plants=[PLANT | {"plant": f"p{number}", "efficiency": "40%"} for number in range(100)])
    found = faults()
    assert len(found) == 26
    assert "and 74 more" in found[-1].message


def test_unknown_and_missing_columns(write, faults):
    write(plants=[{"plant": "coal", "zone": "A", "p_min_mv": 3, "note_owner": "me", "Notes": "old"}])
    unknown, missing = faults()
    assert places([unknown, missing]) == [("plants.csv", 1, "p_min_mv"), ("plants.csv", 1, "p_max_mw")]
    assert "did you mean p_min_mw?" in unknown.message
    assert "note" in unknown.message


@pytest.mark.parametrize("twin", ["p_max_mw", "P_MAX_MW"])
def test_a_column_may_stand_only_once(write, faults, twin):
    (write() / "plants.csv").write_text(f"plant,zone,p_max_mw,{twin}\ncoal,A,1,2\n")
    assert places(faults()) == [("plants.csv", 1, twin)]


@pytest.mark.parametrize(
    ("table", "cells", "column", "words"),
    [
        ("plants", {"p_min_mw": 20, "start_limit_mw": 10}, "start_limit_mw", "coal has start_limit_mw below p_min_mw"),
        ("plants", {"p_min_mw": 20, "stop_limit_mw": 10}, "stop_limit_mw", "coal has stop_limit_mw below p_min_mw"),
        ("plants", {"efficiency": 40}, "efficiency", "above 1"),
        ("plants", {"initial_hours": 0}, "initial_hours", "free"),
        ("plants", {"initial_output_mw": 50}, "initial_output_mw", "no positive initial_hours"),
        ("renewables", {"profile": 35}, "profile", "share of capacity"),
    ],
)
def test_doubtful_cells_load_with_a_warning(write, table, cells, column, words):
    (warning,) = read_case(write(**{table: [ROWS[table] | cells]})).warnings
    assert places([warning]) == [(f"{table}.csv", 2, column)]
    assert words in warning.message


def test_initial_output_binds_only_within_the_first_hours_range(write):
    running = PLANT | {"p_min_mw": 30, "availability": 0.1, "initial_hours": 3}
    case = read_case(write(plants=[running | {"plant": mw, "initial_output_mw": mw} for mw in (3, 10, 11)]))
    np.testing.assert_array_equal(case.plants.initial_output, [3, 10, np.nan])
    assert places(case.warnings) == [("plants.csv", 4, "initial_output_mw")]


def test_idle_zones_load_with_warnings(write):
    case = read_case(write(zones=[TWO_ZONES[0], {"zone": "B", "load_mw": 0}]))
    assert [warning.message for warning in case.warnings] == [
        "A has no border, so it cannot trade",
        "B has no plant, renewable or storage",
        "B has no border, so it cannot trade",
        "B has zero load in every hour",
    ]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([{"downstream": "a"}, {}], "row 2, column downstream: the water runs in a circle: a$"),
        ([{"downstream": "b"}, {"downstream": "a"}], "the water runs in a circle: a > b$"),
        ([{"downstream": "c"}, {}], "'c' is not in storages.csv"),
        ([{"downstream": "b", "downstream_ratio": 0}, {}], "column downstream_ratio: '0' is out of range"),
        ([{"downstream": "b"}, {"risk_beta": 2}], "column risk_beta: a cascade acts as one, so this must be as for b"),
    ],
)
def test_a_cascade_must_run_downhill_under_one_owner(tmp_path, cells, message):
    lake = {"zone": "A", "turbine_mw": 1, "energy_mwh": 1}
    storages = [{"storage": name} | lake | own for name, own in zip("ab", cells, strict=True)]
    with pytest.raises(InputError, match=message):
        check_case(write_case(tmp_path, zones=[{"zone": "A", "load_mw": 1}], storages=storages))
