import pandas as pd
import pytest

from mcsim.case.reader import read_run_case
from mcsim.config import load_settings
from mcsim.errors import InputError
from tests.cases import write_case
from tests.cli.calls import mcsim
from tests.systems import run_file, verified_run


def system(folder, coal=1, wind=1, lake=1, load=1, gas_price=1, co2=1, ntc=1):
    """The factors are written into the tables."""
    sizes = {"p_max_mw": 100, "p_min_mw": 30, "ramp_up_mw_h": 25, "start_limit_mw": 40, "initial_output_mw": 50}
    sizes |= {"no_load_cost_eur_h": 90, "start_cost_eur": 700, "no_load_fuel_mw": 12, "start_fuel_mwh": 40}
    coal_plant = {"plant": "coal [1]", "zone": "A", "fuel": "coal", "initial_hours": 1, "min_up_h": 3, "must_run": 1}
    gas_plant = {"fuel": "gas", "technology": "ccgt", "p_max_mw": 300, "efficiency": 0.5}
    write_case(
        folder,
        series={"a": [60, 120, 150], "b": [80 * load] * 3, "wind": [0.9, 0.2, 0.4]},
        scenario_series={"low": {"b": [70 * load] * 3}, "high": {"b": [95 * load] * 3}},
        zones=[{"zone": "A", "load_mw": "a"}, {"zone": "B", "load_mw": "b"}],
        fuels=[
            {"fuel": "coal", "price_eur_mwh": 8, "co2_t_mwh": 0.3, "co2_price_eur_t": 10 * co2},
            {"fuel": "gas", "price_eur_mwh": 20 * gas_price, "co2_t_mwh": 0.2, "co2_price_eur_t": 10 * co2},
        ],
        plants=[coal_plant | {key: size * coal for key, size in sizes.items()}] * (coal > 0)
        + [{"plant": f"gas {z}", "zone": z, "variable_cost_eur_mwh": ord(z) / 9} | gas_plant for z in "AB"],
        renewables=[
            {"renewable": "park", "zone": "B", "technology": "wind", "capacity_mw": 150 * wind, "profile": "wind"}
        ],
        storages=[
            {"storage": "lake", "zone": "A", "turbine_mw": 20 * lake, "energy_mwh": 9 * lake, "inflow_mw": 7 * lake}
        ],
        borders=[{"from": "A", "to": "B", "ntc_mw": 10 * ntc}, {"from": "B", "to": "A", "ntc_mw": 10}],
    )
    return run_file(folder)


@pytest.fixture(scope="module")
def unchanged_cost(tmp_path_factory):
    return verified_run(system(tmp_path_factory.mktemp("unchanged")), {"risk.beta": 0}).expected_cost


@pytest.mark.parametrize(
    ("edit", "change"),
    [
        ({"coal": 0}, {"scale": "plants", "zone": "A", "fuel": "co*", "factor": 0}),
        ({"coal": 1.5}, {"scale": "plants", "name": "coal [1]", "factor": 1.5}),
        ({"wind": 0.5}, {"scale": "renewables", "technology": ["wind"], "factor": 0.5}),
        ({"lake": 2}, {"scale": "storages", "factor": 2}),
        ({"load": 1.25}, {"scale": "load", "zone": "B", "factor": 1.25}),
        ({"gas_price": 2}, {"scale": "fuel_price", "fuel": "gas", "factor": 2}),
        ({"co2": 4}, {"scale": "co2_price", "factor": 4}),
        ({"ntc": 3}, {"scale": "ntc", "name": "A>B", "factor": 3}),
    ],
)
def test_a_change_gives_what_an_edited_case_gives(tmp_path, hasty, unchanged_cost, edit, change):
    neutral = {"risk.beta": 0}
    path, edited = system(tmp_path / "case"), verified_run(system(tmp_path / "edited", **edit), neutral)
    results = verified_run(path, neutral | {"changes.mine": change})
    assert results.expected_cost == pytest.approx(edited.expected_cost, rel=1e-6)
    assert results.expected_cost != pytest.approx(unchanged_cost, rel=1e-3)
    assert results.sizes["plant"] == 3


