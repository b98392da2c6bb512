from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mcsim.case.pool import ZoneFile
from mcsim.errors import InputError
from mcsim.findings import Findings
from mcsim.studies.balancing.observed import read_observed
from mcsim.tabular.settings import loose_file
from tests.studies.balancing.made import START, series_file
from tests.tabular import files

ENGLISH = "Date;Time of day;Balancing energy volume[MWh];Balancing energy price[Euro/MWh]"
GERMAN = "Datum von;Datum bis;Volumen (+) [MWh] Originalauflösungen;Volumen (-) [MWh] Originalauflösungen"


def read(path, zone=None, start=START, hours=1, step=15, findings=None, options=()):
    """Of a case, the reader needs only these."""
    case = SimpleNamespace(
        time=pd.date_range(start, periods=hours, freq="h"), zones=SimpleNamespace(names=("AT", "DE"))
    )
    found = read_observed([ZoneFile(loose_file(path, options), zone)], case, step, findings or Findings())
    return {case.zones.names[zone]: power.tolist() for zone, power in found.items()}


def saved(folder, *lines):
    return files.saved(folder, list(lines))


def english(time, mwh):
    return f"{time:%b} {time.day}, {time.year};{int(f'{time:%I}')}:{time:%M %p};{mwh:,};-"


def german(time, mwh):
    volumes = (f"{max(way * mwh, 0):,.2f}".translate(str.maketrans(",.", ".,")) for way in (1, -1))
    return ";".join([f"{time:%d.%m.%Y %H:%M}", "never read", *volumes])


def local_times(start, count, minutes=15):
    return pd.date_range(start, periods=count, freq=f"{minutes}min").tz_convert("Europe/Berlin")


@pytest.mark.parametrize(("header", "row"), [(ENGLISH, english), (GERMAN, german)])
@pytest.mark.parametrize("start", ["2016-03-26T22:00Z", "2016-10-29T22:00Z"])
@pytest.mark.parametrize("minutes", [15, 60])
def test_smard_is_read_across_the_changes_of_the_clocks(tmp_path, header, row, start, minutes):
    energy = np.linspace(-1500, 1500, 14 * 60 // minutes).round() + 0.25
    path = saved(tmp_path, header, *map(row, local_times(start, len(energy), minutes), energy.tolist()))
    power = np.reshape(read(path, "DE", start, hours=14)["DE"], (len(energy), -1))
    assert power.mean(axis=1) == pytest.approx(energy * 60 / minutes)


def test_the_language_settles_what_a_point_means(tmp_path):
    rows = [f"11.01.2016;01:{minute:02};1.234" for minute in (0, 15, 30, 45)]
    assert read(saved(tmp_path, "Datum;Uhrzeit;Volumen[MWh]", *rows), "DE") == {"DE": [4936] * 4}


def test_whole_numbers_may_be_power_and_the_header_can_say_so(tmp_path):
    rows, findings = [english(time, 100) for time in local_times(START, 96)], Findings()
    assert read(saved(tmp_path, ENGLISH, *rows), "DE", findings=findings) == {"DE": [400] * 4}
    option = 'divide_by."Balancing energy volume"=4'
    assert f"may be MW already; if so, add --read '{option}'" in str(findings.warnings()[0])
    assert read(saved(tmp_path, ENGLISH, *rows), "DE", options=[option]) == {"DE": [100] * 4}
    assert read(saved(tmp_path, ENGLISH.replace("[MWh]", "[MW]"), *rows), "DE") == {"DE": [100] * 4}


def test_a_series_file_is_cut_to_the_run_and_brought_to_its_step(tmp_path):
    path = series_file(tmp_path / "file.csv", "2016-01-11T00:55+01:00", 5, de=[None, *range(12), 99], AT=[-1] * 14)
    assert read(path) == {"DE": [1, 4, 7, 10], "AT": [-1] * 4}


HOUR = [english(time, 1.5) for time in local_times(START, 4)]
PLAIN = [f"2016-01-11T00:{minute:02}Z,5" for minute in (0, 15, 30, 45)]


@pytest.mark.parametrize(
    ("lines", "zone", "message"),
    [
        ([ENGLISH, *HOUR], None, "names no zone; give it as in DE=FILE"),
        ([ENGLISH, *HOUR], "DEU", "no zone 'DEU'; did you mean DE"),
        (["Date;Time of day;Total[MWh];Other[MWh]", *HOUR], "DE", "not SMARD's download of balancing energy"),
        ([ENGLISH, *HOUR[:3], HOUR[3].replace("1.5", "-")], "DE", "row 5, .*: no value for 2016-01-11T00:45Z"),
        (
            [ENGLISH, *HOUR[:3], HOUR[3].replace("1.5", "1,5")],
            "DE",
            "row 5, .*'1,5' does not fit the file's decimal point",
        ),
        ([ENGLISH, *HOUR, "Total;;6;-"], "DE", "row 6, column Date: this row is the sum of the others"),
        ([ENGLISH, *HOUR, HOUR[3]], "DE", "row 6, .*00:45Z is already in row 5"),
        ([ENGLISH, *HOUR, "Mar 27, 2016;2:15 AM;1;-"], "DE", "row 6, .*does not exist in this time zone"),
        ([ENGLISH, *HOUR, "Jan 11, 2016;2:00 AM;1"], "DE", "row 6: the header has 4 cells and this row 3"),
        ([ENGLISH, *(row.replace("2016", "2017") for row in HOUR)], "DE", "covers 2017-01-11T00:00Z .*needs 2016"),
        ([ENGLISH], "DE", "has no rows"),
        (["time,DE", *PLAIN], "DE", "its header names the zones; drop DE="),
        (["time,DE", *PLAIN[:3]], None, "covers .* to 2016-01-11T00:30Z, but the run needs"),
        (["time,DE", *PLAIN[:3], PLAIN[3] + "e9"], None, "row 5, column DE: '5e9' is out of range"),
        (
            ["time,DE", *PLAIN, "2016-01-11T00:50Z,5"],
            None,
            "row 6, column DE: 2016-01-11T00:50Z is off the usual step of 15",
        ),
        (["time,DE", *PLAIN[::3]], None, "45 minutes apart, but the step must divide an hour"),
        (["time,DE", "2017-01-11T00:00Z,5", "2017-01-11T01:00Z,5"], None, "covers 2017"),
        (["time,DE,de", *(f"{row},1" for row in PLAIN)], None, "DE is given twice"),
        (["time", *(row[:-2] for row in PLAIN)], None, "needs a column for a zone"),
        (["when,DE", *PLAIN], None, "column time: a series file needs exactly one"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, lines, zone, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, *lines), zone)
