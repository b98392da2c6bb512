"""What `mcsim import pypsa` writes, lists and refuses."""

import socket
import sys

import numpy as np
import pandas as pd
import pytest

from mcsim.case.importers.pypsa import import_pypsa
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.case.reader import check_case
from tests.cli.calls import mcsim
from tests.pypsa_import.networks import network_of, part, pypsa_quietly, saved

WEATHER = [0.2, 0.9, 0.5]
SMALL = [
    part("Bus", "a"),
    part("Load", "load", bus="a", p_set=[5, 6, 7]),
    part("Generator", "gas", bus="a", p_nom=10, marginal_cost=30),
]
CARRIERS = {
    **dict.fromkeys(("onwind", "offwind-ac", "offwind-dc", "Wind Offshore"), "wind"),
    **dict.fromkeys(("solar", "solar-hsat", "PV"), "solar"),
    **dict.fromkeys(("ror", "Swindon tide"), "other"),
}
NAMES = ("007", "NA", "1e3", "notes", "a > b", "A > B", "=1+1", " x [MWh]")
UNIT = {"bus": "DE0", "p_nom": 10, "committable": True}
AWKWARD = [
    *(part("Bus", bus, country=bus[:2]) for bus in ("DE0", "DE1", "NO0", "FR0")),
    part("Bus", "x>y", country=""),
    part("Bus", "heat", carrier="heat"),
    part("Carrier", "gas", co2_emissions=0.2),
    *(part("Load", bus, bus=bus, p_set=[1, 2, 4]) for bus in ("DE0", "DE1", "heat")),
    *(part("Generator", name, bus="DE0", carrier=name, p_nom=5, p_max_pu=WEATHER) for name in CARRIERS),
    *(
        part("Generator", name, bus="NO0", carrier="gas", p_nom=9, marginal_cost=[5, 6, 7 + at], efficiency=0.5)
        for at, name in enumerate(NAMES)
    ),
    part("Generator", "quadratic", bus="DE0", marginal_cost_quadratic=[0, 0, 1], e_sum_max=5),
    part("Generator", "planned", bus="DE0", p_nom_extendable=True, p_nom_min=4),
    part("Generator", "retired", bus="DE0", active=False),
    part("Generator", "stops", **UNIT, shut_down_cost=5, stand_by_cost=[1, 2, 3]),
    part("Generator", "paid", **UNIT, start_up_cost=-5, shut_down_cost=5),
    part("Generator", "stuck", **UNIT, p_min_pu=0.5, ramp_limit_shut_down=0.4),
    part("Generator", "derated", **UNIT, p_min_pu=0.1, p_max_pu=WEATHER, ramp_limit_up=0.5),
    part("StorageUnit", "leaky", bus="DE0", p_nom=4, standing_loss=0.01, cyclic_state_of_charge=True, marginal_cost=1),
    part("Link", "lossy", bus0="DE0", bus1="x>y", p_nom=3, efficiency=0.9, bus2="heat", efficiency2=0.1),
    part("Link", "switched", bus0="FR0", bus1="NO0", p_nom=2, p_min_pu=0.5, committable=True),
    part("Link", "boiler", bus0="DE0", bus1="heat", p_nom=3),
    *(
        part("Line", f"{a}-{b}", bus0=a, bus1=b, s_nom=10, s_max_pu=0.7, x=1)
        for a, b in (("DE0", "DE1"), ("DE1", "NO0"), ("NO0", "DE0"))
    ),
    part("Transformer", "typed", bus0="FR0", bus1="x>y", type="160 MVA 380/110 kV"),
    part("Process", "plant", bus0="DE0", bus1="NO0"),
    part("GlobalConstraint", "CO2Limit", constant=5, sense="<="),
]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    network = network_of(AWKWARD, 3)
    with pypsa_quietly():
        network.add("Generator", "curved", bus="DE0", p_nom=5, marginal_cost={0.0: 0.0, 0.5: 10.0, 1.0: 20.0})
    return *import_pypsa(saved(network, folder / "network.nc"), folder / "case", zones="country"), folder / "case"


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return saved(network_of(SMALL, 3), tmp_path_factory.mktemp("small") / "csv")


