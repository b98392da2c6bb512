from datetime import datetime

import numpy as np
import pytest

from mcsim import load_case
from mcsim.case.history import read_history
from mcsim.case.reader import read_case
from mcsim.tabular.settings import loose_file
from tests.case.downloads import entsoe, smard

OLD, NEW = "2015-12-31 21:00", "2015-12-31 23:00"  # the year begins at 23:00 UTC
FORECAST, ACTUAL = "Day-ahead Total Load Forecast [MW] - BZN|FI", "Actual Total Load [MW] - BZN|FI"


@pytest.fixture
def series(write):
    return write(zones=[{"zone": "A", "load_mw": "Total"}]) / "series"


def test_a_series_runs_through_yearly_files_of_any_step(series, folder):
    smard(series, "Load_201501010000_201512312359.csv", {"Total[MWh]": [1, 2]}, OLD, 60)
    smard(series, "Load_201601010000_201612312345.csv", {"Total[MWh]": [1, 1, 1, 2, 3, 3, 3, 3]}, NEW)
    assert read_case(folder).zones.load.window().tolist() == [[1, 2, 5, 12]]
    assert read_case(folder, datetime(2016, 1, 1)).zones.load.window().tolist() == [[12]]
    assert load_case(folder).series["Total"].dropna().tolist() == [1, 2, 5, 12]


def test_each_year_has_its_own_divisor_and_levels_are_joined_too(write, folder):
    lake = {"storage": "lake", "zone": "A", "turbine_mw": 1, "energy_mwh": 50, "level_mwh": "level"}
    series = write(zones=[{"zone": "A", "load_mw": "x"}], storages=[lake]) / "series"
    for year, start, first in ((2015, OLD, 10), (2016, NEW, 30)):
        smard(series, f"x_{year}.csv", {"x[MW]": [8] * 8, "level[MWh]": range(first, first + 8)}, start)
    (folder / "reading.toml").write_text('[files."x_2015*"]\ndivide_by.x = 2\n[files."x_2016*"]\ndivide_by.x = 4')
    case = read_case(folder, hours=3)
    assert case.zones.load.window().tolist() == [[4, 4, 2]]
    assert (case.storages.first_level, case.storages.last_level) == (10, 34)


def test_a_gap_is_named_in_its_own_file(series, faults):
    smard(series, "a_2015.csv", {"Total[MWh]": [1]}, OLD, 60)
    smard(series, "a_2016.csv", {"Total[MWh]": [1, None, 1]}, NEW, 60)
    between, within = map(str, faults())
    assert between.startswith("series/a_2015.csv")
    assert between.endswith("but the run needs 2015-12-31T21:00Z to 2015-12-31T22:00Z")
    assert within == "series/a_2016.csv, row 3, column Total[MWh]: no value for 2016-01-01T00:00Z"


@pytest.mark.parametrize(
    ("name", "header", "start"),
    [("DK2_2016", "Total[MWh]", NEW), ("DK1_2016", "Total[MW]", NEW), ("DK1_2016", "Total[MWh]", "2015-12-31 22:00")],
)
def test_other_things_and_overlapping_times_are_not_joined(series, faults, name, header, start):
    smard(series, "DK1_2015.csv", {"Total[MWh]": [1, 2]}, OLD, 60)
    smard(series, f"{name}.csv", {header: [3, 4]}, start, 60)
    assert f"write 'DK1_2015:Total' or '{name}:Total'" in faults()[0].message


def test_a_history_runs_through_yearly_files_in_any_order(tmp_path):
    files = [
        entsoe(tmp_path, "Load_201601010000-201701010000.csv", {FORECAST: [3, 4], ACTUAL: [30, 40]}, NEW),
        entsoe(tmp_path, "Load_201501010000-201601010000.csv", {FORECAST: [1, 2], ACTUAL: [10, None]}, OLD),
    ]
    load = read_history([loose_file(file) for file in files], ["load"])["load"]
    np.testing.assert_equal([load.forecast[:, 0], load.actual[:, 0]], [[1, np.nan, 3, 4], [10, np.nan, 30, 40]])
