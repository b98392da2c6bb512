import shutil

import numpy as np
import pandas as pd
import pytest
import zarr

from mcsim.analysis import blocks
from mcsim.analysis.verify import verify_run
from mcsim.errors import InputError
from tests.analysis.runs import TWO_ZONE_COSTS, both_stages, one_zone, save_run, two_zones

FREE_BIDS = {"day_ahead_bids": "free"}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("valid")
    return save_run(folder, two_zones(folder), TWO_ZONE_COSTS)


@pytest.fixture
def run(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def store(run):
    return zarr.open_group(run / "results.zarr", mode="r+", use_consolidated=False)


def broken(run):
    return {violation.rule: violation for violation in verify_run(run).violations}


@pytest.mark.parametrize("block_values", [4, 16, 10**6])
def test_a_valid_run_passes_in_blocks_of_any_length(original, monkeypatch, block_values):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", block_values)
    verification = verify_run(original)
    assert verification.violations == ()
    assert verification.ok
    assert verification.expected_cost == pytest.approx(17_749)
    assert verification.changed_files == ()
    assert {"ramp up", "storage end level", "forecast bids: regret within the gap"} <= set(verification.rules)


@pytest.mark.parametrize(
    ("rule", "name", "place", "value", "unit", "scenario", "amount"),
    [
        ("finite values", "price_id", (1, 0, 2), np.nan, "B", "low", None),
        ("finite values", "output", (0, 1, 4), np.inf, "coal", "high", None),
        ("on is 0 or 1", "on", (1, 5), -1, "gas", None, None),
        ("plant output range", "output", (0, 1, 2), 101, "coal", "high", 1),
        ("plant output range", "output", (1, 0, 0), 3, "gas", "low", 3),
        ("plant output range", "output_da", (1, 2), 8, "gas", None, 2),
        ("ramp up", "output", (0, 0, 1), 82, "coal", "low", 2),
        ("ramp down", "output", (0, 1, 3), 44, "coal", "high", 1),  # across the seam of the slices
        ("start limit", "output", (1, 1, 2), 23, "gas", "high", 3),
        ("renewable output range", "renewable_output", (0, 0, 5), 30, "wind", "low", 2),
        ("renewable output range", "renewable_output_da", (0, 1), 35, "wind", None, 5),
        ("storage power range", "turbine", (0, 0, 2), 11, "lake", "low", 1),
        ("storage power range", "pump_da", (0, 1), -2, "lake", None, 2),
        ("storage level range", "level", (0, 1, 1), 20.5, "lake", "high", 0.5),
        ("storage energy balance", "spill_da", (0, 0), 1, "lake", None, 1),
        ("storage energy balance", "spill", (0, 0, 3), 0.5, "lake", "low", 0.5),
        ("storage end level", "level", (0, 1, 5), 9, "lake", "high", 1),
        ("storage end level", "level_da", (0, 5), 7, "lake", None, 3),
        ("border capacity", "flow", (0, 0, 4), 21, "A>B", "low", 1),
        ("border capacity", "flow_da", (0, 4), -1, "A>B", None, 1),
        ("day-ahead balance", "output_da", (0, 3), 80.25, "A", None, 0.25),
        ("physical balance", "pump", (0, 1, 4), 1, "B", "high", 1),
        ("unserved and surplus are not negative", "surplus", (0, 0, 1), -1, "A", "low", 1),
        ("unserved and surplus are not negative", "unserved_da", (1, 1), -1, "B", None, 1),
        ("outturns", "load", (1, 1, 3), 42, "B", "high", 2),
        ("outturns", "renewable_available", (0, 1, 3), 30, "wind", "high", 10),
        ("price limits", "price_da", (0, 0), 3001, "A", None, 1),
        ("price limits", "price_id", (1, 1, 5), -502, "B", "high", 2),
    ],
)
def test_a_wrong_value_is_found_and_placed(run, monkeypatch, rule, name, place, value, unit, scenario, amount):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 12)  # a block for each slice
    store(run)[name][place] = value
    violation = broken(run)[rule]
    (example,) = violation.examples
    assert violation.count == 1
    assert (example.unit, example.scenario, example.amount) == (unit, scenario, amount)
    assert example.hour == pd.Timestamp(2016, 1, 11, place[-1])


def test_a_violation_counts_all_places_and_names_the_first(run):
    store(run)["price_id"][:, :, 1:] = 3010
    verification = verify_run(run)
    assert not verification.ok
    lines = str(verification.violations[0]).splitlines()
    assert lines[:2] == [
        "price limits: broken 20 times",
        "  price_id of A, scenario low, 2016-01-11T01:00Z: off by 10 EUR/MWh",
    ]
    assert lines[5:] == ["  price_id of A, scenario low, 2016-01-11T02:00Z: off by 10 EUR/MWh"]


@pytest.mark.parametrize(
    ("rule", "name", "values", "count"),
    [
        ("probabilities", "probability", [0.5, 0.5], 2),
        ("probabilities", "probability", [0.25, 0.8], 2),
        ("expected cost", "slice_cost", TWO_ZONE_COSTS[::-1], 2),
        ("stated gap", "slice_gap", [0, np.nan], 1),
        ("stated gap", "slice_gap", [0, 0.1], 1),
    ],
)
def test_wrong_totals_are_found(run, rule, name, values, count):
    store(run)[name][:] = values
    assert broken(run)[rule].count == count


