import pandas as pd
import pytest

from mcsim.errors import InputError
from tests.tabular.files import saved, timeline

BERLIN = "time_zone=Europe/Berlin"


def read(folder, stamps, *options, header="time"):
    """The rows' numbers by UTC time."""
    path = saved(folder, [f"{header};a", *(f"{stamp};{row}" for row, stamp in enumerate(stamps))])
    return {time: int(cell) for time, cell in timeline(path, *options).items()}


@pytest.mark.parametrize(
    "stamp",
    [
        *("2016-03-13T14:15:00Z", "2016-03-13 14:15", "2016/3/13 14:15:00.000", "201603131415", "20160313T141500z"),
        *("13.03.2016 14:15", "13/3/2016 14:15", "03/13/2016 2:15 pm", "13-03-2016, 14:15 UTC"),
        *("Mar 13, 2016 2:15 PM", "13 march 2016 14:15", "13-Mar-2016 14:15", "13. März 2016 14:15"),
        *("2016-03-13T15:15+0100", "2016-03-13 19:45 +05:30", "2016-03-13 9:15 UTC-5", "2016-03-13 15:15 (CET)"),
        *("13.03.2016 14:15 - 13.03.2016 14:30", "2016-03-13 15:15 - 15:30+01:00"),
    ],
)
def test_spellings_of_a_stamp(tmp_path, stamp):
    assert read(tmp_path, [stamp]) == {"2016-03-13T14:15Z": 0}


def test_noon_and_midnight(tmp_path):
    found = read(tmp_path, ["Jan 1, 2016;12:00 PM", "Jan 1, 2016;12:00 AM"], header="Date;Time")
    assert found == {"2016-01-01T00:00Z": 1, "2016-01-01T12:00Z": 0}


@pytest.mark.parametrize(
    ("stamps", "options", "first"),
    [
        (["01/02/2016", "13/02/2016"], [], "2016-02-01"),
        (["01/02/2016", "01/13/2016"], [], "2016-01-02"),
        (["02.02.2016"], [], "2016-02-02"),
        (["01.02.2016"], ["date_order=day-first"], "2016-02-01"),
        (["1/2/16 0:00"], ["date_order=month-first"], "2016-01-02"),
    ],
)
def test_day_or_month_first_is_settled_by_evidence_or_setting(tmp_path, stamps, options, first):
    assert read(tmp_path, stamps, *options)[f"{first}T00:00Z"] == 0


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("step", ["h", "15min"])
@pytest.mark.parametrize("day", ["2016-03-27", "2016-10-30"])
@pytest.mark.parametrize(
    ("zone", "header", "options"),
    [("Europe/Berlin", "time", [BERLIN]), ("Europe/Helsinki", "Time (EET/EEST)", [BERLIN])],
)
def test_local_time_across_both_changes_of_the_clocks(tmp_path, way, step, day, zone, header, options):
    local = pd.date_range(day, f"{day} 23:00", freq=step, tz=zone)[::way]
    found = read(tmp_path, local.strftime("%d.%m.%Y %H:%M"), *options, header=header)
    assert found == {time: row for row, time in enumerate(local.tz_convert("UTC").strftime("%Y-%m-%dT%H:%MZ"))}


def test_an_interval_stands_for_each_of_the_finest_steps_in_it(tmp_path):
    found = read(tmp_path, ["2016-01-11 22:00 - 23:00", "2016-01-11 23:00 - 23:30", "2016-01-11 23:30 - 24:00"])
    assert [(time[11:16], row) for time, row in found.items()] == [
        ("22:00", 0),
        ("22:30", 0),
        ("23:00", 1),
        ("23:30", 2),
    ]


def autumn(*times):
    return [f"2016-10-30 {time}" for time in times]


@pytest.mark.parametrize(
    ("stamps", "options", "message"),
    [
        (["01.01.2016", "01.02.2016"], [], "row 3, .*day or the month first; add --read date_order=day-first or"),
        (["13/01/2016", "01/14/2016"], [], "row 3, .*has the month first, but '13/01/2016' the day"),
        (["13/01/2016"], ["date_order=month-first"], "no day of the calendar, read month-first"),
        (["13.01.16"], [], "a year of two digits"),
        (["2016-02-30T00:00:00Z"], [], "no day of the calendar"),
        (["2016-01-11 24:00"], [], "stamps must mark the start"),
        (["2016-01-11 00:00:30"], [], "not on a whole minute"),
        (["42380.5"], [], "is not a time such as"),
        (["2016-01-11", ""], [], "row 3, column time: this cell must not be empty"),
        (["2016-01-11 12:00 EST"], [], "ends in no offset"),
        (["2016-07-11 12:00 CET"], [], "the time of the other season"),
        (["2016-07-11 12:00 - 13:00 CEST"], [], "names no known time zone"),
        (["2016-01-11 00:00 - 2016-01-12 00:00"], [], "is no step"),
        (["2016-01-11 00:00 - 01:00", "2016-01-11 00:45 - 01:00"], [], "00:45Z is already in row 2"),
        (["2016-03-27 02:00"], [BERLIN], "does not exist in this time zone"),
        (
            ["2016-03-27 01:00", "2016-03-27 03:00"],
            [],
            "row 3, .*may be local time; add --read time_zone=Europe/Berlin",
        ),
        (autumn("02:00", "02:00"), [], "already in row 2; if this is local time, add --read time_zone="),
        (autumn("01:00", "02:00", "03:00"), [BERLIN], "row 3, .*comes twice in Europe/Berlin"),
        (autumn("03:00", "02:00", "02:00", "01:00", "04:00"), [BERLIN], "row 3, .*do not show which is meant"),
        (autumn("02:00", "02:00", "02:30", "02:30"), [BERLIN], "do not show which is meant"),
    ],
)
def test_a_doubtful_stamp_is_refused(tmp_path, stamps, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, stamps, *options)


