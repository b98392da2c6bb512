"""Slices that are solved out of order. `verified_run` checks every rule and the cost on the joined schedule."""

import random

import numpy as np
import pytest

from mcsim.farm.tasks import InProcess
from mcsim.simulation import course
from mcsim.simulation.ledger import Ledger
from tests.cases import write_case
from tests.seeds import slow
from tests.systems import NEUTRAL, random_system, run_file, verified_run

BACKUP = {"plant": "backup", "zone": "A", "p_max_mw": 500, "variable_cost_eur_mwh": 90}
MAIN = {"plant": "main", "zone": "A", "p_max_mw": 100, "p_min_mw": 40, "variable_cost_eur_mwh": 10}


@pytest.fixture(autouse=True)
def short(monkeypatch):
    """A lead-in of two hours makes many seams, and strains them."""
    monkeypatch.setattr(course, "SHORTEST_LEAD_IN", 2)
    monkeypatch.setattr(course, "LONGEST_LEAD_IN", 2)


@pytest.fixture
def kinds(monkeypatch):
    """The first letter of the kind of each window that is stored."""
    letters, enter = [], Ledger.enter

    def noted(ledger, leg, after):
        letters.extend(window.kind[0] for window, _ in leg)
        enter(ledger, leg, after)

    monkeypatch.setattr(Ledger, "enter", noted)
    return letters


def main_plant(folder, load, length, series=None, storages=None, **plant):
    zones, series = [{"zone": "A", "load_mw": "load"}], {"load": load} | (series or {})
    write_case(folder, zones=zones, plants=[MAIN | plant, BACKUP], storages=storages, series=series)
    results = verified_run(run_file(folder), {"slices.hours": length, "slices.overlap": 0})
    return results.sel(plant="main").squeeze("scenario")


def test_a_bridge_ramps_up_to_what_its_anchor_took_for_granted(tmp_path, kinds, either_path):
    results = main_plant(tmp_path, [40] * 4 + [100] * 8, 4, must_run=1, ramp_up_mw_h=15, ramp_down_mw_h=15)
    assert "".join(kinds) == "sba"
    assert results.output.values == pytest.approx([40] * 4 + [55, 70, 85] + [100] * 5, abs=1e-3)


def test_an_anchor_that_no_ramp_can_reach_is_dropped(tmp_path, kinds):
    results = main_plant(tmp_path, [40] * 4 + [100] * 16, 4, must_run=1, ramp_up_mw_h=10, ramp_down_mw_h=10)
    assert "".join(kinds) == "sssba"
    assert results.output.values == pytest.approx([40] * 4 + [50, 60, 70, 80, 90] + [100] * 11, abs=1e-3)


def test_an_anchor_inside_a_minimum_down_time_is_dropped(tmp_path, kinds):
    results = main_plant(tmp_path, [100] * 3 + [0] + [100] * 16, 4, min_down_h=10)
    assert "".join(kinds) == "sssba"
    assert np.flatnonzero(results.on.values == 0).tolist() == list(range(3, 13))


def test_a_start_in_an_anchor_pays_for_the_true_pause(tmp_path, kinds):
    costs = {"start_cost_eur": 1, "warm_start_cost_eur": 20, "cold_start_cost_eur": 300, "warm_after_h": 2}
    results = main_plant(tmp_path, [100] * 5 + [0] * 4 + [100] * 3, 4, cold_after_h=5, **costs)
    assert "".join(kinds) == "sba"
    assert results.slice_cost.values == pytest.approx([4000, 1000, 3000 + 20])  # the anchor saw a cold plant


def test_water_passes_a_bridge_to_the_slice_that_needs_it(tmp_path, kinds, either_path):
    lake = {"storage": "lake", "zone": "A", "turbine_mw": 50, "energy_mwh": 900, "level_mwh": "level"}
    results = main_plant(tmp_path, [80] * 8 + [150] * 4, 4, {"level": [200] + [0] * 11}, [lake])
    assert "".join(kinds) == "sba"
    assert results.turbine.values[0] == pytest.approx([0] * 8 + [50] * 4, abs=0.01)


@pytest.mark.parametrize(
    ("seed", "overrides"),
    [
        slow(1, NEUTRAL | {"slices.overlap": 0}),
        slow(2, {"slices.overlap": 3}),
        (3, {"slices.overlap": 1, "market.intraday_trade": False}),
        slow(4, {"slices.overlap": 0, "solver.engine": "benders", "solver.last_rounds": 1, "solver.grain": "slice"}),
    ],
)
def test_random_systems_join_within_every_rule(tmp_path, hasty, kinds, either_path, seed, overrides):
    verified_run(random_system(tmp_path, seed, plants=4, hours=30, scenarios=2), overrides | {"slices.hours": 5})
    assert "b" in kinds


@pytest.mark.slow
def test_the_order_in_which_windows_end_does_not_matter(tmp_path, hasty, monkeypatch):
    path, slices = random_system(tmp_path, 5, plants=4, hours=28, scenarios=2), {"slices.hours": 4, "slices.overlap": 1}
    in_order, widths = verified_run(path, slices), []

    def shuffled(farm, next_task, shared=()):
        rng, running = random.Random(1), []
        while running := running + list(iter(lambda: next_task(""), None)):
            widths.append(len(running))
            task = running.pop(rng.randrange(len(running)))
            yield task, task.function(*task.arguments, task.listener)

    monkeypatch.setattr(InProcess, "run", shuffled)
    assert verified_run(path, slices).identical(in_order)
    assert widths[0] == 4


def test_by_plant_the_slices_are_solved_in_order(tmp_path, hasty, kinds):
    verified_run(random_system(tmp_path, 1, plants=2, hours=9), {"slices.hours": 3, "solver.grain": "plant"})
    assert "".join(kinds) == "sss"