def test_a_wrong_expected_cost_is_found(run):
    store(run).attrs["expected_cost"] = 17_750
    assert broken(run)["expected cost"].examples[0].amount == pytest.approx(1)


def test_an_unfinished_run_has_no_cost(run):
    store(run).attrs["complete"] = False
    assert list(broken(run)) == ["complete"]
    assert verify_run(run / "results.zarr").expected_cost is None


def test_a_missing_variable_is_named(run):
    del store(run)["pump_da"]
    assert "pump_da" in str(broken(run)["layout"])


def test_a_missing_file_is_found(run):
    (run / "results.zarr" / "flow_da" / "c" / "0" / "1").unlink()
    assert broken(run)["finite values"].count == 3


def test_a_damaged_file_is_named(run):
    (run / "results.zarr" / "flow_da" / "c" / "0" / "1").write_bytes(bytes(50))
    with pytest.raises(InputError, match="damaged: cannot read flow_da"):
        verify_run(run)


def test_a_changed_case_is_reported(tmp_path):
    run = save_run(tmp_path, two_zones(tmp_path), TWO_ZONE_COSTS)
    plants = tmp_path / "case" / "plants.csv"
    plants.write_text(plants.read_text().replace("gas", "oil"))
    assert verify_run(run).changed_files == ("plants.csv",)
    assert "labels of plant" in str(broken(run)["layout"])
    (tmp_path / "case" / "zones.csv").unlink()
    with pytest.raises(InputError, match=r"changed since the run: plants\.csv, zones\.csv"):
        verify_run(run)


@pytest.mark.parametrize(("row", "market"), [(True, True), (False, True), (True, False)])
def test_flows_are_tied_without_intraday_trade(tmp_path, row, market):
    values = two_zones(tmp_path, intraday=row)
    values["flow"][0, 1, 4] = 12
    run = save_run(tmp_path, values, TWO_ZONE_COSTS, market={"intraday_trade": market})
    assert ("tied flow" in broken(run)) == (not (row and market))


def test_free_bids_tie_the_two_prices(tmp_path):
    run = save_run(tmp_path, two_zones(tmp_path), TWO_ZONE_COSTS, market=FREE_BIDS)
    assert broken(run) == {}
    store(run)["price_da"][0, 2] = 28  # the plain mean of 24 and 32
    (violation,) = broken(run).values()
    assert violation.rule.startswith("free bids")
    assert violation.examples[0].amount == 2


@pytest.mark.parametrize(
    ("changes", "regret"),
    [
        ({"renewable_output_da": (0, 20), "unserved_da": (1, 10)}, 10 * (40 + 7) + 10 * (3000 - 40)),
        ({"output_da": (0, 70), "surplus_da": (0, 10)}, 10 * (30 + 500)),
        ({"price_da": (1, -17)}, 30 * (17 - 7)),
    ],
)
@pytest.mark.parametrize("share_stated", [0.99, 1.0])
def test_the_regret_of_forecast_bids_must_fit_in_the_gap(tmp_path, changes, regret, share_stated):
    values = two_zones(tmp_path)
    for name, (unit, value) in changes.items():
        values[name][unit, 4] = value
    run = save_run(tmp_path, values, TWO_ZONE_COSTS, gaps=[0.5, share_stated * regret / TWO_ZONE_COSTS[1]])
    assert list(broken(run)) == ([] if share_stated == 1 else ["forecast bids: regret within the gap"])


@pytest.mark.parametrize(
    ("technology", "available", "load", "faults"),
    [("wind", 70, 70, 0), ("wind", 101, 70, 1), ("other", 70, 70, 1), ("wind", 70, -1, 1)],
)
def test_generated_outturns_must_be_possible(tmp_path, technology, available, load, faults):
    unit = {"renewable": "unit", "zone": "A", "technology": technology, "capacity_mw": 100, "profile": 0.5}
    values = one_zone(tmp_path, [50], renewables=[unit]) | both_stages(renewable_output=[[50]])
    values |= {"renewable_available": [[[available]]], "renewable_output": [[[load]]], "load": [[[load]]]}
    found = broken(save_run(tmp_path, values, [0], scenarios={"count": 1, "samples": 1}))
    assert (found["outturns"].count if found else 0) == faults


def storage_run(folder, levels, turbine, targets, spill=0, **columns):
    lake = {"storage": "lake", "zone": "A", "turbine_mw": 100, "level_mwh": "target"} | columns
    values = one_zone(folder, turbine, {"target": targets}, storages=[lake])
    values |= both_stages(
        turbine=[turbine], pump=[[0] * len(levels)], level=[levels], spill=[np.broadcast_to(spill, len(levels))]
    )
    return save_run(folder, values, [0])


@pytest.mark.parametrize(("spill", "rules"), [(0, []), (1, ["storage end level"])])
def test_an_end_level_out_of_reach_counts_as_the_highest(tmp_path, spill, rules):
    run = storage_run(tmp_path, [12, 14 - spill], [0, 0], [10, 50], [0, spill], energy_mwh=50, inflow_mw=2)
    assert list(broken(run)) == rules


@pytest.mark.parametrize(("draw", "rules"), [(10.3, []), (0, ["storage energy balance"])])
def test_rounding_of_a_large_reservoir_is_allowed_but_hides_no_steady_gain(tmp_path, draw, rules):
    levels = 8e7 - draw * np.arange(1, 25)  # float32 holds these in steps of 8 MWh
    assert list(broken(storage_run(tmp_path, levels, [10.3] * 24, [8e7] + [0] * 23, energy_mwh=9e7))) == rules
