"""ENTSO-E's newer exports, and the frames of entsoe-py."""

import gzip

import pandas as pd
import pytest

from mcsim.analysis.observed_prices import prices_by_zone
from mcsim.case.frames import series_frame
from mcsim.case.history import read_history
from mcsim.case.pool import ZoneFile, read_series
from mcsim.case.reader import read_case
from mcsim.errors import InputError
from mcsim.findings import Findings
from mcsim.tabular.settings import loose_file
from tests.case.downloads import entsoe_rows
from tests.tabular.files import saved, timeline

PRICES = ["Area", "Sequence", "Day-ahead Price (EUR/MWh)", "Intraday Period (CET/CEST)", "Intraday Price (EUR/MWh)"]
GENERATION = ["Area", "Production Type", "Generation (MW)"]
FORECAST = ["Area", "Day-ahead (MW)", "Intraday (MW)", "Current (MW)", "Actual (MW)"]
HOURS = pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz="Europe/Brussels")  # over the repeated hour


def hourly(name, *paths):
    findings = Findings()
    pool = read_series([loose_file(path) for path in paths], findings)
    findings.raise_faults()
    column = series_frame([pool.find(name)], findings).iloc[:, 0]
    findings.raise_faults()
    return column


def history(*paths):
    found = read_history([loose_file(path, ()) for path in paths], ["load", "wind", "solar"])
    return {name: (own.forecast.ravel().tolist(), own.actual.ravel().tolist()) for name, own in found.items()}


def forecast(folder, technology, values, area="BZN|BE", year=2025, first=0):
    rows = [
        (hour, area, value, 7, 8, value * 2 if value != "n/e" else value) for hour, value in enumerate(values, first)
    ]
    return entsoe_rows(folder, f"GUI_WIND_SOLAR_GENERATION_FORECAST_{technology}_{year}01010000.csv", FORECAST, rows)


def generation(folder, name="generation.csv", **types):
    rows = [(hour, "BZN|BE", kind.replace("_", " "), v) for kind, own in types.items() for hour, v in enumerate(own)]
    return entsoe_rows(folder, name, GENERATION, rows)


@pytest.mark.parametrize("zone", ["Europe/Helsinki", "Europe/Lisbon", "Europe/Berlin"])
@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
def test_stamps_that_name_their_season_are_read_as_the_clocks_change(tmp_path, zone, day):
    path = entsoe_rows(tmp_path, "load.csv", ["Actual Total Load (MW)"], [(n, n) for n in range(3)], day, zone)
    assert timeline(path) == {f"{day}T0{n}:00Z": str(n) for n in range(3)}


def test_the_name_of_the_other_season_is_refused(tmp_path):
    with pytest.raises(InputError, match="names the time of the other season"):
        timeline(saved(tmp_path, "time,x\n2025-07-01 00:00 (EET),1"))


@pytest.mark.parametrize("coupled", ["Without Sequence", "Sequence Sequence 1", "Sequence 1"])
@pytest.mark.parametrize("zone", [None, "FR"])
def test_prices_are_those_of_the_coupled_auction_unless_another_is_chosen(tmp_path, coupled, zone):
    rows = [(0, "Without Sequence", 10), (1, "Sequence Sequence 2", 91), (1, coupled, 20), (2, coupled, 30)]
    path = entsoe_rows(tmp_path, "p.csv", PRICES, [(hour, "BZN|FR", name, price, "", 5) for hour, name, price in rows])

    def observed(*options):
        findings = Findings()
        (series,) = prices_by_zone([ZoneFile(loose_file(path, options), zone)], ["DE", "FR"], findings)["FR"]
        findings.raise_faults()
        return series_frame([series], findings).iloc[:, 0].dropna().tolist(), [w.column for w in findings.warnings()]

    prices, left_out = observed()
    assert (prices, "Day-ahead Price - Sequence 2" in left_out) == ([10, 20, 30], True)
    assert observed("columns.FR=Day-ahead Price - Sequence 2") == ([91], [])
    assert hourly("Day-ahead Price", path).tolist() == [10, 20, 30]


