"""Rounding errors, costs beyond a run's prices, files of other versions, and linearised commitment."""

import numpy as np
import pandas as pd
import pytest

from mcsim.case.importers.pypsa import import_pypsa
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.errors import InputError
from tests.pypsa_import.networks import imported_cost, listed, network_of, part, saved, solved

BASE = [
    part("Bus", "a"),
    part("Load", "load", bus="a", p_set=[80, 130]),
    part("Generator", "gas", bus="a", p_nom=100, marginal_cost=50),
]


def imported(parts, folder):
    return import_pypsa(saved(network_of(parts, 2), folder / "network"), folder / "case")


def noisy(error):
    return [
        *BASE,
        *(part("Bus", bus) for bus in ("b", "cell")),
        part("Load", "far", bus="b", p_set=1),
        part("Generator", "pv", bus="a", carrier="solar", p_nom=100, p_max_pu=[-error, 0.5], p_min_pu=-error),
        part("Generator", "unit", bus="a", p_nom=9, committable=True, p_min_pu=-error, p_max_pu=[1 + error, -error]),
        part("Generator", "gone", bus="a", p_nom=-error, ramp_limit_up=-error),
        part("StorageUnit", "lake", bus="a", p_nom=5, max_hours=-error, standing_loss=-error, inflow=[-error, 1]),
        part("Store", "cell", bus="cell", e_nom=5, e_initial=-error, e_max_pu=1 + error),
        part("Link", "charger", bus0="a", bus1="cell", p_nom=2, p_min_pu=-error),
        part("Link", "discharger", bus0="cell", bus1="a", p_nom=2),
        part("Link", "cable", bus0="a", bus1="b", p_nom=3, efficiency=1 + error, p_max_pu=[-error, 1]),
        part("Line", "line", bus0="a", bus1="b", s_nom=3, s_max_pu=[1, -error], x=1),
    ]


def test_rounding_errors_change_nothing_in_the_case(tmp_path):
    files = []
    for error in (0.0, 1e-7):
        (folder := tmp_path / str(error)).mkdir()
        _, notes = imported(noisy(error), folder)
        files.append({path.name: path.read_text() for path in (folder / "case").rglob("*.csv")})
        assert not listed(notes, Effect.LEFT_OUT)
        assert (("Generator p_max_pu", "pv") in listed(notes, Effect.RESTATED)) == bool(error)
    assert files[0] == files[1]
    assert "storages.csv" in files[0]


def test_a_profile_well_below_zero_is_raised_and_listed(tmp_path):
    pv = part("Generator", "pv", bus="a", carrier="solar", p_nom=100, p_max_pu=[-0.01, 0.5])
    case, notes = imported([*BASE, pv], tmp_path)
    assert case.renewables.profile.window().tolist() == [[0, 0.5]]
    assert listed(notes, Effect.APPROXIMATED) == {("Generator p_max_pu", "pv")}


def test_values_that_no_case_holds_are_named_as_in_the_network(tmp_path):
    parts = [
        part("StorageUnit", "lake", bus="a", p_nom=5, max_hours=-2),
        part("Generator", "unit", bus="a", p_nom=5, committable=True, start_up_cost=1e20),
        part("Generator", "vast", bus="a", p_nom=np.inf, committable=True),
        part("Store", "cell", bus="a", e_nom=5, e_min_pu=0.6, e_max_pu=0.5),
    ]
    with pytest.raises(InputError) as refusal:
        imported([*BASE, *parts], tmp_path)
    for text in ("'unit': start_up_cost is 1e+20", "'lake': max_hours is -2", "'vast': p_nom is inf", "'cell': e_min"):
        assert text in str(refusal.value)


def test_an_infinite_ramp_is_no_limit(tmp_path):
    plant = part("Generator", "quick", bus="a", p_nom=50, marginal_cost=60, ramp_limit_up=np.inf, ramp_limit_down=0.1)
    plants = imported([*BASE, plant], tmp_path)[0].plants
    assert plants.ramp_up[1] >= 50
    assert plants.ramp_down[1] == 5


def test_shedding_above_the_highest_cap_is_listed_with_what_that_saves(tmp_path):
    shedding = part("Generator", "shedding", bus="a", carrier="load", sign=1e-3, p_nom=1e9, marginal_cost=1e5)
    network = solved(network_of([*BASE, shedding], 2))
    cost, _, notes = imported_cost(network, tmp_path)
    assert listed(notes, Effect.APPROXIMATED) == {("Generator marginal_cost", "shedding")}
    assert "costs 2,970,000,000 EUR less" in notes.text()
    assert cost + 2_970_000_000 == pytest.approx(network.objective, abs=1)


def test_any_cost_beyond_the_price_limits_is_listed(tmp_path):
    parts = [
        part("Generator", "dear", bus="a", p_nom=50, marginal_cost=[10, 1e15]),
        part("Generator", "paid", bus="a", p_nom=5, marginal_cost=-2e6),
        part("Generator", "dump", bus="a", p_nom=1e9, sign=-1, marginal_cost=1e7),
        part("Generator", "cold", bus="a", p_nom=5, committable=True, start_up_cost=1e9),
        part("Generator", "at the cap", bus="a", p_nom=5, marginal_cost=1e6),
    ]
    beyond = {("Generator marginal_cost", name) for name in ("dear", "paid", "dump")}
    assert listed(imported([*BASE, *parts], tmp_path)[1], Effect.APPROXIMATED) == {
        *beyond,
        ("Generator start_up_cost", "cold"),
    }


def test_investment_gets_a_figure_only_if_the_file_tells_it(tmp_path):
    plant = part("Generator", "new", bus="a", p_nom=10, p_nom_extendable=True, capital_cost=1000, marginal_cost=60)
    path = saved(solved(network_of([*BASE, plant], 2), include_objective_constant=True), tmp_path / "network")
    assert "20000.00 of PyPSA's objective of 30800.00" in import_pypsa(path, tmp_path / "whole")[1].text()
    head = pd.read_csv(path / "network.csv")
    constant = head.filter(like="objective_constant").columns
    for name, changed in (("older", head.drop(columns=constant)), ("blank", head.assign(**{constant[0]: np.nan}))):
        changed.to_csv(path / "network.csv", index=False)
        text = import_pypsa(path, tmp_path / name)[1].text()
        assert "includes investment, which no run counts; the file does not tell how much" in text
        assert "PyPSA warns" not in text


@pytest.mark.parametrize(
    "is_solved", [pytest.param(True, marks=pytest.mark.slow), False], ids=["linearised", "not solved"]
)
def test_limits_below_the_minimum_load_let_a_plant_start_and_stop(is_solved, tmp_path):
    limits = {"committable": True, "p_min_pu": 0.5, "ramp_limit_start_up": 0.2, "ramp_limit_shut_down": 0.2}
    parts = [
        BASE[0],
        part("Load", "load", bus="a", p_set=[60, 100, 100, 60, 10]),
        part("Generator", "nuclear", bus="a", p_nom=100, marginal_cost=10, up_time_before=0, **limits),
        BASE[2],
    ]
    network = network_of(parts, 5)
    cost, _, notes = imported_cost(solved(network, linearized_unit_commitment=True) if is_solved else network, tmp_path)
    assert cost == pytest.approx((50 + 100 + 100 + 50) * 10 + 30 * 50)
    assert "so the plant can start and stop" in notes.text()
    assert (("Generator committable", "nuclear") in listed(notes, Effect.APPROXIMATED)) == is_solved
