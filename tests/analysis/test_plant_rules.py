"""The corners of a plant's rules, on one plant of 10 to 100 MW that serves a zone alone."""

import numpy as np
import pytest

from mcsim.analysis import blocks
from mcsim.analysis.verify import verify_run
from tests.analysis.runs import both_stages, one_zone, save_run

UP, DOWN = "minimum up time", "minimum down time"


def verify(folder, output, columns):
    series = {name: value for name, value in columns.items() if isinstance(value, list)}
    plant = {"plant": "unit", "zone": "A", "p_min_mw": 10, "p_max_mw": 100} | columns | {name: name for name in series}
    values = one_zone(folder, output, series, plants=[plant]) | both_stages(output=[output])
    return verify_run(save_run(folder, values | {"on": np.array([output]) > 0}, [0]))


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 2)


@pytest.mark.parametrize(
    ("output", "columns", "rule"),
    [
        ([0, 50, 50, 0], {"min_up_h": 2}, None),
        ([0, 50, 50, 0], {"min_up_h": 3}, UP),
        ([0, 0, 50], {"min_up_h": 3}, None),
        ([50, 0], {"min_up_h": 9}, None),
        ([50, 0], {"min_up_h": 3, "initial_hours": 2}, None),
        ([0, 0], {"min_up_h": 3, "initial_hours": 2}, UP),
        ([0, 50, 0], {"min_up_h": 3, "availability": [1, 1, 0]}, None),
        ([50, 0, 0, 50], {"min_down_h": 2}, None),
        ([50, 0, 0, 50], {"min_down_h": 3}, DOWN),
        ([0, 50], {"min_down_h": 9}, None),
        ([0, 50], {"min_down_h": 3, "initial_hours": -2}, None),
        ([50, 50], {"min_down_h": 3, "initial_hours": -2}, DOWN),
        ([0, 50], {"min_down_h": 9, "initial_hours": -2, "must_run": [0, 1]}, None),
        ([0, 50], {"min_down_h": 9, "initial_hours": 2, "must_run": [0, 1]}, DOWN),
        ([50, 0, 0, 50], {"min_down_h": 9, "availability": [1, 0, 1, 1], "must_run": [0, 0, 0, 1]}, None),
        ([50, 0, 0, 50], {"min_down_h": 9, "availability": [1, 1, 0, 1], "must_run": [0, 0, 0, 1]}, DOWN),
        ([50, 0, 0, 50], {"min_down_h": 9, "availability": [1, 0, 1, 1]}, DOWN),
        ([50, 0], {"must_run": 1}, "must-run"),
        ([50, 0], {"must_run": 1, "availability": [1, 0]}, None),
        ([50, 0.001], {"availability": [1, 0]}, "outage"),
        ([50, 5], {"availability": 0.5}, None),
        ([51, 5], {"availability": 0.5}, "plant output range"),
        ([20, 20, 50], {"ramp_up_mw_h": 20}, "ramp up"),
        ([20, 20, 50], {"ramp_up_mw_h": 20, "availability": [0.5, 0.5, 1]}, None),
        ([0, 90, 0], {"ramp_up_mw_h": 20, "ramp_down_mw_h": 20}, None),
        ([50], {"ramp_down_mw_h": 20, "initial_hours": 1, "initial_output_mw": 80}, "ramp down"),
        ([50], {"ramp_down_mw_h": 20, "initial_hours": 1, "initial_output_mw": 80, "availability": 0.5}, None),
        ([50], {"ramp_up_mw_h": 20, "initial_hours": 1}, None),
        ([50], {"start_limit_mw": 20}, None),
        ([50], {"start_limit_mw": 20, "initial_hours": -1}, "start limit"),
        ([0, 50], {"start_limit_mw": 20, "availability": [0, 1]}, "start limit"),
        ([0, 10, 0], {"start_limit_mw": 5, "stop_limit_mw": 5}, None),
        ([20, 50, 0], {"stop_limit_mw": 20}, "stop limit"),
        ([20, 50, 0], {"stop_limit_mw": 20, "availability": [1, 1, 0.5]}, None),
        ([20, 50], {"stop_limit_mw": 20}, None),
        ([0], {"stop_limit_mw": 20, "initial_hours": 1, "initial_output_mw": 50}, "stop limit"),
    ],
)
def test_rules_and_their_waivers(tmp_path, output, columns, rule):
    assert [violation.rule for violation in verify(tmp_path, output, columns).violations] == ([rule] if rule else [])


@pytest.mark.parametrize(
    ("output", "initial_hours", "cost"),
    [
        ([50, 50], None, 0),
        ([0, 50], None, 100),
        ([50, 0, 50, 0, 0, 50, 0, 0, 0, 50], None, 1 + 10 + 100),
        ([50], -1, 1),
        ([0, 50], -1, 10),
        ([0, 50], -2, 100),
        ([0, 50], 5, 1),
    ],
)
def test_a_start_is_priced_by_the_hours_off(tmp_path, output, initial_hours, cost):
    prices = {"start_cost_eur": 1, "warm_start_cost_eur": 10, "cold_start_cost_eur": 100}
    columns = prices | {"warm_after_h": 2, "cold_after_h": 3, "initial_hours": initial_hours}
    assert verify(tmp_path, output, columns).expected_cost == cost
