"""Plants that are links from a fuel's bus, and what an import says of the capacity that it loses."""

import numpy as np
import pytest

from mcsim.case.importers.pypsa import import_pypsa
from mcsim.case.importers.pypsa.notes import Effect
from tests.cli.calls import mcsim
from tests.pypsa_import.islands import HOURS, LOAD, SHARE
from tests.pypsa_import.networks import imported_cost, listed, network_of, part, saved, solved

WELL = {"bus": "gas", "p_nom_extendable": True, "marginal_cost": 12, "carrier": "gas"}
EMITS = {"bus2": "air", "efficiency2": 0.2}
COMMITTED = {"committable": True, "p_min_pu": 0.4, "start_up_cost": 90, "stand_by_cost": 20, "min_down_time": 2}
# By island: what differs in the link, and where its fuel comes from.
PLANTS = {
    "plain": ({"marginal_cost": 2}, [part("Generator", "well", **WELL)]),
    "hourly price": ({}, [part("Generator", "well", **WELL | {"marginal_cost": 60 * SHARE})]),
    "hourly efficiency": ({"efficiency": 0.2 + SHARE / 3, "marginal_cost": 1}, [part("Generator", "well", **WELL)]),
    "ramps": ({"ramp_limit_up": 0.2, "ramp_limit_down": 0.3, "p_init": 10}, [part("Generator", "well", **WELL)]),
    "forced": ({"p_min_pu": 0.2, "p_max_pu": 0.8}, [part("Generator", "well", **WELL)]),
    "committed": (COMMITTED | {"ramp_limit_start_up": 0.6}, [part("Generator", "well", **WELL)]),
    "short of fuel": ({}, [part("Generator", "well", bus="gas", p_nom=90, p_max_pu=SHARE, marginal_cost=12)]),
    "stock": ({}, [part("Store", "stock", bus="gas", e_nom=1e4, e_initial=1e4, marginal_cost=14)]),
    "priced CO2": (
        EMITS,
        [
            part("Generator", "well", **WELL),
            part("Generator", "dear well", **WELL | {"marginal_cost": 13}),
            part("Store", "cavern", bus="gas", e_nom=100, e_cyclic=True),
            part("Bus", "air", carrier="co2"),
            part("Store", "air", bus="air", e_nom=np.inf, e_min_pu=-1, marginal_cost=-50),
        ],
    ),
    "refined": (
        EMITS,
        [
            part("Bus", "crude", carrier="oil primary"),
            part("Generator", "well", **WELL | {"bus": "crude"}),
            part("Link", "refinery", bus0="crude", bus1="gas", p_nom=1e6, efficiency=0.8, marginal_cost=1, **EMITS),
            part("Bus", "air", carrier="co2"),
            part("Generator", "permits", bus="air", p_nom=1e4, sign=-1, marginal_cost=10),
        ],
    ),
    "piped": (
        {},
        [
            part("Bus", "port", carrier="gas"),
            part("Generator", "well", **WELL | {"bus": "port"}),
            part("Link", "pipe", bus0="gas", bus1="port", p_nom=500, p_min_pu=-1),
        ],
    ),
    "no carrier": ({}, [part("Generator", "well", **WELL)]),
}


def island(label, link, supply):
    parts = [
        part("Bus", "a"),
        part("Bus", "gas", carrier="AC" if label == "no carrier" else "gas"),
        part("Load", "load", bus="a", p_set=LOAD),
        part("Generator", "base", bus="a", p_nom=50, marginal_cost=10),
        part("Generator", "peak", bus="a", p_nom=200, marginal_cost=100),
        part("Link", "plant", **{"bus0": "gas", "bus1": "a", "p_nom": 80, "efficiency": 0.5, "carrier": "CCGT"} | link),
        *supply,
    ]
    return [
        part(kind, f"{label}/{name}", **{key: f"{label}/{v}" if key[:3] == "bus" else v for key, v in row.items()})
        for kind, name, row in parts
    ]


@pytest.fixture(scope="module")
def islands(tmp_path_factory):
    parts = [each for label, plant in PLANTS.items() for each in island(label, *plant)]
    network = solved(network_of([part("Carrier", "gas", co2_emissions=0.25), *parts], HOURS))
    return network, *imported_cost(network, tmp_path_factory.mktemp("sectors"))


@pytest.mark.slow
def test_links_from_fuels_cost_what_pypsa_finds(islands):
    network, cost, _, notes = islands
    assert (network.links_t.p0.filter(like="/plant").sum() > 50).all()
    assert cost == pytest.approx(network.objective, abs=0.1)
    assert not listed(notes, Effect.LEFT_OUT) | listed(notes, Effect.LOST_CAPACITY)


