import pytest

from mcsim.case.reader import read_case
from mcsim.case.units import heading
from tests.tabular.files import saved


@pytest.mark.parametrize(
    ("written", "unit", "factor"),
    [
        *((written, "MW", 1000) for written in ("[GW]", "(in GW)", "[GWe]", "[GW_el]", "[GWh/h]")),
        ("[kWh]", "MWh", 0.001),
        ("[ct/kWh]", "EUR/MWh", 10),
        ("[€ / kWh]", "EUR/MWh", 1000),
        ("(EUR per MWh_th)", "EUR/MWh", 1),
        ("[EUR/t CO2]", "EUR/t", 1),
        *((f"[{unit}]", unit, 1) for unit in ("GWh/d", "EUR/GJ", "USD/t", "GBP/MWh", "Currency/MWh", "kEUR", "m³/s")),
        *((written, "", 1) for written in ("(800 MW)", "(DE/AT)", "[kW/kWp]", "[p.u.]", "(W)")),
    ],
)
def test_what_brackets_say(written, unit, factor):
    assert heading(f"x {written}") == ("x" if unit else f"x {written}", unit, pytest.approx(factor))


def load_from(write, name, *lines):
    saved(write(zones=[{"zone": "A", "load_mw": name}]) / "series", [*lines, "2016-01-11,48"], "x.csv").with_name(
        "series.csv"
    ).unlink()


def test_a_unit_that_is_not_converted_needs_a_divisor(write, folder, faults):
    load_from(write, "x", "time,x [GWh/d]")
    assert "is in GWh/d, but is used as MW; the setting divide_by" in faults()[0].message
    (folder / "reading.toml").write_text('[files."x.csv"]\ndivide_by.x = 0.024')
    assert read_case(folder).zones.load.window() == pytest.approx(2000)


@pytest.mark.parametrize("title", ["Load in GW", ",GW", "Unit: GW"])
def test_a_unit_in_a_title_must_go_into_the_header(write, folder, faults, title):
    load_from(write, "x", title, "time,x")
    assert [(fault.row, "speaks of GW" in fault.message) for fault in faults()] == [(1, True)]
    load_from(write, "x", title, "time,x [GW]")
    assert read_case(folder).zones.load.window() == 48000


def test_a_unit_in_a_name_gets_a_warning(write, folder):
    load_from(write, "load_gw", "The 80 GW scenario", "time,load_gw")
    case = read_case(folder)
    assert case.zones.load.window() == 48
    assert [warning.message for warning in case.warnings] == [
        "this is read as MW; if it is in GW, end the header in [GW]"
    ]
