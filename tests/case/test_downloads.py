import re
import zipfile
from datetime import datetime
from functools import partial

import numpy as np
import pytest

from mcsim.case.copying import copy_with_scenarios
from mcsim.case.history import read_history
from mcsim.case.reader import read_case
from mcsim.errors import InputError
from mcsim.tabular.settings import loose_file
from tests.case.downloads import entsoe, smard

QUARTERS = [1000, 2000, 3000, 4000, 1000, 1000, 1000, 1000.5, 0, 0, 0, 8]
WIND = {"renewable": "wind", "zone": "A", "technology": "wind", "capacity_mw": 20000}


def load(series):
    return [{"zone": "A", "load_mw": series}]


@pytest.mark.parametrize("start", ["2016-03-27", "2016-10-30", "2016-02-01"])
@pytest.mark.parametrize(
    ("download", "header", "name", "power"),
    [
        (smard, "Total[MWh]", "Total[MWh]", [10000, 4000.5, 8]),
        (partial(smard, german=True), "Gesamt [MWh] Originalauflösungen", "gesamt", [10000, 4000.5, 8]),
        (entsoe, "Actual Total Load [MW] - BZN|FI", "Actual Total Load - BZN|FI", [2500, 1000.125, 2]),
    ],
)
def test_energy_is_summed_and_power_averaged(write, folder, start, download, header, name, power):
    download(write(zones=load(name)) / "series", "download.csv", {header: QUARTERS}, start, 15)
    case = read_case(folder)
    assert (case.time[0], case.zones.load.window().tolist()) == (datetime.fromisoformat(start), [power])


def test_hourly_values_among_quarter_hourly_rows(write, folder):
    columns = {"Total[MWh]": [7, None, None, None] * 3, "Photovoltaics[MWh]": QUARTERS}
    smard(write(zones=load("Total")) / "series", "generation.csv", columns)
    assert read_case(folder).zones.load.window().tolist() == [[7, 7, 7]]


def test_a_missing_quarter_is_named(write, faults):
    smard(write(zones=load("Total")) / "series", "a.csv", {"Total[MWh]": [*QUARTERS[:5], None, *QUARTERS[6:]]})
    assert list(map(str, faults())) == ["series/a.csv, row 7, column Total[MWh]: no value for 2016-01-11T01:15Z"]


def test_the_file_tells_series_of_the_same_name_apart(write, folder, faults):
    for name, value in (("actual", 1), ("forecast", 2)):
        smard(write(zones=load("Total[MWh]")) / "series", f"{name}.csv", {"Total[MWh]": [value] * 4})
    assert "write 'actual:Total' or 'forecast:Total'" in faults()[0].message
    assert read_case(write(zones=load("forecast:Total"))).zones.load.window() == 8


def test_feed_in_is_no_profile_until_it_is_divided_as_the_message_says(write, folder, faults):
    series = write(renewables=[WIND | {"profile": "Wind onshore"}]) / "series"
    smard(series, "wind.csv", {"Wind onshore[MWh]": QUARTERS})
    setting, section = re.search(
        r"in MW, but is used as a share.*write (.*) under (.*) in", faults()[0].message
    ).groups()
    (folder / "reading.toml").write_text(f"{section}\n{setting}")
    assert read_case(folder).renewables.profile.window()[0] == pytest.approx([0.5, 0.200025, 0.0004])


def test_named_sums_serve_forecasts_and_outturns_and_a_copy_needs_no_settings(write, folder, tmp_path):
    write(renewables=[WIND | {"profile": "wind"}], scenario_series={"real": {}})
    for path, onshore in (("series/wind.csv", 1000), ("scenarios/real.csv", 2000)):
        smard(folder, path, {"Wind onshore[MWh]": [onshore] * 12, "Wind offshore[MWh]": [500] * 12, "X[MW]": QUARTERS})
    settings = 'columns.wind = ["Wind onshore", "wind offshore[MWh]"]\ndivide_by.wind = 20000\n'
    (folder / "reading.toml").write_text(f'[files."wind.csv"]\n{settings}[files."scenarios/*"]\n{settings}')
    case = read_case(folder, with_scenarios=True)
    (tmp_path / "copy").mkdir()
    copy_with_scenarios(folder, case, case.scenarios, tmp_path / "copy")
    for found in (case, read_case(tmp_path / "copy", with_scenarios=True)):
        assert found.renewables.profile.window().tolist() == [[0.3] * 3]
        assert found.scenarios.profile.window().tolist() == [[[0.5] * 3]]


def test_a_level_is_taken_at_the_start_of_the_hour(write, folder):
    lake = {"storage": "lake", "zone": "A", "turbine_mw": 1, "energy_mwh": 5000, "level_mwh": "level"}
    smard(write(storages=[lake]) / "series", "lake.csv", {"level [GWh]": [1, 2, 2, 2, 3, 2, 2, 2, 4, 2, 2, 2]})
    storages = read_case(folder, hours=2).storages
    assert (storages.first_level, storages.last_level) == (1000, 4000)


