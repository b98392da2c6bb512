"""The storage rule of each version of the store, on schedules of two slices that are written by hand."""

import numpy as np
import pytest

from mcsim.analysis import blocks
from mcsim.analysis.verify import verify_run
from tests.analysis.runs import as_version_1, both_stages, one_zone, save_run
from tests.cli.calls import mcsim

BATTERY = {"storage": "battery", "zone": "A", "turbine_mw": 40, "pump_mw": 10, "pump_efficiency": 0.8}
BATTERY |= {"energy_mwh": 100, "level_mwh": "level"}
SPILL, BALANCE, SHARE = "storage spill", "storage energy balance", "pump and turbine share the hour"

# What differs from a full battery at rest, and the rule that this breaks, with the hour and the amount.
FAULTS = {
    "a full battery buys and spills": ({"pump": [0, 10, 0, 0], "spill": [0, 8, 0, 0]}, (SPILL, 1, 8)),
    "it hides that spill": ({"pump": [0, 10, 0, 0]}, (BALANCE, 1, 8)),
    "spill above the inflow": ({"inflow": 3, "spill": [3, 3, 3, 5], "level": [100, 100, 100, 98]}, (SPILL, 3, 2)),
    "spill below 0": ({"inflow": 3, "spill": [3, 3, 3, -1], "turbine": [0, 0, 0, 4]}, (SPILL, 3, 1)),
    "more than one hour": ({"pump": [10, 0, 0, 0], "turbine": [8, 0, 0, 0]}, (SHARE, 0, 2)),
    "too little spill is stored": ({"inflow": 3, "spill": [3, 2, 3, 3]}, (BALANCE, 1, 1)),
    "too much is stored": ({"inflow": 3, "spill": [3, 3, 3, 3], "turbine": [0, 1, 0, 0]}, (BALANCE, 1, 1)),
    "a loss at the seam": ({"level": [100, 100, 98, 98]}, (BALANCE, 2, 2)),
}


@pytest.fixture(autouse=True)
def a_block_for_each_slice(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 2)


def stored(folder, storages, **schedules):
    """The load is what the storages give."""
    values = both_stages(**{name: np.broadcast_to(x, (len(storages), 4)) for name, x in schedules.items()})
    load = (values["turbine_da"] - values["pump_da"]).sum(axis=0)
    return save_run(folder, values | one_zone(folder, load, {"level": [100, 0, 0, 0]}, storages=storages), [0, 0])


def battery(folder, inflow=0, **schedules):
    at_rest = {"turbine": 0, "pump": 0, "spill": 0, "level": 100}
    return stored(folder, [BATTERY | {"inflow_mw": inflow}], **at_rest | schedules)


def places(run):
    found = verify_run(run).violations
    return [(each.rule, example.hour.hour, round(example.amount, 4)) for each in found for example in each.examples]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_rule_is_placed_in_both_stages_and_was_none_in_version_1(tmp_path, fault):
    schedules, place = FAULTS[fault]
    run = battery(tmp_path, **schedules)
    assert places(run) == [place] * 2
    assert verify_run(run).notes == ()
    verification = verify_run(as_version_1(run))
    if fault != "spill below 0":
        assert verification.ok
    else:
        assert places(run) == [(BALANCE, 3, 1)] * 2  # energy from nowhere
    assert ["store format 1" in note for note in verification.notes] == [True]


def test_a_full_battery_may_spill_its_inflow_and_burn_its_loss_in_one_shared_hour(tmp_path):
    assert places(battery(tmp_path, inflow=3, spill=3, pump=25 / 3, turbine=20 / 3)) == []


@pytest.mark.parametrize(("pump", "below", "faults"), [(0, 14, []), (0, 15, [(SPILL, 0, 1)]), (1, 14, [(SPILL, 0, 5)])])
def test_in_a_cascade_arrivals_are_inflow_and_only_a_lake_without_a_pump_spills_freely(tmp_path, pump, below, faults):
    top = BATTERY | {"storage": "top", "pump_mw": pump, "downstream": "battery", "downstream_ratio": 2}
    first = np.array([1, 0, 0, 0])
    schedules = {"turbine": [[2], [0]] * first, "spill": [[5], [below]] * first, "level": [[93], [114 - below]]}
    assert places(stored(tmp_path, [top, BATTERY], pump=0, **schedules)) == faults * 2


def test_the_command_says_by_which_rule_it_judges(tmp_path):
    run = battery(tmp_path, **FAULTS["a full battery buys and spills"][0])
    now = mcsim("verify", run)
    assert (now.exit_code, now.stderr) == (1, "")
    assert now.stdout.startswith("storage spill: broken 2 times")
    then = mcsim("verify", as_version_1(run))
    assert then.exit_code == 0
    assert then.stderr.startswith(
        "warning: this run was made under the rules of store format 1, and is judged by those"
    )