def test_factors_multiply_and_selectors_narrow(tmp_path):
    changes = {
        "all": {"scale": "plants", "technology": "ccgt", "factor": 2},
        "more": {"scale": "plants", "technology": "ccgt", "zone": "B", "factor": 3},
        "borders": {"scale": "ntc", "zone": "B", "factor": 0.5},
        "margins": {"scale": "ram", "name": "y", "factor": 0.7},
    }
    write_case(tmp_path, flow_based=[{"element": name, "ram_mw": 10, "ptdf_A": 1, "ptdf_B": 0} for name in "xy"])
    case = read_run_case(load_settings(system(tmp_path), {"changes": changes, "market.coupling": "flow-based"}))
    assert case.plants.p_max.tolist() == [100, 600, 1800]
    assert (case.borders.ntc.window()[:, 0].tolist(), case.elements.ram[0].tolist()) == ([5, 5], [10, 7])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scale": "plants", "fuel": ["gas", "cole"]}, "changes.x.fuel: 'cole' matches nothing.*did you mean coal"),
        ({"scale": "plants", "fuel": "coal", "zone": "B"}, "changes.x changes nothing"),
        ({"scale": "load", "fuel": "coal"}, "changes.x.fuel does not apply to load; choose by zone"),
        ({"scale": "load", "zones": "A"}, "unknown key changes.x.zones; did you mean changes.x.zone"),
        ({"scale": "load", "factor": -1}, "changes.x.factor = -1"),
        ({"scale": "wind"}, "changes.x.scale = 'wind': it should be 'plants', 'renewables'"),
    ],
)
def test_a_change_that_cannot_be_meant_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_run_case(load_settings(system(tmp_path), {"changes.x": {"factor": 2} | change}))


@pytest.mark.parametrize(
    ("coupling", "zone", "columns", "idle"),
    [
        ("flow-based", "A", {}, True),
        ("flow-based", "B", {}, False),  # its border with C leaves the region
        ("flow-based", "A", {"ptdf_A>B": 0.1}, False),  # a DC link
        ("ntc", "A", {}, False),
    ],
)
def test_an_ntc_change_inside_the_region_draws_a_warning(tmp_path, coupling, zone, columns, idle):
    write_case(
        tmp_path,
        zones=[{"zone": name, "load_mw": 1} for name in "ABC"],
        borders=[{"from": "A", "to": "B", "ntc_mw": 10}, {"from": "B", "to": "C", "ntc_mw": 10}],
        flow_based=[{"element": "x", "ram_mw": 10, "ptdf_A": 1, "ptdf_B": 0} | columns],
    )
    change = f"changes.x={{scale='ntc', zone='{zone}', factor=2}}"
    shown = mcsim("check", run_file(tmp_path, hours=1), "--set", change, "--set", f"market.coupling={coupling}")
    assert (shown.exit_code, "warning: changes.x does nothing" in shown.stderr) == (0, idle)


def test_other_commands_see_the_changes(tmp_path):
    path, double = system(tmp_path / "case"), ["--set", "changes.x={scale='plants', fuel='coal', factor=2}"]
    assert mcsim("run", path, "--out", tmp_path / "out", *double).exit_code == 0
    assert mcsim("plant", tmp_path / "out", "coal [1]", "--out", tmp_path / "plant.csv").exit_code == 0
    assert pd.read_csv(tmp_path / "plant.csv").physical_high.max() == pytest.approx(200)
    copy = mcsim(
        "scenarios", "generate", path, "--out", tmp_path / "copy", "--set", "changes.x={scale='load', factor=2}"
    )
    assert (copy.exit_code, "scaled twice" in copy.stderr) == (2, True)
