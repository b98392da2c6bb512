"""A row that is no data gets one error with its cause, and a name holds nothing that a terminal obeys."""

import pytest

from mcsim.case.reader import check_case
from mcsim.errors import InputError

PLANTS = ["plant,zone,p_max_mw,efficiency,min_up_h,owner", "a,A,100,0.5,2,x", "b,A,200,0.4,3,x", "c,A,50,0.3,1,y"]
SERIES = ["time,load,other", "2016-01-11T00:00Z,1,4", "2016-01-11T01:00Z,2,5", "2016-01-11T02:00Z,3,6"]
FILES = {"zones.csv": ["zone,load_mw", "A,load"], "plants.csv": PLANTS, "series/s.csv": SERIES}


def faults_with(folder, file, at, row, replacing=False):
    (folder / "series").mkdir()
    for name, lines in (FILES | {file: [*FILES[file][:at], row, *FILES[file][at + replacing :]]}).items():
        (folder / name).write_text("\n".join(lines))
    with pytest.raises(InputError) as raised:
        check_case(folder)
    return list(map(str, raised.value.findings))


@pytest.mark.parametrize(
    ("file", "at", "row", "cause"),
    [
        ("plants.csv", 1, ",,MW,%,h,", "holds units such as 'MW'"),
        ("plants.csv", 1, "[-],[-],[MW],[-],[h],text", "holds units"),
        ("plants.csv", 1, "Unit,,MWel", "holds units"),
        ("series/s.csv", 1, "UTC,MW,EUR/MWh", "holds units"),
        ("series/s.csv", 1, ",-,[-]", "holds only dashes"),
        ("plants.csv", 4, "Total,,350,,,", "is the sum"),
        ("plants.csv", 4, "Total,all,350,,,", "is the sum"),
        ("plants.csv", 4, ",,350,1.2,6,", "is the sum"),
        ("plants.csv", 3, "x Ergebnis,,300,,,", "holds totals"),
        ("series/s.csv", 4, "Summe,6,15", "is the sum"),
        ("series/s.csv", 4, "Mean,2,5", "holds totals"),
        ("series/s.csv", 2, SERIES[0], "repeats the header"),
        ("plants.csv", 4, "Source: the regulator", "is a note"),
    ],
)
def test_a_row_that_is_no_data_is_told_as_such(tmp_path, file, at, row, cause):
    (fault,) = faults_with(tmp_path, file, at, row)
    assert fault.startswith(f"{file}, row {at + 1}")
    assert f": this row {cause}" in fault


def test_a_plant_called_total_keeps_its_own_fault(tmp_path):
    assert faults_with(tmp_path, "plants.csv", 4, "Total,B,70,,,") == [
        "plants.csv, row 5, column zone: 'B' is not in zones.csv"
    ]


@pytest.mark.parametrize(
    ("file", "at", "row", "cause"),
    [
        ("plants.csv", 1, "a\x1b[2J,A,1,1,1,x", "control character U+001B"),
        ("plants.csv", 1, "a,A,1,1,1,x\x9b2J", "control character U+009B"),
        ("series/s.csv", 0, "time,load,\x1b]0;x\x07", "control character U+001B"),
        pytest.param("plants.csv", 1, "a" * 1001 + ",A,1,1,1,x", "limit of 1,000 characters", id="long"),
    ],
)
def test_a_name_is_plain_text(tmp_path, file, at, row, cause):
    (fault,) = faults_with(tmp_path, file, at, row, replacing=True)
    assert cause in fault
    assert fault.isprintable()
