"""The manual's worked example, and other rules that a researcher might add."""

import re
from pathlib import Path

import numpy as np
import pytest

import mcsim
from mcsim.participants import rules
from mcsim.participants.rules import RULES, Rule
from tests.cases import write_case
from tests.participants.plants import one_plant
from tests.systems import NEUTRAL, run_file, verified_run

MANUAL = Path(__file__).parents[3] / "docs/benders.md"


@pytest.fixture(autouse=True)
def no_rule_is_left():
    yield
    RULES.clear()


@pytest.fixture
def daily_contract():
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    exec(example, dict(vars(rules)))


def for_all(value):
    return lambda case: np.full(len(case.plants.names), value)


def at_most_starts(model, commitment, most):
    model.extend(model.rows([], high=[most]), [(1, commitment.start)])


@pytest.mark.parametrize("backend", ["highs", "gurobi"])
@pytest.mark.parametrize("form", ["closed", "single", "multi", "shared"])
def test_the_daily_contract_by_hand(tmp_path, daily_contract, form, backend):
    """The margin in hour t is 1 + t, so 600 MWh go to the last six hours. The minimum of 60 MW allows ten at most."""
    plant = one_plant(tmp_path, [31.0 + np.arange(24)] * 2, (0.4, 0.6), plant="DE_ccgt_03", p_min_mw=60)
    (search,) = plant.searches(form, backend)
    assert search.objective == pytest.approx(-100 * sum(range(19, 25)))
    assert search.on.tolist() == [False] * 18 + [True] * 6
    assert any(step.feasibility_cuts for step in search.steps) == (form != "closed")


@pytest.mark.parametrize("form", ["closed", "shared"])
def test_out_of_time_it_does_no_worse_than_staying_off(tmp_path, form):
    """The dynamic programme does not know that the contract makes running a loss."""

    def little(model, commitment, output, most):
        model.rows(output.terms, high=most)

    RULES.append(Rule("little", for_all(20), on_output=little))
    plant = one_plant(tmp_path, [[40.0, 40.0]], no_load_cost_eur_h=500)
    assert plant.optima(form, solver={"time_limit": 1e-9, "dp_start": True}) == pytest.approx([0])


def two_plants(folder, load):
    plants = [
        {"plant": "DE_ccgt_03", "zone": "DE", "p_max_mw": 100, "p_min_mw": 40, "variable_cost_eur_mwh": 20},
        {"plant": "oil", "zone": "DE", "p_max_mw": 200, "variable_cost_eur_mwh": 90},
    ]
    plants[0]["initial_hours"] = -5
    return run_file(write_case(folder, zones=[{"zone": "DE", "load_mw": "load"}], plants=plants, series={"load": load}))


@pytest.mark.parametrize("settings", [{}, {"solver.plants": ["DE_*"], "solver.last_rounds": 0}])
def test_a_run_of_any_size_keeps_a_rule_on_output(tmp_path, daily_contract, large, settings):
    results = verified_run(two_plants(tmp_path, [100] * 24), NEUTRAL | {"solver.engine": "extensive"} | settings)
    assert results.output.sel(plant="DE_ccgt_03").sum() == pytest.approx(600)
    assert results.expected_cost == pytest.approx(600 * 20 + 1800 * 90)


def test_a_run_keeps_a_rule_on_commitment(tmp_path, either_path):
    RULES.append(Rule("one start", lambda case: np.array([1, np.nan]), on_commitment=at_most_starts))
    results = verified_run(two_plants(tmp_path, [100, 0, 100, 100, 0, 100]), {"solver.engine": "benders"})
    assert results.on.sel(plant="DE_ccgt_03").values.tolist() == [0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("settings", "way_out"),
    [({}, 'use the engine "benders"'), ({"solver.engine": "benders", "solver.plants": ["oil"]}, "solver.plants")],
)
def test_a_plant_under_a_rule_is_not_left_to_dp(tmp_path, daily_contract, settings, way_out):
    with pytest.raises(mcsim.InputError, match=f"'daily energy' of plant DE_ccgt_03.*{way_out}"):
        mcsim.run(two_plants(tmp_path, [100]), tmp_path / "out", overrides=settings)


@pytest.mark.parametrize("form", ["closed", "shared"])
def test_a_rule_may_bring_integer_columns(tmp_path, form):
    def in_blocks(model, commitment, output, block):
        model.rows([*output.terms, (-block, model.columns(output.shape, 0, 9, integer=True))], 0, 0)

    RULES.append(Rule("blocks", for_all(30), on_output=in_blocks))
    assert one_plant(tmp_path, [[40.0, 10.0, 50.0]]).optima(form) == pytest.approx([-90 * (10 + 20)])


def test_only_the_closed_model_holds_a_rule_over_scenarios(tmp_path):
    def in_all(model, commitment, output, most):
        model.extend(model.rows([], high=np.full(output.shape[1], most)), [output.terms[1]])

    RULES.append(Rule("shared headroom", for_all(80), on_output=in_all))
    plant = one_plant(tmp_path, [[40.0], [50.0]], (0.5, 0.5), risk_beta=0)
    assert plant.optima("closed") == pytest.approx([-(20 * 15 + 80 * 10)])
    with pytest.raises(mcsim.SolveError, match=r"links the output of two scenarios.*extensive"):
        plant.optima("shared")