@pytest.mark.parametrize(
    ("column", "header", "setting", "message"),
    [
        ("min_output_mw", "x [Euro/MWh]", "", "is in EUR/MWh, but is used as MW"),
        ("must_run", "x [-]", 'columns.x = "x [-]"', "changes within the hour from 2016-01-11T00:00Z"),
        ("availability", "x [MW]", "divide_by.x = 0.5", "once converted, '2' is out of range"),
        ("min_output_mw", "x_mwh [?]", 'columns.x = "x_mwh [?]"', "end the header in [MWh] to have"),
        ("min_output_mw", "Total [MW]", 'columns.x = "Totl"', "no column 'Totl'; did you mean Total?"),
        ("min_output_mw", "x [MW]", "divide_by.y = 2", "divide_by.y names no series of this file"),
    ],
)
def test_what_cannot_be_converted_is_refused(write, folder, faults, column, header, setting, message):
    series = write(plants=[{"plant": "p", "zone": "A", "p_max_mw": 9, column: "x"}]) / "series"
    smard(series, "x.csv", {header: [0, 1] * 6})
    (folder / "reading.toml").write_text(f'[files."x.csv"]\n{setting}')
    (fault,) = faults()
    assert message in fault.message


def history(*paths):
    return read_history([loose_file(path, ()) for path in paths], ["load", "wind", "solar"])


def generation(onshore, offshore):
    others = {"Total[MWh]": [9, None, None, None], "Photovoltaics[MWh]": [5] * 4}
    return {"Wind offshore[MWh]": offshore, "Wind onshore[MWh]": onshore} | others


def test_a_history_is_put_together_from_smard_s_files(tmp_path):
    found = history(
        smard(tmp_path, "DE_Actual generation_1.csv", generation([1, 2, 3, 4], [10, 10, None, 10])),
        smard(tmp_path, "DE_Forecasted generation_1.csv", generation([2] * 4, [20] * 4)),
        smard(tmp_path, "Realisierter_Stromverbrauch.csv", {"Gesamt (Netzlast) [MWh]": [7] * 4}, german=True),
        smard(tmp_path, "DE_Forecasted consumption_1.csv", {"Total[MWh]": [6] * 4}),
    )
    np.testing.assert_equal(
        [found["wind"].forecast, found["wind"].actual], [[[88, 88, np.nan, 88]], [[44, 48, np.nan, 56]]]
    )
    assert [found[name].forecast[0, 0] for name in ("load", "solar")] == [24, 20]
    assert found["load"].actual.tolist() == [[28] * 4]


def test_a_history_from_entsoe(tmp_path):
    columns = {
        "Day-ahead Total Load Forecast [MW] - BZN|FI": [1, 2, 3],
        "Actual Total Load [MW] - BZN|FI": [4, None, 6],
    }
    found = history(entsoe(tmp_path, "load.csv", columns))["load"]
    np.testing.assert_equal([found.forecast, found.actual], [[[1], [np.nan], [3]], [[4], [np.nan], [6]]])


def test_downloads_that_do_not_pair_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"nor the file's name show .* add --read columns\.load_forecast=Total"):
        history(smard(tmp_path, "renamed.csv", {"Total[MWh]": [1] * 4}))
    actual = smard(tmp_path, "Actual generation.csv", generation([1] * 4, [1] * 4))
    with pytest.raises(InputError, match="wind_actual needs wind_forecast"):
        history(actual)
    with pytest.raises(InputError, match="holds wind onshore of DE, but wind_actual holds wind offshore and wind on"):
        history(actual, smard(tmp_path, "Forecasted generation.csv", generation([1] * 4, [None] * 4)))
    with pytest.raises(InputError, match="has wind_actual too"):
        history(actual, actual)


@pytest.mark.parametrize(
    ("subtotal", "solar"), [("Photovoltaik und Wind", "Photovoltaik"), ("Photovoltaics and wind", "Photovoltaics")]
)
def test_a_subtotal_is_no_source(tmp_path, subtotal, solar):
    columns = {f"{name} [MWh] Berechnete Auflösungen": [value] * 4 for name, value in ((subtotal, 30), (solar, 10))}
    forecast = smard(tmp_path, "Prognostizierte_Erzeugung.csv", columns, german=True)
    archive = tmp_path / "download.zip"
    with zipfile.ZipFile(archive, "w") as packed:  # only the name inside tells what it is
        packed.write(smard(tmp_path, "a.csv", {"Photovoltaics[MWh]": [5] * 4}), "Actual_generation.csv")
    found = history(forecast, archive)["solar"]
    assert (found.forecast.tolist(), found.actual.tolist()) == ([[40] * 4], [[20] * 4])


@pytest.mark.parametrize("header", ["Netzlast", "Gesamt (Netzlast)"])
def test_smard_s_load_goes_by_one_name_in_all_years(write, folder, header):
    columns = {f"{header} [MWh] Originalauflösungen": [1] * 4, "Netzlast inkl. Pumpspeicher [MWh]": [2] * 4}
    smard(write(zones=load("Netzlast")) / "series", "a.csv", columns, german=True)
    assert read_case(folder).zones.load.window() == 4
