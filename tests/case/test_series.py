from datetime import datetime, timedelta, timezone

import pandas as pd
import pytest

from mcsim.case.reader import check_case, read_case
from tests.cases import write_case

START = datetime(2016, 1, 11)
LAKE = {"storage": "lake", "zone": "A", "turbine_mw": 10, "energy_mwh": 80, "level_mwh": "level"}


@pytest.fixture
def write_load(write):
    """Write the load as 0, 1, 2 and so on, under the given stamps."""

    def write_load(stamps):
        folder = write()
        rows = [f"{stamp},{value}" for value, stamp in enumerate(stamps)]
        (folder / "series" / "series.csv").write_text("\n".join(["time,load", *rows]))
        return folder

    return write_load


def test_the_run_defaults_to_the_span_of_the_used_series(write):
    case = read_case(write(series={"unused": [1, "x", 3, 4, 5]}))
    assert case.time.equals(pd.date_range(START, periods=3, freq="h"))


def test_start_may_have_a_time_zone(write):
    case = read_case(write(), datetime(2016, 1, 11, 2, tzinfo=timezone(timedelta(hours=1))))
    assert (case.time[0], case.time.tz) == (datetime(2016, 1, 11, 1), None)
    assert case.zones.load.window().tolist() == [[20, 30]]


def test_only_the_hours_of_the_run_need_values(write):
    assert read_case(write(series={"load": [1, 2, None, "x"]}), hours=2).zones.load.window().tolist() == [[1, 2]]


@pytest.mark.parametrize(("day", "hours"), [("2016-03-27", 23), ("2016-10-30", 25)])
def test_local_time_over_a_clock_change(write_load, day, hours):
    local = pd.date_range(day, f"{day} 23:00", freq="h", tz="Europe/Berlin")
    case = read_case(write_load(time.isoformat() for time in local))
    assert list(case.time) == list(local.tz_convert(None))
    assert case.zones.load.window().tolist() == [list(range(hours))]


def test_spellings_and_order_of_stamps(write_load):
    case = read_case(
        write_load(["2016-01-11 03:00", "2016-01-11", "20160111T010000Z", "2016-01-11T07:30:00.000+05:30"])
    )
    assert case.time[0] == START
    assert case.zones.load.window().tolist() == [[1, 2, 3, 0]]


@pytest.mark.parametrize(
    ("stamps", "row", "words"),
    [
        (["2016-01-11T00", "2016-01-11T01", "2016-01-11T01"], 4, "2016-01-11T01:00Z is already in row 3"),
        (["2016-01-11T00", "2016-01-11T02"], 3, "no row for 2016-01-11T01:00Z"),
        (["2016-01-11T00", "2106-01-11T00"], 3, "no rows for 2016-01-11T01:00Z to 2106-01-10T23:00Z"),
        (["2016-01-11T00:00", "2016-01-11T00:15", "2016-01-11T00:45"], 4, "no row for 2016-01-11T00:30Z"),
        (["01/02/2016 00:00", "01/02/2016 01:00"], 2, "the day or the month first"),
        (["2016-01-11+01:00"], 2, "is not a time such as"),
        (["0001-01-01T00:00+01:00"], 2, "outside the years"),
    ],
)
def test_bad_stamps_are_named(write_load, faults, stamps, row, words):
    write_load(stamps)
    (fault,) = faults()
    assert (fault.file, fault.row, fault.column) == ("series/series.csv", row, "time")
    assert words in fault.message


def test_a_gap_outside_the_run_does_no_harm(write_load):
    assert len(read_case(write_load(["2016-01-11T00", "2016-01-11T01", "2016-01-11T05"]), hours=2).time) == 2


def test_a_series_without_values_is_refused(write_load, faults):
    write_load([])
    assert [str(fault) for fault in faults()] == ["series/series.csv, row 1, column load: this series has no values"]