def refusal(path, folder, *options, status=2):
    result = mcsim("import", "pypsa", path, folder / "case", *options)
    assert result.exit_code == status, result.output
    assert not (folder / "case").exists()
    return result.output


@pytest.mark.parametrize(
    ("effect", "subject", "name"),
    [
        (Effect.LEFT_OUT, "Bus", "heat"),
        (Effect.LEFT_OUT, "Load", "heat"),
        (Effect.LEFT_OUT, "Link", "boiler"),
        (Effect.LEFT_OUT, "Link efficiency", "lossy"),
        (Effect.LEFT_OUT, "Link bus2", "lossy"),
        (Effect.LEFT_OUT, "Link committable", "switched"),
        (Effect.LEFT_OUT, "Line", "DE0-DE1"),
        (Effect.LEFT_OUT, "Process", "plant"),
        (Effect.LEFT_OUT, "GlobalConstraint", "CO2Limit"),
        (Effect.LEFT_OUT, "Generator marginal_cost_quadratic", "quadratic"),
        (Effect.LEFT_OUT, "Generator e_sum_max", "quadratic"),
        (Effect.LEFT_OUT, "Generator piecewise marginal_cost", "curved"),
        (Effect.LEFT_OUT, "Generator p_nom_extendable", "planned"),
        (Effect.LEFT_OUT, "StorageUnit standing_loss", "leaky"),
        (Effect.LEFT_OUT, "StorageUnit marginal_cost", "leaky"),
        (Effect.APPROXIMATED, "StorageUnit cyclic_state_of_charge", "leaky"),
        (Effect.APPROXIMATED, "Line", "DE1-NO0"),
        (Effect.APPROXIMATED, "Generator shut_down_cost", "stops"),
        (Effect.APPROXIMATED, "Generator ramp_limit_shut_down", "stuck"),
        (Effect.APPROXIMATED, "Generator start_up_cost", "paid"),
        (Effect.APPROXIMATED, "Generator stand_by_cost", "stops"),
        (Effect.APPROXIMATED, "Generator p_min_pu", "derated"),
        (Effect.APPROXIMATED, "Generator ramp limits", "derated"),
        (Effect.APPROXIMATED, "Generator ramp_limit_up", "derated"),
        (Effect.RESTATED, "Generator", "retired"),
        (Effect.RESTATED, "Generator carrier", "Swindon tide"),
        (Effect.RESTATED, "Bus country", "x>y"),
        (Effect.RESTATED, "Names in plants.csv", "=1+1 is now _=1+1"),
    ],
)
def test_what_is_not_carried_over_is_listed(awkward, effect, subject, name):
    _, notes, folder = awkward
    assert any(note[:2] == (effect, subject) and name in names for note, names in notes.names.items())
    assert repr(name) in (folder / "README.md").read_text()


def test_what_is_carried_over_is_not_listed(awkward):
    assert not {"onwind", "007", "typed"} & {name for names in awkward[1].names.values() for name in names}


def test_buses_are_grouped_and_their_loads_and_lines_add_up(awkward):
    case = awkward[0]
    assert case.zones.names == ("DE", "NO", "FR", "x_y")
    assert case.zones.load.window()[0].tolist() == [2, 4, 8]
    ntc = dict(zip(case.borders.names, case.borders.ntc.window()[:, 0], strict=True))
    assert ntc == {"DE>NO": 14, "NO>DE": 14, "FR>x_y": 160, "x_y>FR": 160, "DE>x_y": 3, "FR>NO": 2}


def test_renewables_get_their_technology(awkward):
    renewables = awkward[0].renewables
    assert dict(zip(renewables.names, renewables.technology, strict=True)) == CARRIERS


def test_plants_keep_their_names_costs_and_emissions(awkward):
    case, count = awkward[0], len(NAMES)
    assert case.plants.names[:count] == ("007", "NA", "1e3", "notes", "a > b", "A > B_2", "_=1+1", "x [MWh]")
    assert case.marginal_cost()[:count].tolist() == [[5, 6, 7 + at] for at in range(count)]
    assert (case.fuels.co2_content[case.plants.fuel[:count]] / case.plants.efficiency[:count] == 0.4).all()
    assert case.plants.p_max[case.plants.names.index("planned")] == 4