@pytest.mark.parametrize("header", ["time (local)", "MTU", "Datum von"])
def test_where_utc_would_be_a_guess_the_zone_must_be_given(tmp_path, header):
    with pytest.raises(InputError, match="names no known time zone; add --read time_zone="):
        read(tmp_path, ["2016-01-11 01:00"], header=header)
    assert read(tmp_path, ["2016-01-11 01:00"], "time_zone=UTC+1", header=header) == {"2016-01-11T00:00Z": 0}
    assert read(tmp_path, ["2016-01-11 01:00Z"], header=header) == {"2016-01-11T01:00Z": 0}


def test_a_misspelt_time_column_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match="is 'tmie' meant"):
        read(tmp_path, ["2016-01-11"], header="tmie")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *((header, "2016-07-13 12:00") for header in ("", "snapshot", "time_utc", "utc_timestamp")),
        *((header, "2016-07-13 14:00") for header in ("time CET/CEST", "Zeit MEZ/MESZ", "time_cet", "Date UTC+2")),
        ("time (GMT/BST)", "2016-07-13 13:00"),
        ("Datetime (Local);Datetime (UTC)", "2016-07-13 14:00;2016-07-13 12:00"),
        ("Date;Heure", "13/07/2016;12:00"),
    ],
)
def test_spellings_of_the_time_s_header(tmp_path, header, row):
    assert read(tmp_path, [row], header=header) == {"2016-07-13T12:00Z": 0}


def test_a_column_in_utc_goes_before_one_without_a_zone(tmp_path):
    path = saved(tmp_path, ["a,time,utc_timestamp", "1,2016-07-13 14:00,2016-07-13 12:00"])
    assert timeline(path) == {"2016-07-13T12:00Z": "1"}


@pytest.mark.parametrize(
    "clocks", [("05:00-06:00", "06:00-07:00"), ("05-06", "06-07"), ("5:00\u20136:00", "6:00-7:00")]
)
def test_an_interval_without_spaces_is_no_offset(tmp_path, clocks):
    found = read(tmp_path, [f"13.01.2016;{clock}" for clock in clocks], header="date;time")
    assert found == {"2016-01-13T05:00Z": 0, "2016-01-13T06:00Z": 1}


def test_an_offset_is_no_interval(tmp_path):
    found = read(tmp_path, ["2016-01-13 04:00-05:00", "2016-01-13 05:00-05:00"])
    assert found == {"2016-01-13T09:00Z": 0, "2016-01-13T10:00Z": 1}


@pytest.mark.parametrize(
    "lines",
    [
        ["Time zone: Europe/Berlin", "time;a", "2016-01-13 01:00;1"],
        ["# All times are CET", "time;a", "2016-01-13 01:00;1"],
        ["time;a;timezone", "2016-01-13 01:00;1;CET"],
        ["Datum;Uhrzeit;Last [MW]", "13.01.2016;01:00;1"],
    ],
)
def test_a_hint_of_local_time_needs_the_setting_which_may_be_the_folder_s(tmp_path, lines):
    path = saved(tmp_path, lines)
    with pytest.raises(InputError, match="may be local time"):
        timeline(path)
    (tmp_path / "reading.toml").write_text('time_zone = "Europe/Helsinki"')
    assert timeline(path) == {"2016-01-12T23:00Z": "1"}


def test_a_folder_s_zone_does_not_stand_for_an_unknown_one_in_the_header(tmp_path):
    (tmp_path / "reading.toml").write_text('time_zone = "Europe/Berlin"')
    with pytest.raises(InputError, match="names no known time zone"):
        read(tmp_path, ["2016-07-13 13:00"], header="time (BST)")
    assert read(tmp_path, ["2016-07-13 13:00"], "time_zone=UTC+1", header="time (BST)") == {"2016-07-13T12:00Z": 0}


def test_cet_in_the_header_is_winter_time_all_year_if_that_is_set(tmp_path):
    assert read(tmp_path, ["2016-07-13 13:00"], "time_zone=UTC+1", header="time (CET)") == {"2016-07-13T12:00Z": 0}


def test_stamps_that_may_mark_the_end_are_refused(tmp_path):
    with pytest.raises(InputError, match="must mark the start"):
        read(tmp_path, ["2016-01-13 01:00Z"], header="time (hour ending)")
    with pytest.raises(InputError, match="may be counted from 1"):
        read(tmp_path, ["2016-01-13;1", "2016-01-13;2"], header="date;hour")
    assert read(tmp_path, ["2016-01-13;0", "2016-01-13;1"], header="date;hour")["2016-01-13T01:00Z"] == 1