@pytest.mark.slow
def test_a_link_keeps_its_fuel_and_co2_apart_from_its_own_cost(islands):
    case = islands[2]
    plain, priced, refined = (case.plants.names.index(f"{label}/plant") for label in ("plain", "priced CO2", "refined"))
    assert (case.plants.p_max[plain], case.plants.efficiency[plain]) == (40, 0.5)
    fuels = case.plants.fuel[[plain, priced, refined]]
    assert case.fuels.price.window()[fuels, 0] == pytest.approx([12, 12, 13 / 0.8])
    assert case.fuels.co2_content[fuels] == pytest.approx([0.25, 0.2, 0.2 + 0.2 / 0.8])
    assert case.fuels.co2_price.window()[fuels, 0] == pytest.approx([0, 50, 10])


def test_what_a_plant_cannot_hold_is_listed(tmp_path):
    parts = [
        part("Bus", "a"),
        *(part("Bus", bus, carrier=bus) for bus in ("gas", "wood", "heat", "co2")),
        part("Load", "load", bus="a", p_set=50),
        part("Generator", "well", **WELL),
        part("Generator", "biogas", bus="gas", p_nom=5, marginal_cost=3),
        part("Store", "forest", bus="wood", e_nom=50, e_initial=50, marginal_cost=20),
        part("Store", "budget", bus="co2", e_nom=1),
        part("Link", "CHP", bus0="gas", bus1="heat", bus2="a", efficiency=0.5, efficiency2=0.3, p_nom=100),
        part("Link", "stoker", bus0="wood", bus1="a", bus2="co2", efficiency=0.3, efficiency2=0.1, p_nom=100),
        part("Process", "engine", bus0="gas", bus1="a", rate0=-2.5, rate1=1, p_nom=20),
        part("Link", "furnace", bus0="wood", bus1="a", efficiency=0.2, p_nom=100),
    ]
    case, notes = import_pypsa(saved(network_of(parts, 2), tmp_path / "network"), tmp_path / "case")
    assert dict(zip(case.plants.names, case.plants.p_max, strict=True)) == {
        "CHP": 30,
        "stoker": 30,
        "furnace": 20,
        "engine": 20,
    }
    assert case.marginal_cost()[:, 0] == pytest.approx([12 / 0.3, 20 / 0.3, 20 / 0.2, 12 * 2.5])
    lost = {("Link bus1", "CHP"), ("Store capacity", "forest"), ("Bus capacity", "co2"), ("Bus", "heat")}
    assert listed(notes, Effect.LEFT_OUT) == lost | {("Generator", "biogas")}


@pytest.mark.parametrize(
    ("well", "more"),
    [({"p_nom": 10}, []), ({"p_nom": 500}, [part("Link", "electrolyser", bus0="a", bus1="H2", p_nom=1)])],
    ids=["short supply", "electrolyser"],
)
def test_a_fuel_store_that_is_of_use_is_listed_as_left_out(well, more, tmp_path):
    parts = [
        part("Bus", "a"),
        part("Bus", "H2", carrier="H2"),
        part("Load", "load", bus="a", p_set=[1, 9]),
        part("Generator", "imports", bus="H2", marginal_cost=90, **well),
        part("Store", "cavern", bus="H2", e_nom=100, e_cyclic=True),
        part("Link", "turbine", bus0="H2", bus1="a", efficiency=0.5, p_nom=100),
        *more,
    ]
    case, notes = import_pypsa(saved(network_of(parts, 2), tmp_path / "network"), tmp_path / "case")
    assert case.plants.names == ("turbine",)
    assert ("Store", "cavern") in listed(notes, Effect.LEFT_OUT)


def test_lost_capacity_is_told_first_in_mw(tmp_path):
    parts = [
        part("Bus", "a"),
        *(part("Bus", bus, carrier=bus) for bus in ("H2", "heat")),
        part("Load", "load", bus="a", p_set=[900, 1000]),
        part("Load", "heat", bus="heat", p_set=[600, 100]),
        part("Generator", "gas", bus="a", p_nom=300, marginal_cost=50),
        part("Link", "turbine", bus0="H2", bus1="a", efficiency=0.4, p_nom=3000),
        part("Link", "heat pump", bus0="a", bus1="heat", efficiency=3, p_nom=200),
    ]
    output = mcsim("import", "pypsa", saved(network_of(parts, 2), tmp_path / "network"), tmp_path / "case").output
    warning = output.split("## Left out")[0]
    assert warning.startswith("## Warning: much capacity is missing\n\n- Supply: 1,200 MW that can feed the zones")
    for text in ("300 MW are kept", "'turbine'", "Demand: 200 MW", "other buses: 600 MW", "by up to 700 MW"):
        assert text in warning