def test_a_download_that_a_spreadsheet_saved_again_has_that_one_s_decimal_mark(tmp_path):
    def load(*values):
        rows = [f"14.01.2016 0{at}:00 - 14.01.2016 0{at + 1}:00;{value}" for at, value in enumerate(values)]
        return hourly("Actual Total Load", saved(tmp_path, ["Time (UTC);Actual Total Load [MW]", *rows])).tolist()

    assert load("11.825,5", "11.711") == load("11825.5", "11711") == [11825.5, 11711]
    with pytest.raises(InputError, match="may mark thousands or decimals"):
        load("11.825", "11.711")


def test_a_long_table_makes_no_name_of_escape_codes(tmp_path):
    with pytest.raises(InputError, match=r"row 3, column Production Type: .* U\+001B"):
        hourly("Solar", generation(tmp_path, **{"Solar": [1], "\x1b[2JWaste": [2]}))


def test_a_long_table_gives_a_series_for_each_type_and_area(tmp_path):
    rows = [(hour, f"BZN|{area}", "Solar", base + hour) for area, base in (("BE", 1), ("NL", 5)) for hour in (0, 1)]
    rows[-1] = (1, "BZN|NL", "SOLAR", 6)
    assert hourly("Solar - BZN|NL", entsoe_rows(tmp_path, "two.csv", GENERATION, rows)).tolist() == [5, 6]
    path = generation(tmp_path, Solar=[1, 2], Wind_Onshore=[3, 4], Waste=[5, "x"])
    assert hourly("Wind Onshore", path).tolist() == [3, 4]
    with pytest.raises(InputError, match=r"row 7, column Waste.*'x' is not a number"):
        hourly("Waste", path)
    with pytest.raises(InputError, match=r"row 6, .* is already in row 3"):
        hourly("Solar - BZN|BE", entsoe_rows(tmp_path, "twice.csv", GENERATION, [*rows, rows[1]]))


def test_forecasts_are_named_by_their_files_and_wind_is_added(tmp_path, caplog):
    onshore = [forecast(tmp_path, "ONSHORE", [10, 20], year=2024), forecast(tmp_path, "ONSHORE", [30], first=2)]
    offshore, solar = forecast(tmp_path, "OFFSHORE", [1, 2, 3]), forecast(tmp_path, "SOLAR", [4, 5])
    assert history(*onshore, offshore, solar) == {"wind": ([11, 22, 33], [22, 44, 66]), "solar": ([4, 5], [8, 10])}
    assert not caplog.text

    actual = generation(tmp_path, Wind_Onshore=[7, 8, 9], Wind_Offshore=[1, 1, 1], Solar=[1, 1, 1], Nuclear=[9, 9, 9])
    assert history(*onshore, offshore, actual) == {"wind": ([11, 22, 33], [8, 9, 10])}
    assert "generation.csv has wind_actual too" in caplog.text
    assert "solar_actual is left out, since no file has solar_forecast" in caplog.text
    with pytest.raises(InputError, match="holds wind onshore of BE, but wind_actual holds wind offshore and wind on"):
        history(*onshore, actual)

    assert history(*onshore, forecast(tmp_path, "OFFSHORE", ["n/e"] * 3))["wind"][0] == [10, 20, 30]
    assert "it has no values" in caplog.text
    with pytest.raises(InputError, match="has wind_forecast too"):
        history(*onshore, forecast(tmp_path, "OFFSHORE", [1, 2, 3], area="BZN|NL"))
    with pytest.raises(InputError, match="put one of onshore, offshore and solar into the file's name"):
        history(solar.rename(tmp_path / "wind and solar.csv"))


