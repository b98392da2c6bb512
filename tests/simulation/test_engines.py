"""Whole runs on the MILP engines, alone and beside the dynamic programme."""

import sys

import pytest

import mcsim
from mcsim.market import tuning
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.milp.engine import MilpEngine
from mcsim.store.folder import read_run_settings
from tests.seeds import slow
from tests.systems import NEUTRAL, random_system, verified_run


@pytest.fixture
def system(tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_CHEAP_ITERATIONS", 600)
    return random_system(tmp_path, 2, plants=4, hours=6, scenarios=2)


@pytest.fixture
def asked(monkeypatch):
    """The plant of each MILP solve."""
    numbers, search = [], MilpEngine.search

    def counted(engine, fleet, quote, k):
        numbers.append(int(fleet.number[k]))
        return search(engine, fleet, quote, k)

    monkeypatch.setattr(MilpEngine, "search", counted)
    return numbers


@pytest.mark.parametrize(
    ("engine", "backend", "risk"),
    [
        ("benders", "highs", {}),
        slow("benders", "gurobi", NEUTRAL),
        slow("extensive", "highs", NEUTRAL),
        ("extensive", "gurobi", {}),
    ],
)
def test_either_engine_drives_a_run_alone(system, monkeypatch, engine, backend, risk):
    fast = verified_run(system, risk)
    monkeypatch.delattr(DynamicProgramme, "offer")
    monkeypatch.delattr(DynamicProgramme, "solve")
    exact = verified_run(system, risk | {"solver.engine": engine, "solver.backend": backend, "solver.dp_start": False})
    assert exact.expected_cost == pytest.approx(fast.expected_cost, rel=0.005)
    assert exact.gap == pytest.approx(fast.gap, abs=0.005)
    assert "milp_solves" not in fast.attrs
    assert (exact.benders_iterations >= exact.milp_solves > 0) == (engine == "benders")


def test_a_run_of_several_slices_goes_through_rounding_and_local_search(system, large):
    slices = {"slices.hours": 3, "slices.overlap": 2}
    exact = verified_run(system, slices | {"solver.engine": "benders", "benders.gamma": 1, "benders.cutoff": True})
    assert exact.expected_cost == pytest.approx(verified_run(system, slices).expected_cost, rel=0.005)
    assert 4 < exact.hybrid_switches <= 8  # the rule holds for one slice


@pytest.mark.parametrize("rounds", [0, 2])
def test_the_last_rounds_and_the_proof_go_to_the_chosen_plants(system, asked, monkeypatch, rounds):
    monkeypatch.setattr(tuning, "MOST_ATTEMPTS", 1)
    settings = {"solver.engine": "extensive", "solver.plants": ["P0", "P[3-9]"], "solver.last_rounds": rounds}
    assert verified_run(system, settings).milp_solves == len(asked)
    assert sorted(asked) == sorted([0, 3] * (rounds + 1))
    assert read_run_settings(system.parent / "out").solver.plants == ["P0", "P[3-9]"]


def test_chosen_plants_answer_every_round_and_the_run_repeats_exactly(system, asked):
    settings = {"solver.engine": "benders", "solver.plants": ["P1"]}
    results = verified_run(system, settings)
    assert set(asked) == {1}
    assert len(asked) > 20
    assert verified_run(system, settings).identical(results)


def test_an_exact_proof_never_widens_the_gap(system, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_ATTEMPTS", 1)
    risk = {"risk.beta": 4, "solver.gap": 0.0}
    fast = verified_run(system, risk)
    proven = verified_run(system, risk | {"solver.engine": "benders", "solver.last_rounds": 0})
    assert proven.on.equals(fast.on)
    assert proven.gap <= fast.gap + 1e-6


def test_solves_at_the_time_limit_are_counted_and_the_gap_stays_a_bound(system):
    settings = NEUTRAL | {"solver.engine": "benders", "solver.last_rounds": 0}
    hurried, exact = verified_run(system, settings | {"solver.time_limit": 1e-9}), verified_run(system, settings)
    assert hurried.time_limited_solves > exact.time_limited_solves == 0
    assert exact.gap - 1e-6 <= hurried.gap < 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"solver.engine": "benders", "solver.plants": ["p1x"]}, "no plant matches 'p1x'; did you mean P1"),
        ({"solver.engine": "benders", "solver.plants": []}, "the list is empty"),
        ({"solver.plants": ["P1"]}, "engine must be"),
        ({"solver.last_rounds": 1}, "engine must be"),
        ({"solver.engine": "benders", "solver.backend": "gurobi"}, "pip install gurobipy"),
    ],
)
def test_a_bad_choice_is_refused_before_anything_is_written(system, monkeypatch, settings, message):
    monkeypatch.setitem(sys.modules, "mcsim.solvers.gurobi", None)
    monkeypatch.delattr("mcsim.solvers.gurobi", raising=False)
    with pytest.raises(mcsim.InputError, match=message):
        mcsim.run(system, system.parent / "out", overrides=settings)
    assert not (system.parent / "out").exists()
