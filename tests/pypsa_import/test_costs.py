"""An imported network costs what PyPSA finds."""

import re

import numpy as np
import pytest

from benchmarks.pypsa_networks import europe
from tests.pypsa_import.islands import COMMITTED, HOURS, LINEAR, LOAD, islands
from tests.pypsa_import.networks import generator_costs, imported_cost, network_of, part, pypsa_quietly, solved


@pytest.mark.parametrize("table", [LINEAR, COMMITTED], ids=["linear", "committed"])
def test_each_attribute_costs_the_same(table, tmp_path):
    network = solved(network_of(islands(table, twins=False), HOURS))
    cost, _, notes = imported_cost(network, tmp_path)
    assert cost == pytest.approx(generator_costs(network).sum(), abs=1)
    investment = sum(map(float, re.findall(r"Capital costs: (\S+) of", notes.text())))
    assert cost + investment == pytest.approx(network.objective, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("table", [LINEAR, COMMITTED], ids=["linear", "committed"])
def test_each_attribute_binds(table):
    network = solved(network_of(islands(table, twins=True), HOURS))
    by_island = generator_costs(network).groupby(lambda name: name.split("/")[0]).sum()
    assert not [label for label in table if abs(by_island[label] - by_island[f"{label} twin"]) < 10]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({"seed": 1, "buses": 6, "hours": 48, "step": 3}, 1e-4),
        ({"seed": 2, "buses": 2, "hours": 12, "committable": True}, 2e-3),
    ],
    ids=["three-hourly", "committed"],
)
def test_a_random_europe_costs_the_same(options, tolerance, tmp_path):
    with pypsa_quietly():
        network = solved(europe(**options))
    cost, _, notes = imported_cost(network, tmp_path)
    assert cost == pytest.approx(network.objective, rel=tolerance)
    assert "Left out" not in notes.text()


@pytest.mark.slow
def test_stores_parallel_branches_and_shedding_cost_the_same(tmp_path):
    parts = [
        *(part("Bus", bus) for bus in ("a", "b", "battery")),
        part("Bus", "tank", carrier="H2"),
        part("Load", "load", bus="a", p_set=1.5 * LOAD),
        part("Generator", "base", bus="b", p_nom=500, marginal_cost=10),
        *(
            part("Generator", f"{bus} load", bus=bus, carrier="load", p_nom=1e9, marginal_cost=900)
            for bus in ("a", "b", "tank")
        ),
        *(part("Generator", f"{bus} dump", bus=bus, p_nom=np.inf, sign=-1, marginal_cost=7) for bus in "ab"),
        part("Generator", "forced", bus="b", p_nom=150, p_min_pu=np.eye(HOURS)[0], marginal_cost=20),
        part("Line", "line", bus0="a", bus1="b", s_nom=50, x=1),
        part("Link", "one way", bus0="b", bus1="a", p_nom=20),
        part("Link", "both ways", bus0="a", bus1="b", p_nom=30, p_min_pu=-0.5),
        part("Store", "battery", bus="battery", e_nom=12, e_initial=3),
        part("Link", "inverter", bus0="battery", bus1="a", p_nom=10, p_min_pu=-0.5, efficiency=0.8),
        part("Store", "tank", bus="tank", e_nom=100),
        part("Link", "electrolysis", bus0="a", bus1="tank", p_nom=15, efficiency=0.7),
        part("Link", "fuel cell", bus0="tank", bus1="a", p_nom=8, efficiency=0.5),
    ]
    network = solved(network_of(parts, HOURS))
    assert network.generators_t.p["a load"].sum() > 100
    assert network.generators_t.p["b dump"].sum() > 10
    assert (network.stores_t.p.max() > 5).all()
    assert imported_cost(network, tmp_path)[0] == pytest.approx(network.objective, rel=1e-7)
    assert "price_cap = 900.0\nprice_floor = -7.0" in (tmp_path / "case" / "run.toml").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("giver", "taker", "cost"),
    [
        ({"p_nom": 100, "marginal_cost": -50}, {"p_nom": 20, "marginal_cost": 7}, 20 * 7 - 30 * 50),
        ({"p_nom": 15, "marginal_cost": 50, "carrier": "load"}, {"p_nom": 20, "marginal_cost": -80}, 15 * 50 - 5 * 80),
        ({"p_nom": 100, "marginal_cost": 50}, {"p_nom": np.inf, "marginal_cost": -80}, 100 * 50 - 90 * 80),
    ],
    ids=["full dump", "exhausted shedding", "unlimited buyer"],
)
def test_generators_that_trade_with_each_other_keep_their_limits(giver, taker, cost, tmp_path):
    parts = [
        part("Bus", "a"),
        part("Load", "load", bus="a", p_set=10),
        part("Generator", "giver", bus="a", **giver),
        part("Generator", "taker", bus="a", sign=-1, **taker),
    ]
    network = solved(network_of(parts, 1))
    assert network.objective == pytest.approx(cost)
    assert imported_cost(network, tmp_path)[0] == pytest.approx(cost)