def test_a_case_adds_onshore_and_offshore_under_one_name(write, folder, faults):
    wind = {"renewable": "wind", "zone": "A", "technology": "wind", "capacity_mw": 100, "profile": "wind"}
    series = write(zones=[{"zone": "A", "load_mw": 1}], renewables=[wind]) / "series"
    forecast(series, "ONSHORE", [10, 20, 30])
    forecast(series, "OFFSHORE", [1, 2, -3])
    settings = '[files."*SHORE*"]\ncolumns.wind = "Day-ahead"\ndivide_by.wind = 100\n'
    saved(folder, settings, "reading.toml")
    assert read_case(folder).renewables.profile.window()[0] == pytest.approx([0.11, 0.22, 0.27])
    forecast(series, "OFFSHORE", [1, 2, -33])
    assert "added, '-0.03' is out of range" in faults()[0].message
    saved(folder, settings + '[files."*OFFSHORE*"]\ndivide_by.wind = 5', "reading.toml")
    assert any("both need the same divide_by" in fault.message for fault in faults())


@pytest.mark.parametrize("index", [None, "time", "timestamp_cec"])
@pytest.mark.parametrize("flat", [False, True])
def test_a_frame_of_generation_with_two_header_rows(tmp_path, index, flat):
    columns = {
        ("Solar", "Actual Aggregated"): [1, 2, 3],
        ("Solar", "Actual Consumption"): [9, 9, 9],
        ("Wind Onshore", "Actual Aggregated"): [4, 5, 6],
    }
    frame = pd.DataFrame(columns | ({} if flat else {("note", ""): "mine"}), HOURS.rename(index))
    (frame.set_axis(frame.columns.to_flat_index(), axis=1) if flat else frame).to_csv(path := tmp_path / "gen.csv.gz")
    assert hourly("Solar", path).to_dict() == dict(zip(HOURS.tz_convert(None), [1, 2, 3], strict=True))
    assert hourly("Solar - Actual Consumption", path).tolist() == [9, 9, 9]
    pd.DataFrame({"Solar": [2, 2, 2], "Wind Onshore": [5, 5, 5]}, HOURS).to_csv(tmp_path / "forecast.csv")
    assert history(path, tmp_path / "forecast.csv") == {"wind": ([5] * 3, [4, 5, 6]), "solar": ([2] * 3, [1, 2, 3])}


@pytest.mark.parametrize(
    "names", [("timestamp_brussels", "timestamp_cec"), ("", "timestamp_utc"), ("time", "time (CET)")]
)
def test_a_frame_with_two_columns_of_the_same_times(tmp_path, names):
    columns = {names[0]: HOURS, names[1]: HOURS.tz_convert("UTC"), "Forecasted Load": 1, "Actual Load": [2, 3, 4]}
    pd.DataFrame(columns).to_csv(path := tmp_path / "load.csv", index=False)
    assert history(path) == {"load": ([1, 1, 1], [2, 3, 4])}


def test_columns_of_different_times_or_of_an_unknown_zone_are_refused(tmp_path):
    with pytest.raises(InputError, match="exactly one column"):
        timeline(saved(tmp_path, "timestamp_made,timestamp_valid,x\n2024-01-01T00:00Z,2024-01-02T00:00Z,1"))
    with pytest.raises(InputError, match="may be local time"):
        timeline(saved(tmp_path, "timestamp_brussels,x\n2024-01-01 00:00,1"))


def test_a_frame_may_change_its_step_but_a_gap_stays_one(tmp_path):
    minutes = [0, 60, 120, 180, 300, *range(360, 480, 15), 480, 510, 525]
    times = pd.Timestamp("2025-09-30", tz="UTC") + pd.to_timedelta(minutes, "min")
    path = saved(tmp_path, gzip.compress(pd.Series(minutes, times).to_csv().encode()), "prices.csv.gz")
    found = {time.hour: value for time, value in hourly("0", path).dropna().items()}
    assert found == {0: 0, 1: 60, 2: 120, 3: 180, 5: 300, 6: 382.5, 7: 442.5}