def test_the_command_reads_a_csv_folder_offline(small, tmp_path, monkeypatch):
    looked_up = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, *_, **__: looked_up.append(host) or [])
    (small / "generators-p_max_pu.csv").write_text(",gone\n0,1\n1,1\n2,1\n")
    result = mcsim("import", "pypsa", small, tmp_path / "case")
    assert "Wrote 1 zones, 1 plants, 0 renewables, 0 storages, 0 borders and 3 hours" in result.output
    assert "PyPSA warns: Components Index(['gone']" in result.output
    assert check_case(tmp_path / "case").time[0].isoformat().startswith("2013-03-04T00:00")
    assert not looked_up


def test_an_input_that_pypsa_gains_later_is_listed(small, tmp_path, monkeypatch):
    with pypsa_quietly() as pypsa:
        network = pypsa.Network(small)
    generators = network.components["Generator"]
    defaults = generators.defaults
    monkeypatch.setitem(
        vars(generators.ctype), "defaults", pd.concat([defaults, defaults.loc[["p_nom"]].set_axis(["new"])])
    )
    generators.static["new"] = 3.0
    monkeypatch.setattr(pypsa, "Network", lambda _: network)
    output = mcsim("import", "pypsa", small, tmp_path / "case").output
    assert "## Left out\n\n- Generator new: a case has no such rule.\n  `'gas'`" in output


@pytest.mark.slow
def test_one_period_and_one_scenario_must_be_chosen(tmp_path):
    network = network_of([*SMALL, part("Generator", "new", bus="a", p_nom=3, build_year=2040)], 3)
    with pypsa_quietly():
        network.set_investment_periods([2030, 2040])
        network.set_scenarios({"low": 0.5, "high": 0.5})
    network.loads_t.p_set.loc[2030, ("high", "load")] = [8, 9, 10]
    path = saved(network, tmp_path / "network.nc")
    assert "--scenario: choose one of the network's scenarios: low, high" in refusal(path, tmp_path)
    case, notes = import_pypsa(path, tmp_path / "case", period=2030, scenario="high")
    assert (case.plants.names, case.zones.load.window().tolist()) == (("gas",), [[8, 9, 10]])
    assert [names for note, names in notes.names.items() if note.effect is Effect.LEFT_OUT] == [["low"], ["2040"]]


@pytest.mark.slow
def test_an_only_period_and_scenario_need_no_choice_and_the_weight_is_listed(tmp_path):
    network = network_of(SMALL, 3)
    with pypsa_quietly():
        network.set_investment_periods([2030])
        network.investment_period_weightings["objective"] = 10.0
        network.set_scenarios({"only": 1.0})
    case, notes = import_pypsa(saved(network, tmp_path / "network.nc"), tmp_path / "case")
    assert case.zones.load.window().tolist() == [[5, 6, 7]]
    assert "PyPSA multiplies all costs by 10." in notes.text()


def test_faults_are_named_and_nothing_is_written(small, tmp_path):
    assert "there is no such file" in refusal(tmp_path / "gone.nc", tmp_path)
    assert "it has no buses" in refusal(tmp_path, tmp_path)
    (tmp_path / "text.nc").write_text("text")
    assert "PyPSA cannot read this" in refusal(tmp_path / "text.nc", tmp_path)
    assert "did you mean carrier?" in refusal(small, tmp_path, "--zones", "carier")
    assert "the network has no periods" in refusal(small, tmp_path, "--period", "2030")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (part("Load", "lost", bus="b"), "Load 'lost': its bus, 'b', is not among the buses"),
        (part("Load", "gappy", bus="a", p_set=[1, np.nan, 1]), "Load 'gappy': p_set has missing"),
    ],
)
def test_a_faulty_component_is_named(extra, message, tmp_path):
    assert message in refusal(saved(network_of([*SMALL, extra], 3), tmp_path / "network.nc"), tmp_path)


def test_without_pypsa_the_error_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    assert "pip install '.[pypsa]'" in refusal(tmp_path, tmp_path, status=1)