def test_like_faults_in_a_series_are_summed_up(write, faults):
    plants = [{"plant": name, "zone": "A", "p_max_mw": 1, "availability": "up"} for name in "ab"]
    write(series={"load": [1] * 300, "up": [None, "none", 2] * 100}, plants=plants)
    assert [(fault.row, fault.message) for fault in faults()] == [
        (2, "no value for 2016-01-11T00:00Z (and 99 more such rows)"),
        (3, "'none' is not a number (and 99 more such rows)"),
        (4, "'2' is out of range; it must be between 0 and 1 (and 99 more such rows)"),
    ]


@pytest.mark.parametrize(
    ("start", "hours", "words"),
    [
        (START, 4, "covers 2016-01-11T00:00Z to 2016-01-11T02:00Z, but the run needs"),
        (datetime(2016, 1, 10), None, "but the run needs 2016-01-10T00:00Z"),
        (datetime(2017, 1, 1), None, "after the last hour"),
        (datetime(2016, 1, 11, 0, 30), 1, "not on the hour"),
        (START, 0, "at least 1"),
        (START, 10**20, "would end after"),
    ],
)
def test_a_run_outside_the_series_is_refused(write, faults, start, hours, words):
    write()
    (fault,) = faults(start, hours)
    assert words in fault.message


def test_a_case_without_series_needs_start_and_hours(folder, faults):
    write_case(folder, zones=[{"zone": "A", "load_mw": 1}])
    assert "both start and hours" in faults(START)[0].message


def test_series_names_are_unique_over_the_folder(write, faults):
    (write() / "series" / "zz.csv").write_text("time,load\n2016-01-11,1\n")
    assert [str(fault).partition(";")[0] for fault in faults()] == [
        "series/zz.csv, row 1, column load: series/series.csv has a series of the same name"
    ]


def test_letter_case_of_a_series_counts_only_between_twins(write):
    zones = [{"zone": name, "load_mw": name} for name in ("LOAD", "b", "B")]
    case = read_case(write(series={"b": [1] * 3, "B": [2] * 3}, zones=zones, plants=[]))
    assert case.zones.load.window()[:, 0].tolist() == [10, 1, 2]


def test_a_series_named_like_a_number_wins_with_a_warning(write):
    case = read_case(write(series={"1": [5, 6, 7]}, zones=[{"zone": "A", "load_mw": 1}]))
    assert case.zones.load.window().tolist() == [[5, 6, 7]]
    assert case.plants.availability.window().tolist() == [[1, 1, 1]]
    assert "read as the series" in case.warnings[0].message


@pytest.mark.parametrize(
    ("level", "hours", "last"),
    [
        ([1, 2, 3], 2, 3),
        ([1, 2, 3], 3, 3),
        ([1, 2, 3, 4], None, 4),
        ([1, None, None, 4], 3, 4),
        ([1, 2, 3, None], 3, 3),
    ],
)
def test_levels_at_the_edges_of_the_run(write, level, hours, last):
    storages = read_case(write(series={"level": level}, storages=[LAKE]), hours=hours).storages
    assert (storages.first_level, storages.last_level) == (1, last)


@pytest.mark.parametrize(
    ("level", "row", "words"),
    [
        ([1, 2, 3, None, 5], 5, "no value for 2016-01-11T03:00Z"),
        ([1, 2, None], 4, "no value for 2016-01-11T02:00Z"),
        ([1, 81, 3], 3, "above energy_mwh of lake"),
        ([1, -2, 3], 3, "at least 0"),
    ],
)
def test_bad_levels_are_named(write, faults, level, row, words):
    write(series={"level": level}, storages=[LAKE])
    (fault,) = faults()
    assert (fault.row, fault.column) == (row, "level")
    assert words in fault.message


def test_check_reads_the_whole_span(write):
    case = check_case(write())
    assert (len(case.time), case.scenarios, case.warnings) == (3, None, ())
