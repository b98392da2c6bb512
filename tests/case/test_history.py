import numpy as np
import pytest

from mcsim.case.history import LONGEST_GAP_HOURS, read_history
from mcsim.case.stamps import stamp
from mcsim.errors import InputError
from mcsim.tabular.settings import loose_file

HEADER = "time,wind_forecast,wind_actual"
NAN = np.nan


def read(folder, rows, header=HEADER, encoding="utf-8"):
    path = folder / "history.csv"
    path.write_text("\n".join([header, *(row if row[4] == "-" else f"2016-01-01T{row}" for row in rows)]), encoding)
    return read_history([loose_file(path)], ["wind", "load"])


def test_rows_fall_into_their_steps_whatever_their_order_and_offset(tmp_path):
    rows = [
        "00:30Z,3,30",
        "00:15Z,2,20",
        "01:45+01:00,4,n/e",
        "01:00Z,5,50",
        "01:15Z,-,60",
        "01:30Z,7,70",
        "01:45Z,8,80",
    ]
    wind = read(tmp_path, rows)["wind"]
    assert wind.step_minutes == 15
    np.testing.assert_equal(wind.forecast, [[NAN, 2, 3, NAN], [5, NAN, 7, 8]])
    np.testing.assert_equal(wind.actual, 10 * wind.forecast)
    assert list(map(stamp, wind.hours)) == ["2016-01-01T00:00Z", "2016-01-01T01:00Z"]


def test_each_quantity_has_its_own_step(tmp_path):
    rows = ["00:00Z;1;2;5;6;a", "00:30Z;3;4;;;b", "01:00Z;5;6;7;8;c"]
    found = read(tmp_path, rows, "Time;Wind_Forecast;WIND_ACTUAL;load_forecast;load_actual;note", "utf-16")
    assert (found["wind"].step_minutes, found["load"].step_minutes) == (30, 60)
    assert found["load"].actual.tolist() == [[6], [8]]


def test_a_long_gap_is_shortened_and_the_hours_after_it_keep_their_dates(tmp_path):
    wind = read(tmp_path, ["00:00Z,1,1", "01:00Z,2,2", "02:00Z,3,3", "2106-05-01T00:00Z,4,4"])["wind"]
    assert len(wind.forecast) == 3 + LONGEST_GAP_HOURS
    assert (wind.forecast[-1, 0], stamp(wind.hours[-1])) == (4, "2106-05-01T00:00Z")


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        (HEADER, ["00:00Z,1,1", "00:00Z,1,1"], "row 3, column time: 2016-01-01T00:00Z is already in row 2"),
        (HEADER, ["00:00Z,1,1", "00:15:30Z,1,1"], "is not on a whole minute"),
        (HEADER, ["00:00Z,1,1", "01:00Z,1,calm"], "row 3, column wind_actual: 'calm' is not a number"),
        (HEADER, ["00:00Z,1,1", '01:00Z,"1,500",1'], "may mark thousands or decimals"),
        (HEADER, ["00:00Z,1,1", "01:00Z,1,inf"], "'inf' is too large"),
        (HEADER, ["00:00Z,1,1", "03:00Z,1,1", "06:00Z,1,1"], "180 minutes apart"),
        (
            HEADER,
            ["00:00Z,1,1", "01:00Z,1,1", "02:00Z,1,1", "02:07Z,1,1", "09:00Z,1,1"],
            "02:07Z is off the usual step",
        ),
        (HEADER, ["00:00Z,1,1", "00:30Z,,1", "01:00Z,1,1"], "every 60 minutes, and wind_actual every 30"),
        (HEADER, ["00:00Z,1,", "01:00Z,1,", "02:00Z,,1", "03:00Z,,1"], "no row has a value both here and in"),
        (HEADER, [], "fewer than two values"),
        ("time,wind_forecast", ["00:00Z,1"], "column wind_forecast: wind_forecast needs wind_actual beside it"),
        ("time,wind_forcast,wind_actual", ["00:00Z,1,1"], "unknown column; did you mean wind_forecast?"),
        (f"{HEADER},Wind_actual", ["00:00Z,1,1,1"], "the header has this column twice"),
        ("time", ["00:00Z"], "needs columns beside time"),
    ],
)
def test_a_faulty_history_is_refused_with_its_cause(tmp_path, header, rows, message):
    with pytest.raises(InputError) as caught:
        read(tmp_path, rows, header)
    assert message in str(caught.value)
